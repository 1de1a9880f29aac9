"""Arithmetic on short vectors, as loops, for compiled code that may not allocate arrays."""

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import inlined_step


@inlined_step
def dot(left: Floats, right: Floats) -> float:
    """Return the scalar product."""
    total = 0.0
    for j in range(len(left)):
        total += left[j] * right[j]
    return total


@inlined_step
def squared_distance(left: Floats, right: Floats) -> float:
    """Return ``|left - right|²``."""
    total = 0.0
    for j in range(len(left)):
        total += (left[j] - right[j]) ** 2
    return total


@inlined_step
def add_multiple(vector: Floats, factor: float, other: Floats) -> None:
    """Add ``factor * other`` to ``vector``, in place."""
    for j in range(len(vector)):
        vector[j] += factor * other[j]


@inlined_step
def copy_into(vector: Floats, source: Floats) -> None:
    """Overwrite ``vector`` with ``source``."""
    for j in range(len(vector)):
        vector[j] = source[j]


@inlined_step
def swap(vector: Floats | Ints, i: int, j: int) -> None:
    """Exchange two entries, in place."""
    held = vector[i]
    vector[i] = vector[j]
    vector[j] = held
