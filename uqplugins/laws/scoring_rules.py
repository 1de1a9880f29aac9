"""Measures of predicted laws against observed values, or against true laws; lower is better.

A level ``u`` is the probability below a quantile. Its normal score is the ``z`` with ``Φ(z) = u``.
The CRPS is the continuous ranked probability score.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.laws.law import Law, normal_density

_CRPS_SCORES = np.linspace(-4.0, 4.0, 81)  # Normal scores, which leave out 3e-5 of each tail.


def pinball(residual: Floats, level: Floats | float) -> Floats:
    """Return the loss of a quantile that the observation exceeds by ``residual``.

    It is ``residual * (level - 1{residual < 0})``, with 1{...} the indicator function.
    """
    indicator = residual < 0  # Subtracting it is faster than choosing by np.where.
    return residual * (level - indicator)


def quantile_crps(quantiles: Floats, scores: Floats, y: Floats) -> Floats:
    """Return the CRPS against n values ``y``, of n laws with quantiles (n, k) at k normal scores.

    The CRPS is twice the integral of the pinball loss over the levels ``u``, and ``du = φ(z) dz``.
    A weighted sum over the k scores approximates it.
    """
    weights = normal_density(scores) * np.gradient(scores)
    losses = pinball(y[:, None] - quantiles, special.ndtr(scores))
    return 2 * losses @ (weights / weights.sum())


def crps(law: Law, y: Floats) -> Floats:
    """Return the continuous ranked probability score of n laws against n values, in y's units."""
    quantiles = law.from_score(_CRPS_SCORES[:, None]).T  # Each law's, at those normal scores.
    return quantile_crps(quantiles, _CRPS_SCORES, y)


def wasserstein_error(quantiles: Floats, truth: Floats, weights: Floats) -> Floats:
    """Return the 2-Wasserstein distances of n laws from true ones, in true standard deviations.

    Both are given by quantiles (n, k), at k levels whose ``weights`` add up to 1. The squared
    distance is the mean, over the levels, of the squared difference of the quantiles.
    """
    true_mean = truth @ weights
    true_variance = (truth - true_mean[:, None]) ** 2 @ weights
    squared_distance = (quantiles - truth) ** 2 @ weights
    return np.sqrt(squared_distance / true_variance)


def kuiper(levels: Floats, weights: Floats) -> float:
    """Return Kuiper's distance of weighted ``levels`` from the uniform law on (0, 1).

    It is the range of ``F(u) - u``, for their empirical CDF ``F``: the largest gap between an
    interval's length and its share of the levels. Observations have uniform levels under their
    true continuous laws, so a large distance shows that the predicted laws are wrong.
    """
    order = np.argsort(levels)
    jumps = weights[order] / weights.sum()
    after_jumps = np.cumsum(jumps) - levels[order]
    before_jumps = after_jumps - jumps
    return float(after_jumps.max() - before_jumps.min())
