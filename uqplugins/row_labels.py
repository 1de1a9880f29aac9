"""Pair the rows of outputs and of weights with those of the inputs, by their labels."""

from typing import Any

import numpy as np

from uqplugins.aliases import Floats


def aligned(values: Floats, table: Any, leader: Any, what: str) -> Floats:
    """Return the ``values`` of ``table``, which is called ``what``, in the row order of ``leader``.

    Rows pair by position, unless both tables have the same labels in different orders.
    """
    labels = row_labels(table)
    wanted = row_labels(leader)
    if labels is None or wanted is None or len(labels) != len(wanted) or labels.equals(wanted):
        return values
    if set(labels) != set(wanted):
        return values
    if not labels.is_unique:
        reason = "some of them repeat"
    elif np.array_equal(labels, np.arange(len(labels))):
        # As in Series(simulator(X)), whose rows follow X's though its labels do not.
        reason = f"those of {what} may be mere row numbers"
    else:
        return values[labels.get_indexer(wanted)]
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
