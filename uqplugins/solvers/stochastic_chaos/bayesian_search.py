"""Bayesian optimisation in one variable: where to try a costly function next."""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.solvers.gaussian_process.kernel import Kernel
from uqplugins.solvers.gaussian_process.process import GaussianProcess

_GRID = np.linspace(-1, 1, 201)
# A Matérn 5/2 process about a quadratic trend, for values of order one on (-1, 1). The parameters
# are its length, the variances of the trend's two parts, and a nugget for the values' rounding.
_KERNEL = Kernel(smoothness=2.5, parameters=np.log([1.0, 1.0, 1.0, 1e-6]))


def next_trial(tried: Floats, values: Floats, least_gain: float) -> float | None:
    """Return the point within the range ``tried`` that is expected to raise the best value most.

    With the mean ``m`` and the deviation ``s`` of a Gaussian process through the ``values``, that
    *expected improvement* is ``s (t Φ(t) + φ(t))``, where ``t = (m - best) / s``. Return None if
    it is nowhere above ``least_gain``.
    """
    middle = (tried.max() + tried.min()) / 2
    half_range = np.ptp(tried) / 2
    spread = values.std()
    if not (half_range > 0 and spread > 0):
        return None
    points = (tried[:, None] - middle) / half_range
    process = GaussianProcess(_KERNEL, points, (values - values.max()) / spread)
    deviations = process.std(_GRID[:, None])
    t = process.mean(_GRID[:, None]) / deviations
    gains = spread * deviations * (t * special.ndtr(t) + np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi))
    if gains.max() <= least_gain:
        return None
    return float(middle + half_range * _GRID[gains.argmax()])
