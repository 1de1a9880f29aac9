"""Gaussian priors on chaos coefficients, with variances learnt from the evidence.

A term's log variance is a trend plus its own deviation. The trend falls with degree and with
interaction order, and has one relevance and one smoothness for each input, so that the terms
lend each other strength; the deviation lets a lone important term stand out.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from uqplugins.aliases import Floats, Ints

_DEVIATION, _FREEDOM = 0.6, 3.0  # Student's law of a term's log variance about the trend.
_FAR = 2.0  # Beyond this the trend's prior has power tails: nearly exact data need huge decays.
LOCATION = (-3.0, -3.5, -1.0, -1.0)
SCALE = (-4.5, -5.0, -1.0, -4.0)
_CONSTANT = np.log(100.0)  # Targets are of order one, so this leaves the constant free.
_SHARPEST = 1e13  # The largest ratio of prior to noise variance that Cholesky's method survives.


class Prior(NamedTuple):
    """The log variances are ``centre + features @ trend + deviation``; term 0 is the constant."""

    centre: Floats
    features: Floats  # Scaled so that the trend is standard normal.


class Posterior(NamedTuple):
    """The coefficients' law, at the log variances that the evidence favours."""

    mean: Floats
    root: Floats  # The covariance is ``root.T @ root``.
    log_variance: Floats
    trend: Floats
    determined: Floats  # From 0, where the prior sets a coefficient, to 1, where the data do.
    cost: float  # What the log evidence lacks of the log likelihood at ``mean``.


def structured_prior(indices: Ints, expected: tuple[float, ...] = LOCATION) -> Prior:
    """Return the prior of multi-indices.

    ``expected`` holds a linear term's log variance, and its change with each further input,
    each further degree, and the log of each degree.
    """
    involved = indices > 0
    order, excess = involved.sum(axis=1), np.maximum(indices - 1, 0)
    decays = np.column_stack([order - 1, excess.sum(axis=1), np.log1p(excess).sum(axis=1)])
    features = np.column_stack(
        [np.full(len(order), 3.0), decays * [1.5, 1.0, 1.5], 2.0 * involved, 0.5 * np.log1p(excess)]
    )
    centre = expected[0] + decays @ expected[1:]
    return Prior(np.where(order > 0, centre, _CONSTANT), features * (order > 0)[:, None])


def learn_prior(
    gram: Floats, moments: Floats, prior: Prior, log_variance: Floats, steps: int
) -> Posterior:
    """Climb the evidence of a regression with normal equations ``gram @ c = moments``."""
    ceiling = np.log(_SHARPEST / (np.diag(gram) + 1e-300))
    looseness, stiffness = np.ones(len(moments)), np.ones(prior.features.shape[1])
    for number in range(steps + 1):
        log_variance = np.clip(log_variance, -120.0, ceiling)
        mean, root, determined, log_determinant = condition(gram, moments, log_variance)
        surprise = mean**2 * np.exp(-log_variance)
        slopes = _evidence_slopes(surprise, determined)
        for _ in range(1 if number else 3):
            trend, deviation = _newton_step(prior, log_variance, looseness, stiffness, *slopes)
            stiffness = np.minimum(_FAR**2 / (trend**2 + 1e-12), 1.0)
            looseness = (_FREEDOM * _DEVIATION**2 + deviation**2) / (_FREEDOM + 1)
        step = np.clip(prior.centre + prior.features @ trend + deviation - log_variance, -4.0, 4.0)
        if number == steps or np.abs(step * determined).max() < 0.02:
            break
        log_variance = log_variance + step
    oddity = (_FREEDOM + 1) * np.log1p(deviation**2 / (_FREEDOM * _DEVIATION**2)).sum()
    oddity += np.sum(stiffness * trend**2 - _FAR**2 * np.log(stiffness))
    cost = (surprise.sum() + log_determinant + oddity) / 2
    return Posterior(mean, root, log_variance, trend, determined, cost)


def _newton_step(
    prior: Prior,
    log_variance: Floats,
    looseness: Floats,
    stiffness: Floats,
    slope: Floats,
    curvature: Floats,
) -> tuple[Floats, Floats]:
    """Return the trend and the deviations, given their prior precisions and variances."""
    damping = 1 / (1 + looseness * curvature)
    pull = damping * (slope + curvature * (log_variance - prior.centre))
    weighted = prior.features.T * (damping * curvature)
    trend = np.linalg.solve(weighted @ prior.features + np.diag(stiffness), prior.features.T @ pull)
    deviation = looseness * (pull - weighted.T @ trend)
    deviation[0] = 0.0
    return np.asarray(trend, float), deviation


class Conditioned(NamedTuple):
    """The coefficients' law given the data, for one prior."""

    mean: Floats
    root: Floats
    determined: Floats
    log_determinant: float


def condition(gram: Floats, moments: Floats, log_variance: Floats) -> Conditioned:
    """Return the posterior's mean and root, the share that the data set, and log|I + V G|."""
    deviations = np.exp(log_variance / 2)
    system = gram * deviations * deviations[:, None]
    diagonal = np.diag(system) + 1.0
    for ridge in (0.0, 1e-13, 1e-10, 1e-7):  # Rounding can make a singular design indefinite.
        np.fill_diagonal(system, diagonal * (1 + ridge))
        factor, failed = lapack.dpotrf(system, lower=True)
        if not failed:
            break
    else:
        raise ArithmeticError("The regression's normal equations are not finite.")
    inverse = lapack.dtrtri(factor, lower=True)[0]
    determined = np.clip(1 - np.einsum("ij,ij->j", inverse, inverse), 1e-12, 1.0)
    root = inverse * deviations
    return Conditioned(
        root.T @ (root @ moments), root, determined, 2 * np.log(np.diag(factor)).sum()
    )


def _evidence_slopes(surprise: Floats, determined: Floats) -> tuple[Floats, Floats]:
    """Return the evidence's slopes, and curvatures under which a lone term lands on its peak."""
    slope = (surprise - determined) / 2
    ratio = np.maximum(surprise / determined, 1 + 1e-6)
    rising = determined**2 * (ratio - 1) / np.log(ratio) / 2
    return slope, np.maximum(rising, np.abs(slope) / 3)
