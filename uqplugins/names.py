"""The names of variables: those that a user gave, or else our own."""

import re
from typing import Any

# What libraries call columns that the user did not name: 0, v0, X0, y0, data_0 and the like.
_AUTOMATIC_NAME = re.compile(r"(v|X|y|data_|Component |Marginal )?\d+")
# What clings to the header of a CSV file: a byte order mark, blanks and quotation marks.
_STRAY_CHARACTERS = "\ufeff \t\xa0\"'"
_MISREAD_BYTE_ORDER_MARK = "ï»¿"  # That of UTF-8, in a file that was read as Latin-1.


def given_names(table: Any) -> tuple[str, ...] | None:
    """Return the names of a table's columns, or None if it has none or a library made them up.

    ``table`` may be a pandas frame or series, a sample or a law of OpenTURNS, or a plain array.
    """
    labels = _labels(table)
    if not labels:
        return None
    names = tuple(_tidied(label) for label in labels)
    is_frame = hasattr(table, "columns")
    if is_frame and any(isinstance(label, str) for label in labels):
        return names  # pandas makes up numbers only, so even "X0" is the user's choice here.
    if all(name == "" or _AUTOMATIC_NAME.fullmatch(name) for name in names):
        return None
    return names


def default_names(letter: str, count: int) -> tuple[str, ...]:
    """Name variables that the user did not: x1, x2 and so on, or a lone y."""
    if letter == "y" and count == 1:
        return ("y",)
    return tuple(f"{letter}{number}" for number in range(1, count + 1))


def _labels(table: Any) -> list[Any]:
    """Return the labels of the columns as the table holds them, which need not be text."""
    if hasattr(table, "getDescription"):  # OpenTURNS.
        return list(table.getDescription())
    if hasattr(table, "columns"):  # A frame.
        return list(table.columns)
    if getattr(table, "name", None) is not None:  # A series.
        return [table.name]
    return []


def _tidied(label: Any) -> str:
    return str(label).removeprefix(_MISREAD_BYTE_ORDER_MARK).strip(_STRAY_CHARACTERS)
