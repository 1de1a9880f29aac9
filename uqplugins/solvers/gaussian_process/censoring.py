"""Condition a Gaussian process on censored values, which are known only to lie between bounds.

The exact posterior is not Gaussian. So the points are taken one at a time, and each is replaced by
the noisy observation that gives the same posterior mean and variance there (assumed density
filtering).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.solvers.gaussian_process.process import GaussianProcess

_UNINFORMATIVE = 0.98  # Bounds that leave this share of a point's variance are not worth a row.
_NODES = 121  # Of the quadrature over a truncated normal law.
_REACH = 6  # Of that quadrature from the law's mode, in standard deviations.


class Moments(NamedTuple):
    """The mean and the variance of a law."""

    mean: float
    variance: float


def condition_on_bounds(
    process: GaussianProcess, points: Floats, low: float, high: float
) -> GaussianProcess:
    """Return the process, given also that its values at ``points`` (m, d) are in [low, high].

    Truncation turns a value's law N(m, s²) into one of mean ``m + s a`` and variance ``s² v``.
    So would the observation ``m + s a / (1 - v)``, with a noise of variance ``s² v / (1 - v)``.
    The points whose means lie the most standard deviations outside the bounds are taken first.

    The process holds its nugget and its ``noise`` as multiples of its ``variance``. The result
    estimates that variance afresh, and gives the old values no noise but the nugget.
    """
    means = process.mean(points)
    covariance = process.covariance(points)
    violations = np.maximum(low - means, means - high) / np.sqrt(np.diag(covariance))

    rows = []
    observations = []
    noises = []
    for i in np.argsort(-violations):
        s = np.sqrt(max(covariance[i, i], process.variance * process.nugget))
        a, v = truncated_normal_moments((low - means[i]) / s, (high - means[i]) / s)
        if v < _UNINFORMATIVE:
            rows.append(i)
            observations.append(means[i] + s * a / (1 - v))
            noises.append(s**2 * v / (1 - v) / process.variance)
            # The other points follow by their regression on this one.
            means = means + covariance[i] * a / s
            covariance = covariance - np.outer(covariance[i], covariance[i]) * (1 - v) / s**2

    return GaussianProcess(
        process.kernel,
        np.r_[process.X, points[rows]],
        np.r_[process.y, observations],
        noise=np.r_[np.zeros(len(process.X)), noises],
    )


def truncated_normal_moments(low: float, high: float) -> Moments:
    """Return roughly the moments of a standard normal variable, given that it is in [low, high].

    A sum over a grid stays finite far in a tail, where the closed form is 0 / 0.
    """
    first = max(low, min(high, 0) - _REACH)
    last = min(high, max(low, 0) + _REACH)
    t = np.linspace(first, last, _NODES)
    weights = special.softmax(-(t**2) / 2)
    mean = weights @ t
    return Moments(float(mean), float(weights @ (t - mean) ** 2))
