"""Sample quantiles, and the confidence that order statistics give whatever the law.

``Y_(k)`` is the k-th smallest of ``n`` independent values; ``k`` is its rank. If ``q`` is the
quantile of a continuous law at the level ``p``, the count ``N`` of values at or below ``q`` is
binomial ``(n, p)``, and

    Y_(low) <= q < Y_(high)   exactly when   low <= N < high.

See "Exact intervals and bands" in ``docs/methods/confidence-sets.md``.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints

# Where n p is a whole number, as 100 * 0.07 is, rounding may put it just above and cost a rank.
# These shares of it are taken off first. A sum of weights has more rounding than a product.
_PRODUCT_ROUNDING = 1e-14
_SUM_ROUNDING = 1e-12

_BISECTIONS = 14  # They leave 1 / 16,384 of the first bracket on the log of the risk.
_HIGHEST_RISK = 0.999  # A risk must stay below one.


class Band(NamedTuple):
    """Low and high ranks (2, levels), and the probability that they hold all the quantiles."""

    ranks: Ints
    coverage: float


def sample_quantiles(y: Floats, levels: Floats) -> Floats:
    """Return ``Y_(ceil(n p))`` for each level ``p``, along the last axis of ``y``."""
    size = y.shape[-1]
    ranks = np.ceil(size * levels * (1 - _PRODUCT_ROUNDING)).astype(int)
    return order_statistics(y, ranks)


def order_statistics(y: Floats, ranks: Ints) -> Floats:
    """Return ``Y_(k)`` for each rank ``k``, along the last axis of ``y``.

    Ranks count from 1. By convention ``Y_(0)`` is minus infinity, and ``Y_(n + 1)`` is infinity.
    """
    size = y.shape[-1]
    positions = np.clip(ranks - 1, 0, size - 1)
    values = _sorted_at(y, positions)[..., positions]
    values = np.where(ranks > size, np.inf, values)
    return np.where(ranks < 1, -np.inf, values)


def _sorted_at(y: Floats, positions: Ints) -> Floats:
    """Return a copy of ``y`` that holds at ``positions`` what it would hold if sorted."""
    if positions.size > 2:
        return np.sort(y)
    # numpy partitions several times faster at one position than at two, so take them in turn.
    first = positions.min()
    last = positions.max()
    partitioned = np.partition(y, first)
    if last > first:
        larger_values = partitioned[..., first + 1 :]  # A view, which is partitioned in place.
        larger_values.partition(last - first - 1)
    return partitioned


def weighted_quantile(y: Floats, weights: Floats, level: float) -> float:
    """Return the least value at which the weighted empirical CDF reaches ``level``."""
    order = np.argsort(y)
    needed_weight = level * weights.sum() * (1 - _SUM_ROUNDING)
    position = np.searchsorted(np.cumsum(weights[order]), needed_weight)
    return float(y[order[position]])


def exact_ranks(size: int, levels: Floats, risk: float) -> Ints:
    """Return low and high ranks (2, levels), that miss each quantile with at most this ``risk``.

    They are the closest with ``P(N < low) < risk / 2`` and ``P(N >= high) <= risk / 2``.
    """
    from scipy.stats import binom

    low = binom.ppf(risk / 2, size, levels)
    high = binom.isf(risk / 2, size, levels) + 1
    return np.array([low, high], dtype=int)


def band_ranks(size: int, levels: Floats, confidence: float) -> Band:
    """Return `exact_ranks` that hold all the quantiles together, with at least ``confidence``.

    The levels share one risk, which a search makes large so that the band is narrow.
    """
    return _cached_band(size, tuple(levels), confidence)


@functools.lru_cache(maxsize=16)
def _cached_band(size: int, hashable_levels: tuple[float, ...], confidence: float) -> Band:
    """Bisect, on a log scale, for the largest risk whose band covers with ``confidence``."""
    levels = np.array(hashable_levels)
    rising_levels = np.sort(levels)

    def coverage_at(risk: float) -> float:
        return band_coverage(size, rising_levels, exact_ranks(size, rising_levels, risk))

    joint_risk = 1 - confidence
    safe_risk = joint_risk / len(levels)  # By Bonferroni's inequality.
    # Ranks are whole, so they use up less than their risk, and even the joint one may be safe.
    excessive_risk = min(2 * joint_risk, _HIGHEST_RISK)
    for _ in range(_BISECTIONS):
        trial = np.sqrt(safe_risk * excessive_risk)
        if coverage_at(trial) >= confidence:
            safe_risk = trial
        else:
            excessive_risk = trial
    ranks = exact_ranks(size, levels, safe_risk)
    return Band(ranks, band_coverage(size, rising_levels, ranks[:, np.argsort(levels)]))


def band_coverage(size: int, levels: Floats, ranks: Ints) -> float:
    """Return the probability that ``low <= N < high`` at every one of the increasing ``levels``.

    The counts ``N`` have the law of a Poisson process of rate ``n`` on (0, 1), given that it ends
    at ``n``. That process has independent steps. So the probabilities of its count at one level,
    on paths that kept within the ranks, are those at the level before convolved with a step's.
    """
    from scipy.signal import convolve

    # A last level, 1, allows the count n alone.
    low_ranks, high_ranks = np.c_[ranks, [size, size + 1]]
    gaps = np.diff(np.r_[0.0, levels, 1.0])
    least_count = 0
    probabilities = np.ones(1)  # Of the counts from least_count up. At level 0, the count is 0.
    for gap, low, high in zip(gaps, low_ranks, high_ranks, strict=True):
        greatest_count = least_count + len(probabilities) - 1
        steps = np.arange(low - greatest_count, high - least_count)  # All that can end in range.
        probabilities = convolve(_poisson(steps, mean=size * gap), probabilities, mode="valid")
        least_count = low
    return float(probabilities[0] / _poisson(np.array(size), mean=size))


def _poisson(counts: Ints, mean: float) -> Floats:
    """Return ``mean**k exp(-mean) / k!`` for each count ``k``; it is zero for a negative one."""
    return np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
