"""Sets of multi-indices: which products of polynomials a basis holds."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from uqplugins.aliases import Ints
from uqplugins.errors import TooLargeError

MAX_TERMS = 20_000


def hyperbolic(dimension: int, degree: int, q_norm: float = 1.0) -> Ints:
    """Return the multi-indices whose q-norm is at most ``degree``, lowest total degree first."""
    size = hyperbolic_size(dimension, degree, q_norm)
    check_terms(size, f"Degree {degree} with q-norm {q_norm:g} in {dimension} inputs")
    indices, spent = np.zeros((1, 0), np.int64), np.zeros(1)
    costs = np.arange(degree + 1) ** q_norm
    for _ in range(dimension):
        parents, powers = np.nonzero(spent[:, None] + costs <= _budget(degree, q_norm))
        indices, spent = np.column_stack([indices[parents], powers]), spent[parents] + costs[powers]
    return indices[graded_order(indices)]


def hyperbolic_size(dimension: int, degree: int, q_norm: float = 1.0) -> int:
    """Count `hyperbolic` without building it; far past `MAX_TERMS` the count is a lower bound."""
    if q_norm == 1:
        return math.comb(dimension + degree, degree)
    size = 0
    for powers in _patterns(_budget(degree, q_norm), q_norm, degree, dimension):
        repeats = math.prod(math.factorial(powers.count(power)) for power in set(powers))
        size += math.perm(dimension, len(powers)) // repeats
        if size > 5 * MAX_TERMS:
            break
    return size


def check_terms(size: int, what: str) -> None:
    """Refuse a basis that is too large to fit."""
    if size > MAX_TERMS:
        raise TooLargeError(
            f"{what} makes a basis of {size:,} terms or more; the limit is {MAX_TERMS:,}. "
            "Lower the degree or the q-norm, or let the emulator choose its basis."
        )


def graded_order(indices: Ints) -> Ints:
    """Return the order by total degree, and then with the first inputs first."""
    return np.lexsort((*(-indices.T[::-1]), indices.sum(axis=1)))


def label(index: Sequence[int], names: Sequence[str]) -> str:
    """Name a term by its leading monomial."""
    factors = [
        name if power == 1 else f"{name}^{power}"
        for name, power in zip(names, index, strict=True)
        if power
    ]
    return " ".join(factors) or "1"


def _budget(degree: int, q_norm: float) -> float:
    return degree**q_norm * (1 + 1e-12)


def _patterns(budget: float, q_norm: float, highest: int, room: int) -> Iterator[tuple[int, ...]]:
    """Yield the non-increasing lists of positive powers that fit in the budget."""
    yield ()
    for power in range(1, highest + 1 if room else 0):
        if power**q_norm > budget:
            break
        for rest in _patterns(budget - power**q_norm, q_norm, power, room - 1):
            yield (power, *rest)
