"""Proper scores of predicted laws against observed values; lower is better."""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.laws.law import Law, normal_density

_SCORES = np.linspace(-4.0, 4.0, 81)


def pinball(residual: Floats, level: Floats | float) -> Floats:
    """Return the loss of a quantile that the observation exceeds by ``residual``."""
    return residual * (level - (residual < 0))


def quantile_crps(quantiles: Floats, scores: Floats, y: Floats) -> Floats:
    """Return twice the pinball loss, averaged over levels, of quantiles (n, k) at normal scores."""
    weights = normal_density(scores) * np.gradient(scores)
    return 2 * pinball(y[:, None] - quantiles, special.ndtr(scores)) @ (weights / weights.sum())


def crps(law: Law, y: Floats) -> Floats:
    """Return the continuous ranked probability score of n laws against n values."""
    return quantile_crps(law.from_score(_SCORES[:, None]).T, _SCORES, y)


def wasserstein_error(quantiles: Floats, truth: Floats, weights: Floats) -> Floats:
    """Return the 2-Wasserstein distance over the true standard deviation, from quantiles (n, k)."""
    variance = (truth - (truth @ weights)[:, None]) ** 2 @ weights
    return np.sqrt((quantiles - truth) ** 2 @ weights / variance)


def kuiper(levels: Floats, weights: Floats) -> float:
    """Return the largest gap between an interval's length and its share of ``levels``."""
    order = np.argsort(levels)
    shares = weights[order] / weights.sum()
    gaps = np.cumsum(shares) - levels[order]
    return float(gaps.max() - (gaps - shares).min())
