"""Read the arrays, frames and samples that users hand in."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import as_floats
from uqplugins.names import given_names

_INDEX_NAME = re.compile(r"(Unnamed: 0|index|level_0|data_0|)")


@dataclass(frozen=True)
class Columns:
    """A user's numbers, in one or two dimensions, with the names that came with them."""

    values: Floats
    names: tuple[str, ...] | None
    labelled: bool = False  # A frame's names are binding; a sample's descriptions are a hint.


def read_columns(table: Any, what: str, wanted: Sequence[str] | None = None) -> Columns:
    """Read a table; if it has all the ``wanted`` columns, read those alone, in that order."""
    if isinstance(table, Mapping) or hasattr(table, "columns"):
        names = tuple(map(str, table)) if isinstance(table, Mapping) else given_names(table)
        if isinstance(table, Mapping):
            raw = list(table.values())
        else:
            raw = (
                [table.iloc[:, j] for j in range(table.shape[1])]
                if hasattr(table, "iloc")
                else list(table)
            )
        picked = _pick(names, wanted, what) or list(range(len(raw)))
        labels = [f"Column {names[j] if names else j!r} of {what}" for j in picked]
        columns = [_read_column(raw[j], label) for j, label in zip(picked, labels, strict=True)]
        if len({column.shape for column in columns}) != 1:
            raise ValueError(f"{what} must have columns, all of one length.")
        names = None if names is None else tuple(names[j] for j in picked)
        return _without_index(Columns(np.array(columns).T, names, labelled=names is not None))
    values, names = _read_column(table, what), given_names(table)
    if hasattr(table, "iloc") and wanted and set(wanted) <= set(table.index[: len(wanted) + 99]):
        return read_columns(table.to_dict(), what, wanted)  # One row of a frame.
    if values.ndim > 2:
        raise ValueError(f"{what} must have one or two dimensions, but has shape {values.shape}.")
    if values.ndim == 2 and wanted and (order := _pick(names, wanted, what)):
        return Columns(values[:, order], tuple(wanted))
    if values.ndim < 2 and what == "X" and hasattr(table, "iloc") and wanted and len(wanted) > 1:
        names = None
    return _without_index(Columns(values, names))


def _pick(
    names: tuple[str, ...] | None, wanted: Sequence[str] | None, what: str
) -> list[int] | None:
    if names is None or wanted is None or not set(wanted) <= set(names):
        return None
    if repeated := [name for name in wanted if names.count(name) > 1]:
        if tuple(wanted) == names:
            return None
        raise ValueError(f"{what} has several columns named {repeated[0]!r}; rename them.")
    return [names.index(name) for name in wanted]


def _read_column(column: Any, what: str) -> Floats:
    if hasattr(column, "isna") and column.dtype.kind not in "cmM":  # pandas has its own NA.
        column = column.astype(object).where(~column.isna(), np.nan) if column.hasnans else column
    try:
        return as_floats(column, what)
    except ValueError as error:
        for cell in np.asarray(column, dtype=object).ravel():
            if isinstance(cell, str) and not _is_number(cell):
                commas = _is_number(cell.replace(",", "."))
                remedy = "Read the file with decimal=','." if commas else "Convert or remove it."
                raise ValueError(f"{what} holds text, such as {cell!r:.40}. {remedy}") from None
        raise error from None


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _without_index(table: Columns) -> Columns:
    """Drop the unnamed column of row numbers that a spreadsheet or ``to_csv`` leaves."""
    values, names = table.values, table.names
    if values.ndim < 2 or values.shape[1] < 2 or not names or not _INDEX_NAME.fullmatch(names[0]):
        return table
    numbers = values[np.isfinite(values[:, 0]), 0]
    if np.any(numbers % 1) or len(np.unique(numbers)) < len(numbers):
        return table
    return Columns(values[:, 1:], names[1:], table.labelled)


class Points(NamedTuple):
    """Input points (n, d), and whether the user gave a lone one, without its leading axis."""

    rows: Floats
    single: bool


def read_points(X: Any, names: Sequence[str], named: bool) -> Points:
    """Return points to predict at, as rows, and whether a lone point was given."""
    table, dimension = read_columns(X, "X", names), len(names)
    if named:
        check_names(table, names)
    values = table.values
    single = values.ndim == 0 or (values.ndim == 1 and dimension > 1)
    points = values.reshape(1, -1) if single else values[:, None] if values.ndim == 1 else values
    if points.shape[1] != dimension:
        hint = " It looks transposed: pass X.T." if len(points) == dimension else ""
        raise ValueError(
            f"X has shape {values.shape}, but the model has {dimension} inputs "
            f"({', '.join(names)}), one a column.{hint}"
        )
    if not np.isfinite(points).all():
        bad = np.flatnonzero(~np.isfinite(points).all(axis=1))
        raise ValueError(f"{bad.size} rows of X hold NaN or infinity; the first is row {bad[0]}.")
    return Points(points, single)


def check_names(table: Columns, names: Sequence[str], binding: bool = True) -> None:
    """Refuse a table whose names show that its columns are not ``names``, in order."""
    if table.names is None or table.names == tuple(names):
        return
    misplaced = any(
        name in names and name not in names[j : j + 1] for j, name in enumerate(table.names)
    )
    if misplaced or (binding and table.labelled):
        absent = [name for name in names if name not in table.names]
        raise ValueError(
            f"X lacks the columns {absent}; it has {list(table.names)}. "
            "Rename them, or pass an array with the columns in order."
        )
