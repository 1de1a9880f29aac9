"""Choose the points, or *centres*, on which a Gaussian process is represented.

Cholesky's method with pivoting takes, one after another, the point whose value is least known from
those taken so far. A smooth process needs few of them, however many its data.
"""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.kriging.covariance import Covariance


def pivots(matrix: Floats, tolerance: float, most: int) -> Ints:
    """Return up to ``most`` rows of a covariance matrix, in the order in which they are taken.

    Given these, no other variable has a variance above ``tolerance``, unless ``most`` stops it.
    """
    _factor, order, rank, _status = lapack.dpstrf(matrix, tol=tolerance, lower=True)
    return order[: min(max(rank, 1), most)].astype(np.int64) - 1  # LAPACK counts from one.


def prior_draw(covariance: Covariance, centres: Floats, rng: np.random.Generator) -> Floats:
    """Return weights ``a`` such that ``sum_i a_i k(centre_i, u)`` is a draw from the prior.

    It is exact at the centres, and elsewhere the mean given those values. With ``K = L Lᵀ`` and
    standard normals ``ξ``, the weights ``L⁻ᵀ ξ`` give the values ``L ξ``.
    """
    factor = linalg.cholesky(covariance.matrix(centres), lower=True, check_finite=False)
    normals = rng.standard_normal(len(centres))
    return linalg.solve_triangular(factor, normals, lower=True, trans="T", check_finite=False)
