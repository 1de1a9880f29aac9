"""Gaussian priors on the coefficients of a regression, with variances learnt from the evidence.

Coefficient ``k`` has the prior ``N(0, v_k)``, and the log variances have a prior of their own:

    log v = centre + features @ trend + deviation.

All terms share the trend, so that what the data say of some terms carries over to similar ones.
Each term has its own deviation, whose heavy tails let a lone important term stand out.

The data enter through the normal equations. For terms ``B`` (terms, rows), targets ``y`` and
noise precisions ``W``, these have ``gram = B W B'`` and ``moments = B W y``. The *evidence* is the
likelihood of ``y`` with the coefficients integrated out.
The formulas are derived in docs/methods/chaos.md.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.triangles import inverse_triangle
from uqplugins.solvers.variance_search import VarianceSearch


class ExpectedVariances(NamedTuple):
    """The log variance that a term is expected to have, before any data are seen."""

    linear_term: float  # That of a linear term. The other fields are added to it:
    per_input: float  # for each input after the term's first,
    per_degree: float  # for each degree above 1 in an input,
    per_log_degree: float  # and for the log of the degree in each input.


# Empirical choices for targets of order one, in regressions of where an output's law lies (its
# location) and of how widely it spreads (its scale). A scale is expected to be simpler.
LOCATION_VARIANCES = ExpectedVariances(
    linear_term=-3.0, per_input=-3.5, per_degree=-1.0, per_log_degree=-1.0
)
SCALE_VARIANCES = ExpectedVariances(
    linear_term=-4.5, per_input=-5.0, per_degree=-1.0, per_log_degree=-4.0
)
_CONSTANT_LOG_VARIANCE = np.log(100.0)  # Wide enough to leave the constant free.

# The prior standard deviations of the trend's parts, in log variance. They are empirical too:
# larger ones follow the data sooner, and their noise as well.
_SHIFT_STD = 3.0  # Of a shift of all terms.
_DECAY_STDS = (1.5, 1.0, 1.5)  # Of changes to per_input, per_degree and per_log_degree.
_RELEVANCE_STD = 2.0  # Of a shift of the terms that hold one input.
_SMOOTHNESS_STD = 0.5  # Of a change to per_log_degree in one input.

# The search, which moves in log variance.
_LARGEST_STEP = 4.0  # Bounds the step that is taken, by the trend and the deviation together.
_CONVERGED_STEP = 0.02
_LEAST_LOG_VARIANCE = -120.0  # Far below rounding, yet far from underflow.
_LARGEST_SIGNAL_TO_NOISE = 1e13  # Of v_k gram_kk: beyond it, Cholesky's method loses the prior.

_RIDGES = (0.0, 1e-13, 1e-10, 1e-7)  # Shares by which a diagonal is raised, until it factorises.
_LEAST_DETERMINED = 1e-12  # Rounding could take the share to zero, and it is divided by.
_TINY = 1e-300  # Keeps a term that vanishes on the design from dividing by zero.


class Hyperprior(NamedTuple):
    """The prior of the log variances, ``centre + features @ trend + deviation``.

    Term 0 is the constant, and has no deviation.
    """

    centre: Floats  # (terms,)
    features: Floats  # (terms, parts of the trend), scaled for a trend of order one.


class Posterior(NamedTuple):
    """The Gaussian posterior of the coefficients, for given prior variances ``V``."""

    mean: Floats  # (terms,)
    root: Floats  # (terms, terms): the covariance is ``root.T @ root``.
    # (terms,): 1 - posterior variance / prior variance. It runs from 0, where the prior sets a
    # coefficient, to 1, where the data do. Its sum is the effective number of coefficients.
    determined: Floats
    log_determinant: float  # log |I + V gram|


class LearntPosterior(NamedTuple):
    """The Gaussian posterior of the coefficients, with the prior variances that were learnt."""

    mean: Floats  # (terms,)
    root: Floats  # (terms, terms): the covariance is ``root.T @ root``.
    log_variance: Floats  # (terms,): the learnt log variances of the prior, not of the posterior.
    trend: Floats  # The learnt weights of `Hyperprior.features`.
    determined: Floats  # (terms,): 1 - posterior variance / prior variance.
    # The price of the fit's complexity. The log likelihood at ``mean``, minus this, is the log
    # evidence plus the log prior of the trend and the deviations, which is 0 where they vanish.
    occam_penalty: float


def structured_prior(indices: Ints, expected: ExpectedVariances = LOCATION_VARIANCES) -> Hyperprior:
    """Return the prior of the terms whose degrees in each input are ``indices`` (terms, inputs).

    Its centre is ``expected``. The trend can shift all terms, change the three rates of decay,
    and, for each input, shift the terms that hold it and change their decay with its degree.
    """
    involved = indices > 0
    input_count = involved.sum(axis=1)
    extra_degrees = np.maximum(indices - 1, 0)
    log_degrees = np.log1p(extra_degrees)
    complexity = np.column_stack(
        [input_count - 1, extra_degrees.sum(axis=1), log_degrees.sum(axis=1)]
    )
    decays = (expected.per_input, expected.per_degree, expected.per_log_degree)
    centre = expected.linear_term + complexity @ decays
    features = np.column_stack(
        [
            np.full(len(indices), _SHIFT_STD),
            complexity * _DECAY_STDS,
            np.where(involved, _RELEVANCE_STD, 0.0),
            _SMOOTHNESS_STD * log_degrees,
        ]
    )
    constant = input_count == 0
    centre[constant] = _CONSTANT_LOG_VARIANCE
    features[constant] = 0.0
    return Hyperprior(centre, features)


def condition(gram: Floats, moments: Floats, log_variance: Floats) -> Posterior:
    """Return the posterior of coefficients whose priors are ``N(0, exp(log_variance))``.

    With the priors' standard deviations in a diagonal ``D``, and ``L L' = I + D gram D``, the
    covariance is ``(gram + D^-2)^-1 = (L^-1 D)' (L^-1 D)``. This form survives a vanishing prior
    variance. The mean is the covariance times ``moments``.
    """
    prior_stds = np.exp(log_variance / 2)
    factor = _cholesky_with_identity(gram, prior_stds)
    log_determinant = 2 * np.log(factor.diagonal()).sum()
    root = inverse_triangle(factor)
    variance_ratios = np.vecdot(root.T, root.T)  # Posterior over prior.
    root *= prior_stds
    determined = np.maximum(1 - variance_ratios, _LEAST_DETERMINED)
    return Posterior(root.T @ (root @ moments), root, determined, log_determinant)


def _cholesky_with_identity(gram: Floats, stds: Floats) -> Floats:
    """Return the lower Cholesky factor of ``I + D gram D``."""
    for ridge in _RIDGES:  # Rounding can make a singular design indefinite.
        matrix = np.multiply(gram, stds, order="C")
        matrix *= stds[:, None]
        diagonal = matrix.reshape(-1)[:: len(matrix) + 1]  # A view.
        diagonal += 1.0
        if ridge:
            diagonal *= 1 + ridge
        # The transpose is the same matrix, in the order that LAPACK need not copy.
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if not failed:
            return factor
    raise ArithmeticError("The regression's normal equations are not finite.")


def learn_prior(
    gram: Floats, moments: Floats, prior: Hyperprior, log_variance: Floats, steps: int
) -> LearntPosterior:
    """Move the log variances towards their mode, and return the coefficients' posterior there.

    The mode maximises the log evidence plus the log density of the trend and the deviations.
    The search starts from ``log_variance``, and takes at most ``steps`` of Newton's steps.
    """
    ceiling = np.log(_LARGEST_SIGNAL_TO_NOISE / (gram.diagonal() + _TINY))
    search = VarianceSearch(prior.centre, prior.features.T)
    for number in range(steps + 1):  # One pass more, for the posterior after the last step.
        log_variance = np.minimum(np.maximum(log_variance, _LEAST_LOG_VARIANCE), ceiling)
        fit = condition(gram, moments, log_variance)
        squares = fit.mean**2 * np.exp(-log_variance)  # In units of the prior variances.
        target = search.target(log_variance, squares, fit.determined)
        if number == steps:
            break
        step = np.minimum(np.maximum(target - log_variance, -_LARGEST_STEP), _LARGEST_STEP)
        # A step counts only as far as the data determine its term.
        if np.abs(step * fit.determined).max() < _CONVERGED_STEP:
            break
        log_variance = log_variance + step
    penalty = (squares.sum() + fit.log_determinant + search.deviance()) / 2
    return LearntPosterior(fit.mean, fit.root, log_variance, search.trend, fit.determined, penalty)
