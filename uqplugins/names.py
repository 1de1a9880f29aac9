"""The names of variables: those that a user gave, or else our own."""

import re
from typing import Any

# What OpenTURNS calls columns that the user did not name. Some a user might choose too, such as
# X1 and X2: these are its own only if they count from zero.
_AUTOMATIC_NAME = re.compile(r"(data_|Component |Marginal )?\d+|")
_COUNTED_NAME = re.compile(r"[vXyY](?P<number>\d+)")
# What clings to the header of a CSV file: a byte order mark, blanks and quotation marks.
_STRAY_CHARACTERS = "\ufeff \t\xa0\"'"
_MISREAD_BYTE_ORDER_MARK = "ï»¿"  # That of UTF-8, in a file that was read as Latin-1.


def given_names(table: Any) -> tuple[str, ...] | None:
    """Return the names in a series, or in OpenTURNS' sample or law; None if they are made up."""
    names = tuple(map(tidied, _labels(table)))
    if all(_AUTOMATIC_NAME.fullmatch(name) for name in names) or _count_from_zero(names):
        return None
    return names


def _count_from_zero(names: tuple[str, ...]) -> bool:
    """Tell whether the names are such as X0, X1, X2; a law built of parts may start again at 0."""
    previous = -1
    for name in names:
        counted = _COUNTED_NAME.fullmatch(name)
        if counted is None or int(counted["number"]) not in (0, previous + 1):
            return False
        previous = int(counted["number"])
    return True


def default_names(letter: str, count: int) -> tuple[str, ...]:
    """Name variables that the user did not: x1, x2 and so on, or a lone y."""
    if letter == "y" and count == 1:
        return ("y",)
    return tuple(f"{letter}{number}" for number in range(1, count + 1))


def _labels(table: Any) -> list[Any]:
    """Return the labels of the columns as the table holds them, which need not be text."""
    if hasattr(table, "getDescription"):  # OpenTURNS.
        return list(table.getDescription())
    if getattr(table, "name", None) is not None:  # A series.
        return [table.name]
    return []


def tidied(label: Any) -> str:
    """Return a label as text, without what clings to the header of a file."""
    return str(label).removeprefix(_MISREAD_BYTE_ORDER_MARK).strip(_STRAY_CHARACTERS)
