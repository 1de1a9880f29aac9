"""The marginal likelihood of pooled runs, with its gradient and its information.

The sites' means are ``t ~ N(0, K)``, where ``K`` is the prior covariance plus each mean's noise
variance ``σ² / W``. The log of ``σ²`` is a linear combination of given *noise terms*. The runs'
scatter about their site's mean adds a term of its own, in `_of_scatters`.

A *site* is a distinct point. Its runs have the total weight ``W``, the weighted sum of squares
``scatter`` about their mean, and ``freedom`` degrees of freedom. The prior covariance is

    k(a, b) = LEVEL_VARIANCE + slope_variance * a·b + variance * matern(r),

where ``r² = sum_j ((a_j - b_j) / length_j)²``. Its *decay* is ``-2 dk / d(r²)``.

With ``α = K⁻¹ t``, a parameter that changes ``K`` at the rate ``K_j`` has the derivative

    (αᵀ K_j α - trace(K⁻¹ K_j)) / 2.

In place of the Hessian stands the *average information* ``(K_i α)ᵀ K⁻¹ (K_j α) / 2`` of Gilmour,
Thompson and Cullis (1995). It is never indefinite, and costs little beside ``K⁻¹``.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from uqplugins.aliases import Floats
from uqplugins.solvers.kriging.covariance import JITTER, LEVEL_VARIANCE, Covariance, local_part
from uqplugins.solvers.kriging.sites import Sites
from uqplugins.solvers.triangles import inverse_triangle

_LEAST_NOISE = 1e-14  # Added to σ², so that identical replications keep a finite likelihood.


class Parameters(NamedTuple):
    """What the likelihood depends on. Derivatives follow the order of `vector`."""

    log_lengths: Floats
    log_variance: float
    log_slope_variance: float
    noise: Floats  # The coefficients of the noise terms.

    def vector(self) -> Floats:
        """Return them all in one array."""
        return np.r_[self.log_lengths, self.log_variance, self.log_slope_variance, self.noise]

    def like(self, vector: Floats) -> "Parameters":
        """Return the parameters of these shapes whose `vector` is the given one."""
        d = len(self.log_lengths)
        return Parameters(vector[:d], vector[d], vector[d + 1], vector[d + 2 :])

    def covariance(self) -> Covariance:
        """Return the prior covariance of the function."""
        variance = float(np.exp(self.log_variance))
        slope_variance = float(np.exp(self.log_slope_variance))
        return Covariance(np.exp(self.log_lengths), variance, slope_variance)


class Likelihood(NamedTuple):
    """A log likelihood, up to a constant, and its local shape."""

    value: float
    gradient: Floats
    information: Floats


def likelihood(parameters: Parameters, sites: Sites, noise_terms: Floats) -> Likelihood:
    """Return the log likelihood of ``sites``, at which ``noise_terms`` is (sites, terms)."""
    covariance = parameters.covariance()
    varying_noise = np.exp(noise_terms @ parameters.noise)
    noise = varying_noise + _LEAST_NOISE
    log_noise_slopes = noise_terms * (varying_noise / noise)[:, None]

    of_means = _of_means(covariance, sites, noise / sites.weights, log_noise_slopes)
    of_scatters = _of_scatters(sites, noise, log_noise_slopes)
    others = len(covariance.lengths) + 2  # The scatters tell nothing of the covariance.
    return Likelihood(
        value=of_means.value + of_scatters.value,
        gradient=of_means.gradient + np.pad(of_scatters.gradient, (others, 0)),
        information=of_means.information + np.pad(of_scatters.information, (others, 0)),
    )


def _of_means(
    covariance: Covariance, sites: Sites, noise: Floats, log_noise_slopes: Floats
) -> Likelihood:
    """Return the part of the sites' means, whose noise variances are ``noise``.

    Passes over whole matrices take most of the time, and so are few and in place.
    """
    points = sites.points
    slope_variance = covariance.slope_variance
    local, decay = local_part(points, covariance)
    plane = np.column_stack([np.ones(len(points)), points])
    plane_variances = np.r_[LEVEL_VARIANCE, np.full(points.shape[1], slope_variance)]
    K = (plane * plane_variances) @ plane.T
    K += local
    local_jitter = JITTER * covariance.variance
    linear_jitter = JITTER * slope_variance * np.sum(points**2, axis=1)
    K[np.diag_indices_from(K)] += noise + local_jitter + linear_jitter + JITTER * LEVEL_VARIANCE

    factor = linalg.cholesky(K.T, lower=True, overwrite_a=True, check_finite=False)
    half_log_determinant = np.log(np.diag(factor)).sum()
    root = inverse_triangle(factor)
    whitened_means = root @ sites.means
    alpha = root.T @ whitened_means
    value = -(whitened_means @ whitened_means) / 2 - half_log_determinant

    # For a log length, K_j = decay * (z_j - z_j')², in the coordinates z over their lengths.
    z = points / covariance.lengths
    noise_slopes = noise[:, None] * log_noise_slopes  # Each column is the diagonal of a K_j.
    changes = np.column_stack(  # The vectors K_j α.
        [
            _times_squared_differences(decay, z, alpha),
            local @ alpha + local_jitter * alpha,
            slope_variance * points @ (alpha @ points) + linear_jitter * alpha,
            noise_slopes * alpha[:, None],
        ]
    )
    whitened = root @ changes
    of_plane = slope_variance * np.sum((root @ points) ** 2)

    # LAPACK gives one triangle of K⁻¹, which is half of a symmetric sum, but for the diagonal.
    triangle = lapack.dlauum(root, lower=True, overwrite_c=True)[0].T
    diagonal = np.diag(triangle)
    of_local = 2 * np.vdot(triangle, local) + (local_jitter - covariance.variance) * diagonal.sum()
    decay *= triangle
    traces = np.r_[  # Of K⁻¹ K_j.
        2 * _times_squared_differences(decay, z, np.ones(len(z))).sum(axis=0),
        of_local,
        of_plane + linear_jitter @ diagonal,
        diagonal @ noise_slopes,
    ]
    gradient = (alpha @ changes - traces) / 2
    return Likelihood(float(value), gradient, information=whitened.T @ whitened / 2)


def _of_scatters(sites: Sites, noise: Floats, log_noise_slopes: Floats) -> Likelihood:
    """Return ``-sum(freedom * log σ² + scatter / σ²) / 2``, in the noise's coefficients alone."""
    squares = sites.scatters / noise
    value = -np.sum(sites.freedoms * np.log(noise) + squares) / 2
    gradient = (squares - sites.freedoms) / 2 @ log_noise_slopes
    # The mean of the observed information about log σ² and the expected one.
    informations = (squares + np.maximum(sites.freedoms, 0.0)) / 4
    information = (log_noise_slopes.T * informations) @ log_noise_slopes
    return Likelihood(float(value), gradient, information)


def _times_squared_differences(matrix: Floats, z: Floats, vector: Floats) -> Floats:
    """Return ``sum over b of matrix[a, b] (z[a, j] - z[b, j])² vector[b]``, of shape (a, j).

    Expanding the square turns it into a matrix product, with no array of differences.
    """
    column = vector[:, None]
    products = matrix @ np.hstack([column, z * column, z**2 * column])
    plain, once, twice = np.hsplit(products, [1, 1 + z.shape[1]])
    return z**2 * plain - 2 * z * once + twice
