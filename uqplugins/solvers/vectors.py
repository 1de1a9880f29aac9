"""Arithmetic on short vectors, as loops, for compiled code that may not allocate arrays."""

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import inlined_step
from uqplugins.solvers.lanes import LINE, add_product, load, repeated, store, summed

_WIDTH = LINE // 8  # Of lanes of doubles.


@inlined_step
def dot(left: Floats, right: Floats) -> float:
    """Return the scalar product."""
    rest = len(left) % _WIDTH
    in_lanes = len(left) - rest
    sums = repeated(0.0)
    for j in range(0, in_lanes, _WIDTH):
        sums = add_product(sums, load(left, j), load(right, j))
    total = summed(sums)
    for j in range(rest):
        total += left[np.uint64(in_lanes + j)] * right[np.uint64(in_lanes + j)]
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
    rest = len(vector) % _WIDTH
    in_lanes = len(vector) - rest
    for j in range(0, in_lanes, _WIDTH):
        store(vector, j, add_product(load(vector, j), repeated(factor), load(other, j)))
    for j in range(rest):
        vector[np.uint64(in_lanes + j)] += factor * other[np.uint64(in_lanes + j)]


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
