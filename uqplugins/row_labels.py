"""Pair the rows of outputs and of weights with those of the inputs, by their labels."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.errors import UQWarning, warn


def aligned(values: Floats, table: Any, leader: Any, what: str) -> Floats:
    """Return the ``values`` of ``table``, which is called ``what``, in the row order of ``leader``.

    Rows pair by position, unless both tables have the same labels in different orders.
    """
    labels = _labels_of_runs(table, what)
    wanted = _labels_of_runs(leader, "X")
    if labels is None or wanted is None or len(labels) != len(wanted) or labels.equals(wanted):
        return values
    # Labels 0, 1, 2, ... are what any new table gets, as Series(simulator(X)) does.
    may_mean_nothing = any(np.array_equal(each, range(len(each))) for each in (labels, wanted))
    if set(labels) != set(wanted):
        is_misplaced = labels.isin(wanted) & (np.asarray(labels) != np.asarray(wanted))
        if is_misplaced.any() and not may_mean_nothing:
            warn(f"X and {what} have different row labels, and are paired by position.", UQWarning)
        return values
    if labels.is_unique and not may_mean_nothing:
        return values[labels.get_indexer(wanted)]
    reason = "one's may be mere row numbers" if labels.is_unique else "some of them repeat"
    raise ValueError(
        f"X and {what} have the same row labels in different orders, and {reason}. Align them "
        f"with {what}.loc[X.index], or pass arrays to pair the rows by position."
    )


def row_labels(table: Any) -> Any:
    """Return the ``pandas.Index`` of a pandas or an xarray table, or None for any other."""
    if hasattr(table, "iloc"):
        return table.index
    if hasattr(table, "indexes") and hasattr(table, "dims"):
        first_dimension = next(iter(table.dims), None)
        return table.indexes.get(first_dimension)
    return None


def check_same_rows(columns: Iterable[Any], what: str) -> Any:
    """Return the row labels of some series, if they have any; refuse the same in two orders."""
    indexes = [index for index in map(row_labels, columns) if index is not None]
    for index in indexes[1:]:
        if not index.equals(indexes[0]) and set(index) == set(indexes[0]):
            raise ValueError(
                f"The columns of {what} have their row labels in different orders. Join them in a "
                "data frame, or pass arrays to pair the rows by position."
            )
    return indexes[0] if indexes else None


def _labels_of_runs(table: Any, what: str) -> Any:
    return check_same_rows(table.values(), what) if isinstance(table, dict) else row_labels(table)
