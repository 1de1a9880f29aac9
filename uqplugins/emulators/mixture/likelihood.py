"""One expert's likelihood of each run, and its derivatives in the location and the log scale.

With the standardised residual ``r``, its density ``f`` and ``ψ = -f' / f``, an exact run has

    likelihood f(r) / scale,    scores ψ(r) / scale and ψ(r) r - 1.

A censored run, whose cell is ``(a, b]`` in those units and has the probability ``P``, has

    likelihood P,    scores (f(a) - f(b)) / (P scale) and (a f(a) - b f(b)) / P.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.mixture.observations import Latent
from uqplugins.emulators.mixture.shape import NORMAL, Shape

# In deviations. It stands for an infinite end, and keeps a far run's square and scores finite.
_FARTHEST = 1e6
_LEAST_LOG_RATIO = 1e-300  # Of a cell's two tail probabilities, which rounding can make equal.
_LEAST_SHARE = 0.02  # Of an exact run's information. Less would make a step of scoring too long.
_FARTHEST_MEASURED = 30.0  # Beyond this score, a cell's variance is lost in rounding.


class Scores(NamedTuple):
    """The derivatives of each run's log likelihood, and how much the run tells."""

    location: Floats  # Times the scale.
    log_scale: Floats
    information_share: Floats  # Of what an exact run tells: one, or less if it is censored.


def log_likelihoods(latent: Latent, location: Floats, log_scale: Floats, shape: Shape) -> Floats:
    """Return the log of each run's density, or of its cell's probability."""
    residuals = _standardised(latent.values, location, log_scale)
    logs = shape.log_density(residuals) - log_scale - latent.log_slopes
    if latent.censored.size:
        low, high = _cells(latent, location, log_scale)
        logs[latent.censored] = _log_probability(shape.at(low).score, shape.at(high).score)
    return logs


def scores_of(latent: Latent, location: Floats, log_scale: Floats, shape: Shape) -> Scores:
    """Return the derivatives of `log_likelihoods`."""
    residuals = _standardised(latent.values, location, log_scale)
    influence = shape.at(residuals).influence
    scores = Scores(influence.copy(), influence * residuals - 1, np.ones(len(residuals)))
    if not latent.censored.size:
        return scores
    low, high = _cells(latent, location, log_scale)
    at_low = shape.at(low)
    at_high = shape.at(high)
    log_probability = _log_probability(at_low.score, at_high.score)
    low_ratio = _ratio(at_low.log_density, log_probability)
    high_ratio = _ratio(at_high.log_density, log_probability)
    scores.location[latent.censored] = low_ratio - high_ratio
    scores.log_scale[latent.censored] = low * low_ratio - high * high_ratio
    shares = _information_share(at_low.score, at_high.score, log_probability)
    scores.information_share[latent.censored] = shares
    return scores


def _standardised(values: Floats, location: Floats, log_scale: Floats) -> Floats:
    residuals = (values - location) * np.exp(-log_scale)
    return np.minimum(np.maximum(residuals, -_FARTHEST), _FARTHEST)  # Quicker than np.clip.


def _cells(latent: Latent, location: Floats, log_scale: Floats) -> tuple[Floats, Floats]:
    """Return the two ends of the censored runs' cells, standardised."""
    at_cells = (location[latent.censored], log_scale[latent.censored])
    return _standardised(latent.low, *at_cells), _standardised(latent.high, *at_cells)


def _log_probability(low: Floats, high: Floats) -> Floats:
    """Return ``log(Φ(high) - Φ(low))``, from the tail that keeps its digits."""
    is_upper = low + high > 0
    log_nearer = special.log_ndtr(np.where(is_upper, -low, high))
    log_farther = special.log_ndtr(np.where(is_upper, -high, low))
    return log_nearer + np.log(-np.expm1(np.minimum(log_farther - log_nearer, -_LEAST_LOG_RATIO)))


def _ratio(log_density: Floats, log_probability: Floats) -> Floats:
    """Return a density over a cell's probability, which rounding may spoil far from the expert."""
    return np.exp(np.minimum(log_density - log_probability, np.log(_FARTHEST**2)))


def _information_share(low: Floats, high: Floats, log_probability: Floats) -> Floats:
    """Return one less the variance of a standard normal variable within ``(low, high]``.

    For normal noise, that is the cell's observed information on the location.
    """
    low_ratio = _ratio(NORMAL.at(low).log_density, log_probability)
    high_ratio = _ratio(NORMAL.at(high).log_density, log_probability)
    shares = (low_ratio - high_ratio) ** 2 - low * low_ratio + high * high_ratio
    is_far = (low > _FARTHEST_MEASURED) | (high < -_FARTHEST_MEASURED)
    return np.where(is_far, 1.0, np.clip(shares, _LEAST_SHARE, 1.0))
