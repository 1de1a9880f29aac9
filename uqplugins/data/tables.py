"""Read the arrays, frames and samples that users hand in, as floats with their columns' names.

A *frame* labels its columns, as a dict or a data frame does; ``as_frame`` gives None for anything
else. A *series* is one row or column, with at most one name. An ``ot.Sample`` is OpenTURNS' table.
Throughout, ``what`` is the table's name in messages, such as ``"X"``, and ``wanted`` names the
columns to pick, if the table has them all.
"""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.categories import Categories, number_in
from uqplugins.data.frames import Frame, as_frame, plain_cells
from uqplugins.data.labels import coded, has_text, read_numbers
from uqplugins.names import given_names, tidied
from uqplugins.row_labels import check_same_rows, row_labels

# What pandas and OpenTURNS call a column of row numbers that had no header. It may be empty.
_ROW_NUMBERS_NAME = re.compile(r"(Unnamed: 0|index|level_0|data_0|)")
# A series is taken for one row of a frame if its labels include the wanted names. Only this many
# other labels are searched, since a series that is a column has a label for every run.
_MOST_OTHER_COLUMNS = 99


@dataclass(frozen=True)
class Columns:
    """A user's numbers, with the names that came with them.

    Attributes
    ----------
    values : ndarray
        A table of shape (rows, columns), a flat array, or a lone number, as the user gave it.
        It holds floats, unless text was to be kept and there is some.
    names : tuple of str or None
        The names of the columns, if the user gave any.
    labelled : bool
        Whether the names are a frame's or a mapping's, and so binding. The descriptions of an
        ``ot.Sample`` and the name of a series are only a hint.
    """

    values: Floats
    names: tuple[str, ...] | None
    labelled: bool = False

    @property
    def may_be_codes(self) -> bool:
        """Whether it is a bare table of numbers, such as the hosts', which cannot hold a label."""
        return self.values.dtype != object and not self.labelled


class Points(NamedTuple):
    """Input points (n, d), and whether the user gave a lone one, without its leading axis."""

    rows: Floats
    single: bool


def read_columns(
    table: Any, what: str, wanted: Sequence[str] | None = None, *, keep_text: bool = False
) -> Columns:
    """Read a table; if it has all the ``wanted`` columns, read those alone, in that order.

    Text that is no number is refused, unless the caller will look for labels in it: ``keep_text``.
    """
    wanted = () if wanted is None else tuple(wanted)
    if isinstance(table, dict):
        check_same_rows(table.values(), what)
    frame = as_frame(table) or _with_wanted_labels_on_rows(table, wanted)
    if frame is not None:
        return _read_frame(frame, what, wanted, keep_text)
    return _read_array(table, what, wanted, keep_text)


def read_points(X: Any, names: Sequence[str], named: bool, categories: Categories = ()) -> Points:
    """Read points of the inputs ``names``; if these are the user's own (``named``), check them.

    With several inputs, a flat ``X`` is one point. With one input, it is one point an entry.
    The labels of the ``categories`` come back as codes.
    """
    table = read_columns(X, "X", wanted=names, keep_text=True)
    if named:
        check_names(table, names)
    values = table.values
    dimension = len(names)
    single = values.ndim == 0 or (values.ndim == 1 and dimension > 1)
    if single:
        rows = values.reshape(1, -1)
    elif values.ndim == 1:
        rows = values[:, None]
    else:
        rows = values
    if rows.shape[1] != dimension:
        hint = " It looks transposed: pass X.T." if len(rows) == dimension else ""
        raise ValueError(
            f"X has shape {values.shape}, but the model has {dimension} inputs "
            f"({', '.join(names)}), one a column.{hint}"
        )
    rows = coded(rows, categories, names, table.may_be_codes)
    if not np.isfinite(rows).all():
        bad = np.flatnonzero(~np.isfinite(rows).all(axis=1))
        raise ValueError(f"{bad.size} rows of X hold NaN or infinity; the first is row {bad[0]}.")
    return Points(rows, single)


def coded_table(table: Columns, names: Sequence[str], categories: Categories) -> Floats:
    """Return a table of the inputs ``names``, one run a row, with codes for labels. NaN stays."""
    cells = table.values.reshape(-1, 1) if table.values.ndim < 2 else table.values
    if cells.shape[1] != len(names):
        hint = " It looks transposed: pass X.T." if len(cells) == len(names) else ""
        raise ValueError(f"X has {cells.shape[1]} columns, for the inputs {list(names)}.{hint}")
    return coded(cells, categories, names, table.may_be_codes)


def check_names(table: Columns, names: Sequence[str], binding: bool = True) -> None:
    """Refuse a table whose names show that its columns are not ``names``, in order.

    One of ``names`` in the wrong place is always refused. Other names are refused only in a
    labelled table, and if ``names`` are ``binding``; else the columns count by position.
    """
    if table.names is None or table.names == tuple(names):
        return
    is_misplaced = any(
        name in names and (j >= len(names) or name != names[j])
        for j, name in enumerate(table.names)
    )
    if is_misplaced or (binding and table.labelled):
        absent = [name for name in names if name not in table.names]
        raise ValueError(
            f"X lacks the columns {absent}; it has {list(table.names)}. "
            "Rename them, or pass an array with the columns in order."
        )


def _read_frame(frame: Frame, what: str, wanted: tuple[str, ...], keep_text: bool) -> Columns:
    """Read a frame column by column, so that an unwanted one may hold anything."""
    names = frame.names
    positions = _positions_of(wanted, names, what)
    if positions is None:
        positions = list(range(len(frame.labels)))
    columns = []
    for j in positions:
        label = j if names is None else names[j]
        columns.append(_read_cells(frame.cells(j), f"Column {label!r} of {what}", keep_text))
    if len({column.shape for column in columns}) != 1:
        raise ValueError(f"{what} must have columns, all of one length.")
    if names is not None:
        names = tuple(names[j] for j in positions)
    kind = np.result_type(*{column.dtype for column in columns})
    values = np.array([column.astype(kind, copy=False) for column in columns]).T
    return _without_row_numbers(Columns(values, names, labelled=names is not None))


def _read_array(table: Any, what: str, wanted: tuple[str, ...], keep_text: bool) -> Columns:
    """Read an array, a list, an ``ot.Sample`` or a series, all at once."""
    values = _read_cells(plain_cells(table), what, keep_text)
    names = given_names(table)
    is_series = not hasattr(table, "getDescription")
    if values.ndim > 2:
        raise ValueError(f"{what} must have one or two dimensions, but has shape {values.shape}.")
    if values.ndim == 2:
        if is_series:
            names = None  # A table's own name, as xarray's have, is no column's.
        positions = _positions_of(wanted, names, what)
        if positions is not None:
            return Columns(values[:, positions], wanted)
    elif is_series and what == "X" and len(wanted) > 1:
        names = None  # The series is one point, so its name is that of a row, not of an input.
    return _without_row_numbers(Columns(values, names))


def _with_wanted_labels_on_rows(table: Any, wanted: tuple[str, ...]) -> Frame | None:
    """Read a frame's row, or an xarray with one input a row, if its labels are those wanted."""
    index = row_labels(table)
    if index is None or not wanted:
        return None
    labels = list(index[: len(wanted) + _MOST_OTHER_COLUMNS])
    if not set(wanted) <= {tidied(label) for label in labels if isinstance(label, str)}:
        return None
    return Frame(labels, np.asarray(table).__getitem__)


def _positions_of(
    wanted: tuple[str, ...], names: tuple[str, ...] | None, what: str
) -> list[int] | None:
    """Return where each wanted column lies among ``names``; None means to take all as they are."""
    if not wanted or names is None or not set(wanted) <= set(names):
        return None
    repeated = [name for name in wanted if names.count(name) > 1]
    if not repeated:
        return [names.index(name) for name in wanted]
    if wanted == names:  # The same repeats in the same order are not ambiguous.
        return None
    raise ValueError(f"{what} has several columns named {repeated[0]!r}; rename them.")


def _read_cells(cells: Any, what: str, keep_text: bool) -> np.ndarray:
    """Return the cells as floats; or, to ``keep_text``, as objects if any is text."""
    if not keep_text or hasattr(cells, "getDescription"):
        return read_numbers(cells, what)
    with contextlib.suppress(ValueError):  # Rows of several lengths, which `read_numbers` names.
        if has_text(np.asarray(cells)):
            # From the user's own cells, since numpy turns a list's numbers into text beside text.
            objects = np.array(cells, dtype=object)
            if np.ma.isMaskedArray(cells):
                objects[np.ma.getmaskarray(cells)] = np.nan
            return objects
    return read_numbers(cells, what)


def _without_row_numbers(table: Columns) -> Columns:
    """Drop a first column of row numbers, such as a spreadsheet or ``to_csv`` leaves.

    It is known by its made-up name, and by holding distinct whole numbers.
    """
    values = table.values
    has_several_columns = values.ndim >= 2 and values.shape[1] >= 2
    if not (has_several_columns and table.names and _ROW_NUMBERS_NAME.fullmatch(table.names[0])):
        return table
    first_column = values[:, 0]
    if values.dtype == object:
        if any(isinstance(cell, str) and number_in(cell) is None for cell in first_column):
            return table
        first_column = np.array([number_in(cell) for cell in first_column], dtype=float)
    numbers = first_column[np.isfinite(first_column)]
    are_whole = np.all(numbers % 1 == 0)
    are_distinct = len(np.unique(numbers)) == len(numbers)
    if not (are_whole and are_distinct):
        return table
    return Columns(values[:, 1:], table.names[1:], table.labelled)
