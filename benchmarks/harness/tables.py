"""A benchmark is a function that yields a table's rows. Its name is its path under `benchmarks`."""

import importlib
import pkgutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

GROUPS = ("speed", "emulators", "studies", "robustness", "papers")

Rows = Iterator[Sequence[Any]]


@dataclass(frozen=True)
class Table:
    """The function, its columns' headings, and the repetitions that its figures are ``over``."""

    rows: Callable[[], Rows]
    header: tuple[str, ...]
    over: str

    @property
    def name(self) -> str:
        return f"{self.rows.__module__}.{self.rows.__name__}".removeprefix("benchmarks.")


def table(*header: Any, over: str) -> Callable[[Callable[[], Rows]], Table]:
    """Declare a function as one of the manual's tables."""
    return lambda rows: Table(rows, tuple(map(str, header)), over)


def all_tables() -> dict[str, Table]:
    """Return every table, by its name."""
    tables = {}
    for group in GROUPS:
        package = importlib.import_module(f"benchmarks.{group}")
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            members = vars(importlib.import_module(module.name)).values()
            tables |= {member.name: member for member in members if isinstance(member, Table)}
    return tables
