"""The normal priors on the coefficients of ``l3`` and ``l4``, and how the evidence sets them.

These are the tail shapes of a generalized lambda law, and the evidence is the marginal likelihood.
The *first stage* is the earlier fit of the location and the scale alone.

A shape's coefficients count from the shape of a normal law: first the constant, then the slopes.
The deviations below are empirical. Smaller ones steady a fit to few runs, and larger ones let
it follow skew and heavy tails sooner.
"""

from dataclasses import replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.priors import Hyperprior, learn_prior
from uqplugins.emulators.glam.joint_fit import JointFit
from uqplugins.emulators.glam.parameters import PerParameter
from uqplugins.emulators.location_scale.state import LocationScaleFit
from uqplugins.solvers.triangles import inverse_triangle

_FIRST_SLOPE_DEVIATION = 0.015  # In the first maximisation, before any prior is learnt.

# The hyperprior: the likeliest prior deviations, and the spread of their log variances.
_CONSTANT_DEVIATION = 0.025
_SLOPE_DEVIATION = 0.005
_CONSTANT_LOG_SPREAD = 4.0
_SLOPE_LOG_SPREAD = 3.5

_EVIDENCE_STEPS = 12
_LEAST_EIGENVALUE = 1e-12


def largest_log_variance(first_stage: LocationScaleFit) -> float:
    """Return ``-log(2 k)``, where ``k`` counts the effective coefficients of location and scale.

    Under a law with sharp edges, each of these overfits by about one unit of log likelihood. At
    this variance a shape pays ``k`` times its squared departure: so the uniform law, which
    departs by about one, pays for what it would gain by overfitting.

    A coefficient counts as far as it is ``determined``: 1 - posterior variance / prior variance.
    """
    of_location = first_stage.location.posterior.determined.sum()
    of_scale = first_stage.scale.posterior.determined.sum()
    return -np.log(2 * (of_location + of_scale))


def first_log_variances(terms: int, ceiling: float) -> Floats:
    """Return a shape's first prior: as wide as allowed on the constant, and narrow on slopes."""
    return np.r_[ceiling, np.full(terms - 1, np.log(_FIRST_SLOPE_DEVIATION**2))]


def with_learnt_shape_priors(fit: JointFit, information: Floats, ceiling: float) -> JointFit | None:
    """Return ``fit`` under the shapes' priors of the highest evidence; None if it is no maximum.

    ``information`` is minus the Hessian of the log likelihood, in all the coefficients. By
    Laplace's approximation their posterior is normal, with the precision ``information + V⁻¹``
    for the prior variances ``V``. No log variance is raised above ``ceiling``.
    """
    posterior_precision = information + np.diag(np.exp(-np.concatenate(fit.log_variances)))
    # The coefficients differ by orders of magnitude: work on a matrix with a unit diagonal.
    units = np.sqrt(np.abs(np.diag(posterior_precision)))
    try:
        factor = np.linalg.cholesky(posterior_precision / np.outer(units, units))
    except np.linalg.LinAlgError:
        return None
    root = inverse_triangle(factor) / units  # The posterior covariance is root.T @ root.

    def learnt(rows: slice, coefficients: Floats, log_variance: Floats) -> Floats:
        marginal = _marginal_precision(root[:, rows], units[rows])
        best = _best_log_variances(marginal, units[rows], coefficients, log_variance)
        return np.minimum(best, ceiling)

    rows = PerParameter(*fit.likelihood().slices)
    left = learnt(rows.left, fit.coefficients.left, fit.log_variances.left)
    right = learnt(rows.right, fit.coefficients.right, fit.log_variances.right)
    return replace(fit, log_variances=fit.log_variances._replace(left=left, right=right))


def _marginal_precision(root: Floats, units: Floats) -> Floats:
    """Invert ``root.T @ root``: some coefficients' precision, with the others integrated out."""
    unit_free_covariance = (root * units).T @ (root * units)
    return np.linalg.inv(unit_free_covariance) * np.outer(units, units)


def _best_log_variances(
    marginal: Floats, units: Floats, coefficients: Floats, log_variance: Floats
) -> Floats:
    """Return one shape's log variances that maximise the evidence times the hyperprior.

    Its posterior, of mean ``c`` and precision ``marginal``, is that of a linear regression with
    the Gram matrix ``G = marginal - V⁻¹`` and the right side ``(G + V⁻¹) c``.
    """
    # ``units`` are the coefficients' root precisions, by which the matrix is balanced.
    prior_precision = np.diag(np.exp(-log_variance))
    gram = _positive_part(marginal - prior_precision, units)
    right_side = (gram + prior_precision) @ coefficients
    hyperprior = _hyperprior(len(coefficients))
    posterior = learn_prior(gram, right_side, hyperprior, log_variance, steps=_EVIDENCE_STEPS)
    return posterior.log_variance


def _hyperprior(terms: int) -> Hyperprior:
    """Return the law of the log variances: the constant's moves alone, and the slopes' together.

    They are ``centre + features @ trend``, with a nearly standard normal ``trend`` of two parts.
    Each slope's also has a deviation of its own, from Student's law.
    """
    centre = np.full(terms, np.log(_SLOPE_DEVIATION**2))
    centre[0] = np.log(_CONSTANT_DEVIATION**2)
    features = np.zeros((terms, 2))
    features[0, 0] = _CONSTANT_LOG_SPREAD
    features[1:, 1] = _SLOPE_LOG_SPREAD
    return Hyperprior(centre, features)


def _positive_part(matrix: Floats, units: Floats) -> Floats:
    """Raise the negative eigenvalues of a symmetric matrix, in the given units, to about zero."""
    values, vectors = np.linalg.eigh(matrix / np.outer(units, units))
    vectors = vectors * units[:, None]
    return (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
