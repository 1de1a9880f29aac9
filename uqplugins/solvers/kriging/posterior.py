"""The posterior of a Gaussian process, given noisy values at some points.

Its mean is a sum of covariances with *centres*. If these are all the points, it is exact.
Otherwise it is Snelson and Ghahramani's sparse approximation (FITC): a regression on the values at
the centres, in which what they leave unknown at a point is added to that point's noise. Time and
memory then grow linearly with the points.

The prior has mean zero. Its covariance is that of a random plane plus a Matérn process:

    k(a, b) = constant + slope_variance * a·b + variance * correlation(a, b).

The *jitter*, a tiny share of ``k(u, u)``, is added as noise to keep matrices positive definite.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats, Ints
from uqplugins.chunking import chunks
from uqplugins.solvers.kriging.centres import pivots
from uqplugins.solvers.kriging.covariance import JITTER, Covariance, correlation_slopes
from uqplugins.solvers.triangles import inverse_triangle

MOST_EXACT = 2000  # Points. Past this many, `choose_centres` always leaves some out.
# The centres leave no point a variance above this share of its noise, if they can.
_TOLERANCE = 2e-3
_MOST_CANDIDATES = 3000  # The points among which centres are chosen.
_MOST_WORK = 4e10  # Of points * centres², which limits the centres,
_CENTRES_ALWAYS_ALLOWED = 500  # but not below this number.
_ROWS_AT_ONCE = 1024
_LEAST_FREE_SHARE = 1e-6  # A floor on 1 - leverage, for points that a sparse fit interpolates.


class Observations(NamedTuple):
    """Values of the process plus independent normal noise."""

    points: Floats  # (n, d)
    values: Floats
    noise: Floats  # Their variances.


class LeftOut(NamedTuple):
    """The posterior of the process at each point, given the values at all the others."""

    means: Floats
    variances: Floats


class Posterior(ABC):
    """The process given the ``data``. Its mean is ``sum_i weights_i k(centre_i, u)``."""

    covariance: Covariance
    data: Observations
    centres: Floats
    weights: Floats
    _factor: Floats  # A lower Cholesky factor, of a matrix at the centres.

    @abstractmethod
    def left_out(self) -> LeftOut:
        """Return the leave-one-out posteriors at the data's points."""

    def mean_gradients(self, points: Floats) -> Floats:
        """Return the derivatives (rows, d) of the posterior mean, at a few points (rows, d)."""
        prior = self.covariance
        of_plane = prior.slope_variance * (self.weights @ self.centres)
        of_centres = self.weights @ correlation_slopes(self.centres, points, prior.lengths)
        return of_plane + prior.variance * of_centres.T

    def variance(self, points: Floats) -> Floats:
        """Return the posterior variance of the process at each of the points (rows, d)."""
        parts = [self._variance(points[rows]) for rows in chunks(len(points), _ROWS_AT_ONCE)]
        return np.concatenate(parts)

    @abstractmethod
    def _variance(self, points: Floats) -> Floats:
        """Return `variance` at a chunk of points."""

    def _whitened(self, points: Floats) -> Floats:
        """Return ``factor⁻¹ k(centres, points)``, of shape (centres, rows)."""
        return _solve_lower(self._factor, self.covariance(points, self.centres).T)

    def _unexplained(self, points: Floats, whitened: Floats) -> Floats:
        """Return the prior variances, less the squared norms of the ``whitened`` covariances."""
        return np.maximum(self.covariance.diagonal(points) - _squared_norms(whitened), 0.0)


def choose_centres(covariance: Covariance, points: Floats, noise: Floats) -> Floats:
    """Return centres that carry nearly all that data of these ``noise`` variances can tell.

    The candidates are up to `_MOST_CANDIDATES` points, from all along the list. Given the
    centres, none keeps a variance above ``_TOLERANCE * noise + jitter``, as far as their number
    allows. Each is rescaled so that its bound is `_TOLERANCE`; Cholesky's method with pivoting then
    takes the least known one each time. If the centres are half the points or more, and these at
    most `MOST_EXACT`, return all the points: the exact posterior is then no slower.
    """
    count = len(points)
    spread_out = _candidate_rows(count)
    candidates = points[spread_out]
    deviations = np.sqrt(noise[spread_out] + JITTER * covariance.diagonal(candidates) / _TOLERANCE)
    in_noise_units = covariance(candidates, candidates) / np.outer(deviations, deviations)
    affordable = np.clip(np.sqrt(_MOST_WORK / count), _CENTRES_ALWAYS_ALLOWED, MOST_EXACT)
    chosen = pivots(in_noise_units, _TOLERANCE, most=int(affordable))
    return points if count <= min(2 * len(chosen), MOST_EXACT) else candidates[chosen]


def _candidate_rows(count: int) -> Ints:
    """Return all the rows, or one from each of `_MOST_CANDIDATES` equal stretches of them.

    Its place there is irregular, since a fixed stride could meet only one level of a grid.
    """
    if count <= _MOST_CANDIDATES:
        return np.arange(count)
    edges = np.arange(_MOST_CANDIDATES + 1) * count // _MOST_CANDIDATES
    return np.random.default_rng(0).integers(edges[:-1], edges[1:])


def condition(covariance: Covariance, data: Observations, centres: Floats) -> Posterior:
    """Return the posterior: the exact one if the ``centres`` are the data's points."""
    if np.array_equal(centres, data.points):
        return ExactPosterior(covariance, data)
    return SparsePosterior(covariance, data, centres)


class ExactPosterior(Posterior):
    """With ``K`` the covariance matrix of the noisy values ``t``, the weights are ``K⁻¹ t``."""

    def __init__(self, covariance: Covariance, data: Observations) -> None:
        self.covariance = covariance
        self.data = data
        self.centres = data.points
        self._factor = _cholesky(covariance.matrix(data.points, data.noise))
        self.weights = linalg.cho_solve((self._factor, True), data.values, check_finite=False)

    def left_out(self) -> LeftOut:
        """A value errs by ``weight_i / K⁻¹_ii``, with the variance ``1 / K⁻¹_ii`` (Dubrule)."""
        root = inverse_triangle(self._factor.copy(order="F"))
        precisions = np.vecdot(root.T, root.T)
        means = self.data.values - self.weights / precisions
        return LeftOut(means, np.maximum(1 / precisions - self.data.noise, 0.0))

    def _variance(self, points: Floats) -> Floats:
        return self._unexplained(points, self._whitened(points))


class SparsePosterior(Posterior):
    """A regression on the features ``φ(u) = L⁻¹ k(centres, u)``.

    ``L Lᵀ`` is the centres' covariance matrix, so that the coefficients have the prior N(0, I). The
    *remainder* ``k(u, u) - |φ(u)|²`` is the variance that the features miss. With ``D`` the noise
    plus the remainder, the coefficients have the posterior precision ``A = I + φ D⁻¹ φᵀ`` and the
    mean ``A⁻¹ φ D⁻¹ t``.
    """

    def __init__(self, covariance: Covariance, data: Observations, centres: Floats) -> None:
        self.covariance = covariance
        self.data = data
        self.centres = centres
        self._factor = _cholesky(covariance.matrix(centres))

        precision = np.eye(len(centres))
        moments = np.zeros(len(centres))
        for rows in chunks(len(data.points), _ROWS_AT_ONCE):
            features = self._whitened(data.points[rows])
            deviations = np.sqrt(self._total_noise(rows, features))
            scaled = features / deviations
            precision += scaled @ scaled.T
            moments += scaled @ (data.values[rows] / deviations)
        self._precision_factor = _cholesky(precision)
        self._mean = linalg.cho_solve((self._precision_factor, True), moments, check_finite=False)
        self.weights = linalg.solve_triangular(self._factor, self._mean, lower=True, trans="T")

    def left_out(self) -> LeftOut:
        """At leverage h, a value errs by ``residual / (1 - h)``, of variance ``D / (1 - h)``."""
        points, values, noise = self.data
        means = np.empty(len(points))
        variances = np.empty(len(points))
        for rows in chunks(len(points), _ROWS_AT_ONCE):
            features = self._whitened(points[rows])
            total_noise = self._total_noise(rows, features)
            leverages = self._regression_variance(features) / total_noise
            free_share = np.maximum(1 - leverages, _LEAST_FREE_SHARE)
            residuals = values[rows] - self._mean @ features
            means[rows] = values[rows] - residuals / free_share
            variances[rows] = total_noise / free_share - noise[rows]
        return LeftOut(means, variances)

    def _variance(self, points: Floats) -> Floats:
        features = self._whitened(points)
        return self._regression_variance(features) + self._unexplained(points, features)

    def _regression_variance(self, features: Floats) -> Floats:
        """Return ``φᵀ A⁻¹ φ`` for each column of features."""
        return _squared_norms(_solve_lower(self._precision_factor, features))

    def _total_noise(self, rows: slice, features: Floats) -> Floats:
        """Return ``D`` at some of the data, with the jitter that an exact fit would have."""
        points = self.data.points[rows]
        jitter = JITTER * self.covariance.diagonal(points)
        return self.data.noise[rows] + self._unexplained(points, features) + jitter


def _cholesky(matrix: Floats) -> Floats:
    return linalg.cholesky(matrix, lower=True, check_finite=False)


def _solve_lower(factor: Floats, right_side: Floats) -> Floats:
    return linalg.solve_triangular(factor, right_side, lower=True, check_finite=False)


def _squared_norms(columns: Floats) -> Floats:
    return np.einsum("ij,ij->j", columns, columns)
