"""Ellipsoids of vectors of quantiles, and the one that the central limit theorem gives."""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats

# A correlation matrix with a smaller eigenvalue is singular but for rounding.
_LEAST_EIGENVALUE = 1e-12


class Ellipsoid(NamedTuple):
    """The points ``q`` with ``(q - centre) @ inv(shape) @ (q - centre) <= 1``."""

    centre: Floats  # (levels,)
    shape: Floats  # (levels, levels)

    def half_widths(self) -> Floats:
        """Return how far the ellipsoid extends from its centre, along each axis."""
        return np.sqrt(np.diag(self.shape))

    def root(self) -> Floats | None:
        """Return the Cholesky factor of `shape`, which maps the unit ball to the ellipsoid.

        An interval of no width gives None. With several levels, a flat ellipsoid is refused: ties
        can make one, when `shape` comes from the quantiles of batches of the sample.
        """
        half_widths = self.half_widths()
        if len(half_widths) == 1 and half_widths[0] == 0:
            return None
        if self._is_flat(half_widths):
            raise ValueError(
                "The batches' quantiles do not vary freely at all these levels, through ties or "
                'small batches, so they span no region. Use method="exact", or fewer levels.'
            )
        return np.asarray(np.linalg.cholesky(self.shape), float)

    def _is_flat(self, half_widths: Floats) -> bool:
        if half_widths.min() == 0:
            return True
        correlation = self.shape / np.outer(half_widths, half_widths)  # It has no units.
        return bool(np.linalg.eigvalsh(correlation).min() < _LEAST_EIGENVALUE)


def chi_square_ellipsoid(
    quantiles: Floats, levels: Floats, densities: Floats, size: int, confidence: float
) -> Ellipsoid:
    """Return the asymptotic confidence region around the sample quantiles of ``size`` runs.

    With the output's densities ``f_i`` at the quantiles of the levels ``p_i``, the estimates tend
    to a normal law of covariance ``(min(p_i, p_j) - p_i p_j) / (size f_i f_j)``. Their squared
    Mahalanobis distance from the truth is then chi-square, with one degree of freedom a level.
    """
    critical_value = special.chdtri(len(levels), 1 - confidence)
    shape = critical_value / size * _level_covariance(levels) / np.outer(densities, densities)
    return Ellipsoid(quantiles, shape)


def expected_coverage(levels: Floats, error_covariance: Floats, confidence: float) -> float:
    """Return about how often `chi_square_ellipsoid` holds, if its densities are noisy.

    Their relative errors ``e`` have the covariance ``R``. The distance is then that of
    ``(1 + e_i) Z_i``, where ``Z`` has the levels' covariance ``C``. So its mean grows from ``d`` to
    ``d + trace(C⁻¹ (C ∘ R))``, and its law is taken for a chi-square, stretched to that mean.
    """
    dimension = len(levels)
    covariance = _level_covariance(levels)
    stretch = 1 + np.trace(np.linalg.solve(covariance, covariance * error_covariance)) / dimension
    critical_value = special.chdtri(dimension, 1 - confidence)
    return float(special.chdtr(dimension, critical_value / stretch))


def _level_covariance(levels: Floats) -> Floats:
    return np.minimum.outer(levels, levels) - np.outer(levels, levels)
