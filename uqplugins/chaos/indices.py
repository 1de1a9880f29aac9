"""Sets of multi-indices: which products of polynomials a basis holds.

A term's multi-index is the row of its degrees in each input. A set has the shape (terms, inputs).
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from uqplugins.aliases import Ints
from uqplugins.errors import TooLargeError

MAX_TERMS = 20_000
_MOST_COUNTED = 5 * MAX_TERMS  # Counting on would only delay the refusal.
_BYTES_OF_AN_INTEGER = 8
_ROUNDING = 1e-12  # The relative slack that keeps a multi-index exactly on the boundary inside.


def hyperbolic(dimension: int, degree: int, q_norm: float = 1.0) -> Ints:
    """Return the multi-indices with ``sum(index**q_norm) <= degree**q_norm``, in `graded_order`.

    A q-norm of 1 bounds the total degree. A lower one leaves out more interactions.
    """
    size = hyperbolic_size(dimension, degree, q_norm)
    check_terms(size, f"Degree {degree} with q-norm {q_norm:g} in {dimension} inputs")
    bound = _bound_on_sum(degree, q_norm)
    summands = np.arange(degree + 1) ** q_norm
    indices = np.zeros((1, 0), np.int64)
    sums = np.zeros(1)
    for _ in range(dimension):  # Extend each index by every degree of the next input that fits.
        parents, degrees = np.nonzero(sums[:, None] + summands <= bound)
        indices = np.column_stack([indices[parents], degrees])
        sums = sums[parents] + summands[degrees]
    return indices[graded_order(indices)]


def hyperbolic_size(dimension: int, degree: int, q_norm: float = 1.0) -> int:
    """Count `hyperbolic` without building it; far past `MAX_TERMS` the count is a lower bound."""
    if q_norm == 1:
        return math.comb(dimension + degree, degree)
    size = 0
    bound = _bound_on_sum(degree, q_norm)
    for degrees in _degree_patterns(bound, q_norm, highest=degree, longest=dimension):
        # The ways to hand these degrees to distinct inputs, equal degrees being interchangeable.
        repeats = math.prod(math.factorial(degrees.count(value)) for value in set(degrees))
        size += math.perm(dimension, len(degrees)) // repeats
        if size > _MOST_COUNTED:
            break
    return size


def _bound_on_sum(degree: int, q_norm: float) -> float:
    return degree**q_norm * (1 + _ROUNDING)


def _degree_patterns(
    bound: float, q_norm: float, highest: int, longest: int
) -> Iterator[tuple[int, ...]]:
    """Yield the non-increasing tuples of positive degrees with ``sum(degree**q_norm) <= bound``.

    They have at most ``longest`` degrees, none above ``highest``. Each stands for all the
    multi-indices that have these nonzero degrees, in whichever inputs.
    """
    yield ()
    if longest == 0:
        return
    for first in range(1, highest + 1):
        summand = first**q_norm
        if summand > bound:
            break
        for rest in _degree_patterns(bound - summand, q_norm, highest=first, longest=longest - 1):
            yield (first, *rest)


def check_terms(size: int, what: str) -> None:
    """Refuse a basis that is too large to fit; ``what`` names its cause in the message."""
    if size > MAX_TERMS:
        raise TooLargeError(
            f"{what} makes a basis of {size:,} terms or more; the limit is {MAX_TERMS:,}. "
            "Lower the degree or the q-norm, or let the emulator choose its basis."
        )


def graded_order(indices: Ints) -> Ints:
    """Return the permutation that sorts by total degree, then by falling degree in each input."""
    falling_degrees = -indices.T[::-1]  # Reversed, since lexsort goes by its last key first.
    return np.lexsort((*falling_degrees, indices.sum(axis=1)))


def new_rows(candidates: Ints, known: Ints) -> Ints:
    """Return the distinct multi-indices of ``candidates`` that are not ``known``, in their order.

    A growing basis uses it to list each new term once. Degrees must fit in a signed byte.
    """
    both = np.ascontiguousarray(np.concatenate([known, candidates]), dtype=np.int8)
    keys = _one_key_a_row(both)
    _, first_positions = np.unique(keys, return_index=True)
    new_positions = first_positions[first_positions >= len(known)]
    return both[np.sort(new_positions)].astype(np.int64)


def _one_key_a_row(table: Any) -> Any:
    """See each row of bytes as one integer, or else as one string: either sorts much faster."""
    rows, columns = table.shape
    if columns > _BYTES_OF_AN_INTEGER:
        return table.view(f"V{columns}").ravel()
    padded = np.zeros((rows, _BYTES_OF_AN_INTEGER), np.int8)
    padded[:, :columns] = table
    return padded.view(np.int64).ravel()


def with_lower_degrees(indices: Ints) -> Ints:
    """Return the multi-indices that are nowhere above one of ``indices``, in `graded_order`.

    Those terms span the given ones whichever the family, as when the inputs' law is changed.
    """
    below = {lower for index in indices for lower in itertools.product(*map(range, index + 1))}
    closed = np.array(sorted(below), dtype=np.int64)
    return closed[graded_order(closed)]


def label(index: Sequence[int], names: Sequence[str]) -> str:
    """Name a term by its leading monomial, such as ``"load^2 width"``; the constant is ``"1"``."""
    factors = [
        name if degree == 1 else f"{name}^{degree}"
        for name, degree in zip(names, index, strict=True)
        if degree != 0
    ]
    return " ".join(factors) if factors else "1"
