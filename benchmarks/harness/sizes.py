"""The quick mode, which runs every benchmark's code at sizes too small to measure anything."""

import os
from collections.abc import Iterable
from typing import TypeVar

# A variable of the environment, so that new processes inherit the mode.
QUICK = "UQPLUGINS_QUICK_BENCHMARKS" in os.environ

_T = TypeVar("_T")


def sized(full: _T, quick: _T) -> _T:
    """Return the size of the present mode."""
    return quick if QUICK else full


def some(cases: Iterable[_T]) -> list[_T]:
    """Return all the cases; in the quick mode, the first alone."""
    return list(cases)[:1] if QUICK else list(cases)
