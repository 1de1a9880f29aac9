"""The prior covariance of a function of coordinates that are of order one.

    k(a, b) = level + slope_variance * a·b + variance * matern(r),
    r² = sum_j ((a_j - b_j) / length_j)²,
    matern(r) = (1 + √5 r + 5 r² / 3) exp(-√5 r).

The first two terms are the covariance of a plane with independent normal coefficients. So far from
the data, a posterior mean returns to a plane, and never grows faster.
"""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.gaussian_process.kernel import matern, matern_decay

SMOOTHNESS = 2.5  # Matérn's ν: twice differentiable, and yet able to follow a kink.
LEVEL_VARIANCE = 4.0  # Of the plane's constant. It leaves the mean of values of order one free.
# This share of each point's own variance is added to it as white noise, so that rounding cannot
# make a covariance matrix indefinite.
JITTER = 1e-10


def squared_distances(A: Floats, B: Floats, lengths: Floats) -> Floats:
    """Return ``r²`` (m, n) between the points ``A`` (m, d) and ``B`` (n, d)."""
    from scipy.spatial.distance import cdist

    return cdist(A / lengths, B / lengths, "sqeuclidean")


def correlations(A: Floats, B: Floats, lengths: Floats) -> Floats:
    """Return ``matern(r)`` (m, n) between the points ``A`` (m, d) and ``B`` (n, d)."""
    return matern(squared_distances(A, B, lengths), SMOOTHNESS)


def correlation_slopes(A: Floats, B: Floats, lengths: Floats) -> Floats:
    """Return the derivatives (d, m, n) of `correlations` in each coordinate of ``B``.

    With ``decay = -2 d matern / d(r²)``, they are ``decay * (a_j - b_j) / length_j²``.
    """
    decay = matern_decay(squared_distances(A, B, lengths), SMOOTHNESS)
    differences = A.T[:, :, None] - B.T[:, None, :]
    return decay * differences / lengths[:, None, None] ** 2


@dataclass(frozen=True, eq=False)
class Covariance:
    """The function ``k`` above."""

    lengths: Floats  # (d,)
    variance: float
    slope_variance: float

    def __call__(self, A: Floats, B: Floats) -> Floats:
        """Return the covariances (m, n) between the points ``A`` (m, d) and ``B`` (n, d)."""
        of_plane = LEVEL_VARIANCE + self.slope_variance * (A @ B.T)
        return of_plane + self.variance * correlations(A, B, self.lengths)

    def diagonal(self, A: Floats) -> Floats:
        """Return ``k(a, a)`` for each row of ``A``."""
        return LEVEL_VARIANCE + self.slope_variance * np.sum(A**2, axis=1) + self.variance

    def matrix(self, A: Floats, noise: Floats | float = 0.0) -> Floats:
        """Return the covariance matrix at ``A``, with the jitter and ``noise`` variances added."""
        matrix = self(A, A)
        np.fill_diagonal(matrix, (1 + JITTER) * self.diagonal(A) + noise)
        return matrix

    def coefficients(self, centres: Floats, weights: Floats) -> Floats:
        """Write ``sum_i weights_i k(centre_i, u)`` on the terms 1, each ``u_j``, and each Matérn.

        Return the coefficients of these 1 + d + len(centres) terms, in that order. A posterior mean
        is such a sum, and can so be evaluated as a linear combination of a basis.
        """
        constant = LEVEL_VARIANCE * weights.sum()
        slopes = self.slope_variance * (weights @ centres)
        return np.r_[constant, slopes, self.variance * weights]
