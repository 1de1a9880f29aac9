"""Average several likelihood-ratio estimators of one density, with the weights of least variance.

Each is unbiased, and so is an average whose weights sum to one. If their covariance is ``Σ``, the
variance is least for the weights ``Σ⁻¹ 1 / (1ᵀ Σ⁻¹ 1)``. ``Σ`` is estimated from the same runs,
which leaves a bias that vanishes as they grow.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats

_NOISY = 0.3  # A relative error at which the plain estimator risks falling below zero.

# What is added to the diagonal of Σ, so that it can always be inverted.
_SHARE_OF_OWN_VARIANCE = 1e-9  # For estimators that are copies of each other.
_SHARE_OF_LARGEST_VARIANCE = 1e-30  # For one that does not vary.
_TINY = 1e-290  # For when none does.


@dataclass(frozen=True)
class RatioEstimator:
    """An estimator of the density at ``q``: the mean over runs of ``Σ_terms psi * 1{y <= q}``.

    ``y`` holds outputs, and ``psi`` the factors that integration by parts along an input gives
    them. Both have the shape (terms, runs). The first term has the runs' own outputs. Each further
    one belongs to an end of that input's support, and has the outputs at that end.

    With ``y = g(x)``, the inputs' density ``p``, and primes for derivatives along that input, the
    first ``psi`` is ``(log p)' / g' - g'' / g'²``. A further one is the input's own density over
    ``g'`` at that end, negated at the upper end.
    """

    y: Floats
    psi: Floats

    @cached_property
    def total_psi(self) -> Floats:
        """Each run's sum of ``psi``. Its mean is the density at infinity, which is zero."""
        return self.psi.sum(axis=0)

    def contributions(self, quantile: float) -> Floats:
        """Return what each run contributes to the mean, of shape (runs,)."""
        indicators = self.y <= quantile
        return np.sum(self.psi * indicators, axis=0)


class Average(NamedTuple):
    """A weighted average of estimators, at one quantile."""

    density: float
    standard_error: float
    weights: Floats  # (estimators,)
    contributions: Floats  # (runs,): the density is their mean.


def combine(estimators: list[RatioEstimator], quantile: float, *, always_centre: bool) -> Average:
    """Return the best average of ``estimators`` for the density at ``quantile``.

    In the upper tail nearly every indicator is one, so that all runs add noise to a small density.
    But ``Σ_terms psi`` has mean zero, and serves as a control variate: the indicator may be centred
    on its mean. Without ``always_centre``, that is done only where the plain estimator, which is
    Peng et al.'s, is too noisy.
    """
    contributions = np.array([estimator.contributions(quantile) for estimator in estimators])
    outputs = estimators[0].y[0]
    share_below = np.mean(outputs <= quantile)
    controls = np.array([estimator.total_psi for estimator in estimators])
    centred = _least_variance(contributions - share_below * controls)
    if always_centre:
        return centred
    plain = _least_variance(contributions)
    return plain if plain.standard_error < _NOISY * centred.density else centred


def _least_variance(contributions: Floats) -> Average:
    """Average the row means of ``contributions`` (estimators, runs), with the least variance."""
    estimators, runs = contributions.shape
    means = contributions.mean(axis=1)
    deviations = contributions - means[:, None]
    covariance = deviations @ deviations.T / runs
    ridge = (
        _SHARE_OF_OWN_VARIANCE * np.diag(covariance)
        + _SHARE_OF_LARGEST_VARIANCE * covariance.max()
        + _TINY
    )
    unscaled = np.linalg.solve(covariance + np.diag(ridge), np.ones(estimators))
    weights = np.asarray(unscaled / unscaled.sum(), float)
    variance = max(weights @ covariance @ weights, 0.0) / runs  # Rounding may go below zero.
    return Average(
        float(weights @ means), float(np.sqrt(variance)), weights, weights @ contributions
    )
