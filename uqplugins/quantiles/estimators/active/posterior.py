"""A fitted Gaussian process as a function of normal scores, with its moments over the input law.

The active quantile estimator reads it to place runs and to size intervals. All its values are
*latent* ones: the increasing transform of the output to which the process was fitted. The process
has coordinates of its own, to which the study's ``space`` maps the scores. *Normal scores*
``Z`` are the coordinates in which the input law is standard normal.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.quantiles.estimators.active.defensive_sample import defensive_sample
from uqplugins.quantiles.estimators.kriging import Kriging
from uqplugins.quantiles.estimators.study import Study

_POOL_SIZE = 2048
_POOL_WIDENING = 1.3  # Half of the pool is drawn so many times as wide as the first design.
# The two constants of `design_width`. They trade runs in the tail against runs in the body.
_BASE_VARIANCE = 1.1
_EXTRA_DIMENSIONS = 4
_TINY = 1e-300


def design_width(levels: Floats, dimension: int) -> float:
    """Return the standard deviation of the first design's scores, to reach the rarest level.

    A variance of ``1 + z² / d`` would add z² to their mean squared radius, where z is that level's
    normal score. The rule here is an empirical one of that form, which is milder for few inputs.
    """
    z = np.abs(special.ndtri(levels)).max()
    return float(np.sqrt(_BASE_VARIANCE + z**2 / (dimension + _EXTRA_DIMENSIONS)))


class Posterior:
    """The posterior of the latent function.

    Attributes
    ----------
    pool
        Weighted normal scores that stand for the input law, tails included: an importance sample,
        half from the standard normal law and half from a wider one.
    pool_means, pool_stds
        The posterior means and standard deviations at those scores.
    """

    def __init__(self, kriging: Kriging, study: Study) -> None:
        self.kriging = kriging
        self.process = kriging.process
        self._space = study.space

        dimension = study.space.dimension
        width = _POOL_WIDENING * design_width(study.levels, dimension)
        self.pool = defensive_sample(_POOL_SIZE, dimension, width, study.rng)
        self.pool_means = self.mean(self.pool.points)
        self.pool_stds = self.std(self.pool.points)

    def mean(self, scores: Floats) -> Floats:
        """Return the posterior means (n,), at normal scores (n, d)."""
        return self.process.mean(self._space.of_scores(scores))

    def std(self, scores: Floats) -> Floats:
        """Return the posterior standard deviations (n,), at normal scores (n, d)."""
        return self.process.std(self._space.of_scores(scores))

    def covariance(self, scores: Floats) -> Floats:
        """Return the posterior covariance (n, n), at normal scores (n, d)."""
        return self.process.covariance(self._space.of_scores(scores))

    def mean_gradient(self) -> Floats:
        """Return ``E[∇m(Z)]`` (d,) for the posterior mean m: a direction to integrate along.

        By Stein's lemma it is ``Cov(m(Z), Z)``, which the pool estimates. A tiny term gives even a
        flat mean a direction.
        """
        weights = self.pool.weights
        centred = self.pool_means - weights @ self.pool_means
        return (weights * centred) @ self.pool.points + _TINY
