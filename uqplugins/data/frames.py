"""Take a table apart into named columns, whichever library it is from.

narwhals reads the frames of pandas, polars, Arrow and the like. The readers here are for what it
lacks: mappings, Arrow's record batches, lists of records, numpy's record arrays, and xarray.

A *sample* is an ``ot.Sample``, known by its ``getDescription``; ``iloc`` marks pandas' objects.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from uqplugins.names import tidied

_PLAIN = (np.ndarray, list, tuple, float, int, np.generic)


class Frame(NamedTuple):
    """The columns' labels, and a function from a position to that column's cells.

    A column is read only when it is asked for, so that an unwanted one may hold anything.
    """

    labels: list[Any]
    cells: Callable[[int], Any]

    @property
    def names(self) -> tuple[str, ...] | None:
        """The labels as text, less the stray characters of a file's header; None if none is text.

        pandas makes up numbers only, so even "X0" is the user's choice.
        """
        if not any(isinstance(label, str) for label in self.labels):
            return None
        return tuple(map(tidied, self.labels))


def as_frame(table: Any) -> Frame | None:
    """Return the columns of a table that labels them; None for an array, a series or a sample."""
    if hasattr(table, "toarray"):  # A sparse matrix, though it may be a mapping.
        return None
    own = _own_frame(table)
    if own is not None or isinstance(table, _PLAIN) or hasattr(table, "getDescription"):
        return own
    import narwhals  # Slow to import, and arrays have no need of it.

    labels = None
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        labels = list(table.columns)
        table = table.set_axis(range(len(labels)), axis=1)  # narwhals refuses repeated labels.
    frame = narwhals.from_native(table, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):  # It is collected once, if a column is asked for.
        names = frame.collect_schema().names()
        collected = cache(frame.collect)
        return Frame(names, lambda j: _cells_of(collected().get_column(names[j])))
    if not isinstance(frame, narwhals.DataFrame):
        return None
    keys = frame.columns
    return Frame(labels or keys, lambda j: _cells_of(frame.get_column(keys[j])))


def plain_cells(cells: Any) -> Any:
    """Return a series of any library as an array, with NaN in missing cells; leave all else."""
    if isinstance(cells, _PLAIN) or hasattr(cells, "getDescription"):
        return cells
    import narwhals

    series = narwhals.from_native(cells, allow_series=True, pass_through=True)
    return _cells_of(series) if isinstance(series, narwhals.Series) else cells


def _cells_of(series: Any) -> np.ndarray:
    """Return a narwhals series as an array: of floats if numeric, with NaN for missing objects."""
    import narwhals

    if series.dtype.is_numeric():
        return series.cast(narwhals.Float64).to_numpy()
    cells = series.to_numpy()
    if cells.dtype != object:
        return cells
    return np.where(series.is_null().to_numpy(), np.nan, cells)


def _own_frame(table: Any) -> Frame | None:
    """Read the kinds of table that narwhals does not; None for any other, or if unlabelled."""
    if isinstance(table, Mapping):  # An xarray.Dataset is one.
        columns = list(table.values())
        return Frame([str(key) for key in table], lambda j: plain_cells(columns[j]))
    if isinstance(table, np.ndarray | np.void):
        names = table.dtype.names
        return None if names is None else Frame(list(names), lambda j: table[names[j]])
    if isinstance(table, list | tuple):
        if len(table) == 0 or not isinstance(table[0], Mapping):
            return None
        keys = list(dict.fromkeys(key for record in table for key in record))
        return Frame(keys, lambda j: [record.get(keys[j], np.nan) for record in table])
    if type(table).__name__ == "RecordBatch":
        return Frame(table.schema.names, lambda j: table.column(j).to_numpy(zero_copy_only=False))
    if hasattr(table, "dims") and hasattr(table, "indexes"):
        return _labelled_array(table)
    return None


def _labelled_array(array: Any) -> Frame | None:
    """Read an ``xarray.DataArray`` whose columns have names."""
    labels = list(array.indexes.get(array.dims[1], ())) if array.ndim == 2 else []
    if not any(isinstance(label, str) for label in labels):
        return None
    return Frame(labels, lambda j: array.values[:, j])
