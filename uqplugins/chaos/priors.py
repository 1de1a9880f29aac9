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
# The trend's prior is standard normal up to here, and has power tails beyond, because nearly
# exact data need far steeper decays than noisy ones.
_TREND_NORMAL_RANGE = 2.0
# A deviation follows Student's law, of this scale and these degrees of freedom.
_DEVIATION_SCALE = 0.6
_DEVIATION_FREEDOM = 3.0

# The search, which moves in log variance.
_FIRST_REWEIGHTINGS = 3  # The first step has no earlier one to take its weights from.
_LARGEST_LONE_STEP = 3  # Bounds slope / curvature: a term's step by its evidence alone.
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
    factor = _cholesky_with_identity(gram * prior_stds * prior_stds[:, None])
    inverse, _ = lapack.dtrtri(factor, lower=True)
    root = inverse * prior_stds
    variance_ratios = np.einsum("ij,ij->j", inverse, inverse)  # Posterior over prior.
    return Posterior(
        mean=root.T @ (root @ moments),
        root=root,
        determined=np.clip(1 - variance_ratios, _LEAST_DETERMINED, 1.0),
        log_determinant=2 * np.log(np.diag(factor)).sum(),
    )


def _cholesky_with_identity(matrix: Floats) -> Floats:
    """Return the lower Cholesky factor of ``I + matrix``; the diagonal is overwritten."""
    diagonal = np.diag(matrix) + 1.0
    for ridge in _RIDGES:  # Rounding can make a singular design indefinite.
        np.fill_diagonal(matrix, diagonal * (1 + ridge))
        factor, failed = lapack.dpotrf(matrix, lower=True)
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
    ceiling = np.log(_LARGEST_SIGNAL_TO_NOISE / (np.diag(gram) + _TINY))
    weights = _GaussianWeights(np.ones(prior.features.shape[1]), np.ones(len(moments)))
    for number in range(steps + 1):  # One pass more, for the posterior after the last step.
        log_variance = np.clip(log_variance, _LEAST_LOG_VARIANCE, ceiling)
        fit = condition(gram, moments, log_variance)
        squares = fit.mean**2 * np.exp(-log_variance)  # In units of the prior variances.
        evidence = _local_evidence(squares, fit.determined)
        for _ in range(_FIRST_REWEIGHTINGS if number == 0 else 1):
            mode = _newton_step(prior, log_variance, evidence, weights)
            weights = _reweigh(mode)
        target = prior.centre + prior.features @ mode.trend + mode.deviation
        step = np.clip(target - log_variance, -_LARGEST_STEP, _LARGEST_STEP)
        # A step counts only as far as the data determine its term.
        if number == steps or np.abs(step * fit.determined).max() < _CONVERGED_STEP:
            break
        log_variance = log_variance + step
    penalty = (squares.sum() + fit.log_determinant + _deviance(mode, weights)) / 2
    return LearntPosterior(fit.mean, fit.root, log_variance, mode.trend, fit.determined, penalty)


class _LocalEvidence(NamedTuple):
    """The log evidence as ``slope * step - curvature * step**2 / 2`` in each log variance."""

    slope: Floats
    curvature: Floats


class _Mode(NamedTuple):
    """The likeliest parts of the log variances."""

    trend: Floats
    deviation: Floats


class _GaussianWeights(NamedTuple):
    """Centred Gaussians that stand in for the heavy-tailed priors during one step."""

    trend_precision: Floats
    deviation_variance: Floats


def _local_evidence(squares: Floats, determined: Floats) -> _LocalEvidence:
    """Return the log evidence's exact slopes, and curvatures that give steps of a good length.

    ``squares`` is ``mean**2 / v``, and the slope vanishes where its ratio to ``determined`` is 1.
    Above 1, the curvature makes a lone term step by ``log(ratio) / determined``. That reaches
    the evidence's peak as either the ratio or ``determined`` tends to 1. Below 1, the curvature
    is Fisher's information, ``determined**2 / 2``. Either is raised if the step would be too long.
    """
    slope = (squares - determined) / 2
    just_above_one = 1 + 1e-6  # At 1 itself the quotient below is 0 / 0.
    ratio = np.maximum(squares / determined, just_above_one)
    curvature = determined**2 * (ratio - 1) / np.log(ratio) / 2
    return _LocalEvidence(slope, np.maximum(curvature, np.abs(slope) / _LARGEST_LONE_STEP))


def _newton_step(
    prior: Hyperprior, log_variance: Floats, evidence: _LocalEvidence, weights: _GaussianWeights
) -> _Mode:
    """Maximise the local evidence around ``log_variance`` plus the Gaussians' log densities.

    With the curvatures ``h``, the slopes ``g`` at the prior's centre, the features ``F``, the
    deviations' variances ``a`` and the trend's precisions ``p``, the maximum has

        (F' diag(h / (1 + a h)) F + diag(p)) trend = F' g / (1 + a h),
        deviation = a (g - h F trend) / (1 + a h).
    """
    slope_at_centre = evidence.slope + evidence.curvature * (log_variance - prior.centre)
    damping = 1 / (1 + weights.deviation_variance * evidence.curvature)
    damped_slope = damping * slope_at_centre
    weighted_features = prior.features.T * (damping * evidence.curvature)
    system = weighted_features @ prior.features + np.diag(weights.trend_precision)
    trend = np.linalg.solve(system, prior.features.T @ damped_slope)
    deviation = weights.deviation_variance * (damped_slope - weighted_features.T @ trend)
    deviation[0] = 0.0  # The constant has none.
    return _Mode(np.asarray(trend, float), deviation)


def _reweigh(mode: _Mode) -> _GaussianWeights:
    """Return the Gaussians whose log densities have the true priors' slopes at ``mode``.

    This is the step of iteratively reweighted least squares.
    """
    trend_squares = mode.trend**2 + 1e-12  # A part of the trend may be exactly zero.
    spread = _DEVIATION_FREEDOM * _DEVIATION_SCALE**2
    return _GaussianWeights(
        trend_precision=np.minimum(_TREND_NORMAL_RANGE**2 / trend_squares, 1.0),
        deviation_variance=(spread + mode.deviation**2) / (_DEVIATION_FREEDOM + 1),
    )


def _deviance(mode: _Mode, weights: _GaussianWeights) -> float:
    """Return minus twice the log prior density of ``mode``, less its value at zero.

    A part ``t`` of the trend adds ``t²`` within the normal range ``r``, and
    ``r² (1 + log(t² / r²))`` beyond it. Both are ``p t² - r² log(p)``, for its precision ``p``.
    """
    spread = _DEVIATION_FREEDOM * _DEVIATION_SCALE**2
    of_deviations = (_DEVIATION_FREEDOM + 1) * np.log1p(mode.deviation**2 / spread).sum()
    precision = weights.trend_precision
    of_trend = np.sum(precision * mode.trend**2 - _TREND_NORMAL_RANGE**2 * np.log(precision))
    return of_deviations + of_trend
