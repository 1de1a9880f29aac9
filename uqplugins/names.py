"""The names of variables: those that a user gave, or else our own."""

import re
from typing import Any

_AUTOMATIC_NAME = re.compile(r"(v|X|y|data_|Component |Marginal )?\d+")
_MARKS = "\ufeff \t\xa0\"'"


def given_names(table: Any) -> tuple[str, ...] | None:
    """Return a table's tidied column names, or None if a library made them up."""
    if hasattr(table, "getDescription"):
        raw = list(table.getDescription())
    elif hasattr(table, "columns"):
        raw = list(table.columns)
    else:
        raw = [] if getattr(table, "name", None) is None else [table.name]
    names = tuple(str(name).removeprefix("ï»¿").strip(_MARKS) for name in raw)
    if hasattr(table, "columns") and any(isinstance(name, str) for name in raw):
        return names
    return None if all(not name or _AUTOMATIC_NAME.fullmatch(name) for name in names) else names


def default_names(letter: str, count: int) -> tuple[str, ...]:
    """Name variables that the user did not: x1, x2 and so on, or a lone y."""
    return (
        ("y",) if (letter, count) == ("y", 1) else tuple(f"{letter}{j + 1}" for j in range(count))
    )
