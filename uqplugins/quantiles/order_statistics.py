"""Sample quantiles, and the confidence that order statistics give whatever the law."""

import functools

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints


def sample_quantiles(y: Floats, levels: Floats) -> Floats:
    """Return the ``ceil(n p)``-th smallest values along the last axis."""
    ranks = np.ceil(y.shape[-1] * levels * (1 - 1e-14)).astype(int)
    return order_statistics(y, ranks)


def order_statistics(y: Floats, ranks: Ints) -> Floats:
    """Return values by rank along the last axis; ranks 0 and n + 1 are infinite."""
    size, positions = y.shape[-1], np.clip(ranks - 1, 0, y.shape[-1] - 1)
    if ranks.size > 2:
        ordered = np.sort(y)
    else:  # numpy is several times faster for one rank at a time.
        ordered = np.partition(y, first := positions.min())
        if positions.max() > first:
            ordered[..., first + 1 :].partition(positions.max() - first - 1)
    return np.where(ranks < 1, -np.inf, np.where(ranks > size, np.inf, ordered[..., positions]))


def weighted_quantile(y: Floats, weights: Floats, level: float) -> float:
    """Return the least value at which the weighted empirical CDF reaches ``level``."""
    order = np.argsort(y)
    reached = np.searchsorted(np.cumsum(weights[order]), level * weights.sum() * (1 - 1e-12))
    return float(y[order[reached]])


def exact_ranks(size: int, levels: Floats, risk: float) -> Ints:
    """Return ranks (2, levels) whose values miss each quantile with at most ``risk`` in all."""
    from scipy.stats import binom

    return np.array([binom.ppf(risk / 2, size, levels), binom.isf(risk / 2, size, levels) + 1], int)


def band_ranks(size: int, levels: Floats, confidence: float) -> tuple[Ints, float]:
    """Return the closest ranks of equal risk that hold at all levels, and their coverage."""
    return _band_ranks(size, tuple(levels), confidence)


@functools.lru_cache(maxsize=16)
def _band_ranks(size: int, listed: tuple[float, ...], confidence: float) -> tuple[Ints, float]:
    levels = np.array(listed)
    order, risk = np.argsort(levels), 1 - confidence
    safe, bold = risk / len(levels), min(2 * risk, 0.999)  # Bonferroni's risk is safe.
    for _ in range(14):
        trial = np.sqrt(safe * bold)
        holds = (
            band_coverage(size, levels[order], exact_ranks(size, levels[order], trial))
            >= confidence
        )
        safe, bold = (trial, bold) if holds else (safe, trial)
    ranks = exact_ranks(size, levels, safe)
    return ranks, band_coverage(size, levels[order], ranks[:, order])


def band_coverage(size: int, levels: Floats, ranks: Ints) -> float:
    """Return the chance that, at every rising level, the count of values below is within its ranks.

    The counts are those of a Poisson process, given its total.
    """
    from scipy.signal import convolve

    chances, first = np.ones(1), 0
    gaps = np.diff(np.r_[0.0, levels, 1.0])
    for gap, low, high in zip(gaps, [*ranks[0], size], [*ranks[1], size + 1], strict=True):
        steps = np.arange(low - first - len(chances) + 1, high - first)
        chances, first = convolve(_poisson(steps, size * gap), chances, "valid"), low
    return float(chances[0] / _poisson(np.array(size), size))


def _poisson(counts: Ints, mean: float) -> Floats:
    return np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
