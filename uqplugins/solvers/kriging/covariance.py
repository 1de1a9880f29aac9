"""The prior covariance of a function of coordinates that are of order one.

    k(a, b) = level + slope_variance * a·b + variance * matern(r),
    r² = sum_j ((a_j - b_j) / length_j)²,
    matern(r) = (1 + √5 r + 5 r² / 3) exp(-√5 r).

The first two terms are the covariance of a plane with independent normal coefficients. So far from
the data, a posterior mean returns to a plane, and never grows faster.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.gaussian_process.kernel import matern, matern_decay

SMOOTHNESS = 2.5  # Matérn's ν: twice differentiable, and yet able to follow a kink.
LEVEL_VARIANCE = 4.0  # Of the plane's constant. It leaves the mean of values of order one free.
# This share of each point's own variance is added to it as white noise, so that rounding cannot
# make a covariance matrix indefinite.
JITTER = 1e-10

_CELLS_AT_ONCE = 12_000


def squared_distances(A: Floats, B: Floats, lengths: Floats) -> Floats:
    """Return ``r²`` (m, n) between the points ``A`` (m, d) and ``B`` (n, d)."""
    from scipy.spatial.distance import cdist

    return cdist(A / lengths, B / lengths, "sqeuclidean")


def correlations(A: Floats, B: Floats, lengths: Floats) -> Floats:
    """Return ``matern(r)`` (m, n) between the points ``A`` (m, d) and ``B`` (n, d)."""
    values = squared_distances(A, B, lengths)
    for rows in _cached_rows(values):
        values[rows] = matern(values[rows], SMOOTHNESS)
    return values


def local_part(points: Floats, covariance: "Covariance") -> tuple[Floats, Floats]:
    """Return ``variance * matern(r)`` among the points, and its *decay* ``-2 d / d(r²)``."""
    local = squared_distances(points, points, covariance.lengths / np.sqrt(2 * SMOOTHNESS))
    decay = np.empty_like(local)
    for rows in _cached_rows(local):
        squares = local[rows]
        s = np.sqrt(squares)
        exponential = np.exp(np.log(covariance.variance) - s)
        first_terms = (1 + s) * exponential
        np.multiply(first_terms, 2 * SMOOTHNESS / 3, out=decay[rows])
        np.add(first_terms, squares * exponential * (1 / 3), out=local[rows])
    return local, decay


def _cached_rows(table: Floats) -> Iterator[slice]:
    """Cut a table into parts whose temporary arrays stay in the cache."""
    size = max(_CELLS_AT_ONCE // max(table.shape[1], 1), 1)
    return (slice(start, start + size) for start in range(0, len(table), size))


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
