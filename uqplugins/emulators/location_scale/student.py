"""Student's law as a law of noise: its derivatives, its information, and a fit of it.

With ``ν`` degrees of freedom and the standardised residual ``e = (t - μ) / σ``, one run has the
log likelihood

    l = -log B(1/2, ν/2) - log(ν σ²) / 2 - (ν + 1) / 2 * log(1 + e² / ν).

With the robust weight ``u = (ν + 1) / (ν + e²)``, its derivatives and their variances are

    dl/dμ      = u e / σ,     information (ν + 1) / ((ν + 3) σ²),
    dl/d log σ = u e² - 1,    information 2 ν / (ν + 3).

The two are uncorrelated, so that location and scale can be updated apart.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.location_scale.rounding import LEAST_SCALE

_FREEDOMS = np.array([2.5, 4.0, 7.0, 15.0, 100.0])  # From barely a variance to nearly normal.
_MATCHED_LEVEL = 0.9  # Laws of different freedoms are compared with this quantile in common.
_MATCHED_QUANTILES = special.stdtrit(_FREEDOMS, _MATCHED_LEVEL)

_MOST_ITERATIONS = 30
_TOLERANCE = 3e-3  # On the relative change of the squared scale.
_OVER_RELAXATION = 1.3  # The power k. Empirical: EM's own steps, at k = 1, are slow in heavy tails.


class Student(NamedTuple):
    """Student's law about zero. Its variance is ``squared_scale * ν / (ν - 2)``."""

    freedom: float
    squared_scale: float


def robust_weights(squares: Floats, freedom: float) -> Floats:
    """Return ``u`` from ``e²``. Its mean is one, and it is small for outliers."""
    return (freedom + 1) / (freedom + squares)


def location_information(freedom: float) -> float:
    """Return Fisher's information of one run about ``μ``, for ``σ = 1``."""
    return (freedom + 1) / (freedom + 3)


def log_scale_information(freedom: float) -> float:
    """Return Fisher's information of one run about ``log σ``."""
    return 2 * freedom / (freedom + 3)


def log_scale_derivative(squares: Floats, freedom: float) -> Floats:
    """Return ``dl / d log σ`` from ``e²``."""
    return robust_weights(squares, freedom) * squares - 1


def location_step(errors: Floats, freedom: float) -> Floats:
    """Return each run's scoring step for ``μ``, in units of ``σ``: derivative over information."""
    return (freedom + 3) * errors / (freedom + errors**2)


def log_scale_step(errors: Floats, freedom: float) -> Floats:
    """Return each run's scoring step for ``log σ``: derivative over information."""
    return (freedom + 3) * (errors**2 - 1) / (freedom + errors**2) / 2


def mean_log_likelihood(squares: Floats, shares: Floats, law: Student) -> float:
    """Return the mean of ``l`` over squared residuals, with weights ``shares`` that sum to one."""
    freedoms = np.array([law.freedom])
    squared_scales = np.array([law.squared_scale])
    return _mean_log_likelihoods(squares, shares, freedoms, squared_scales).item()


def fit_student(squares: Floats, shares: Floats, start: Student) -> Student:
    """Fit the law to squared residuals, with weights ``shares`` that sum to one.

    The scale is the likeliest at the freedom of ``start``. The freedom is then the likeliest of
    a short list, each at the scale that keeps the law's upper decile: this spares a fit of the
    scale for each.
    """
    squared_scale = _likeliest_squared_scale(squares, shares, start)
    matched_quantile = special.stdtrit(start.freedom, _MATCHED_LEVEL)
    squared_scales = squared_scale * (matched_quantile / _MATCHED_QUANTILES) ** 2
    best = np.argmax(_mean_log_likelihoods(squares, shares, _FREEDOMS, squared_scales))
    return Student(float(_FREEDOMS[best]), squared_scales[best])


def _likeliest_squared_scale(squares: Floats, shares: Floats, start: Student) -> float:
    """Solve ``mean(u e²) = 1`` for ``σ²``, by lengthened EM steps ``σ² <- σ² mean(u e²)**k``."""
    least = LEAST_SCALE**2
    squared_scale = max(start.squared_scale, least)
    for _ in range(_MOST_ITERATIONS):
        weights = robust_weights(squares / squared_scale, start.freedom)
        factor = float(shares @ (weights * squares / squared_scale))
        squared_scale = max(squared_scale * factor**_OVER_RELAXATION, least)
        if abs(factor - 1) < _TOLERANCE or squared_scale == least:
            break
    return squared_scale


def _mean_log_likelihoods(
    squares: Floats, shares: Floats, freedoms: Floats, squared_scales: Floats
) -> Floats:
    """Return the mean of ``l`` under each of several laws."""
    widths = freedoms * squared_scales
    log_normaliser = -special.betaln(0.5, freedoms / 2) - np.log(widths) / 2
    mean_log_kernel = np.log(1 + squares / widths[:, None]) @ shares
    return log_normaliser - (freedoms + 1) / 2 * mean_log_kernel
