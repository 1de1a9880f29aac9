"""The posterior and the evidence, against the Gaussian formulas written with plain inverses."""

import numpy as np
import pytest
from scipy import optimize, stats

from uqplugins.chaos.indices import hyperbolic
from uqplugins.chaos.priors import condition, learn_prior, structured_prior

PRIOR = structured_prior(hyperbolic(2, 2))
STUDENT = stats.t(3, scale=0.6)
RNG = np.random.default_rng(0)
COLUMNS = RNG.standard_normal((6, 40))
Y = np.array([1.0, 0.8, 0.3, 0.0, 0.5, 0.0]) @ COLUMNS + RNG.standard_normal(40)
GRAM = COLUMNS @ COLUMNS.T
MOMENTS = COLUMNS @ Y


def log_evidence(log_variance):
    covariance = np.eye(len(Y)) + (COLUMNS.T * np.exp(log_variance)) @ COLUMNS
    log_determinant = np.linalg.slogdet(2 * np.pi * covariance).logabsdet
    return -(log_determinant + Y @ np.linalg.solve(covariance, Y)) / 2


def log_hyperprior(trend, deviation):
    """Return the log density of the trend and the deviations, less its value at zero."""
    size = np.abs(trend)
    of_trend = np.where(size < 2, size**2 / 2, 2 + 4 * np.log(np.maximum(size, 2) / 2))
    return np.sum(STUDENT.logpdf(deviation) - STUDENT.logpdf(0)) - of_trend.sum()


def test_conditioning_is_bayes_rule():
    variance = np.exp(PRIOR.centre)
    covariance = np.linalg.inv(GRAM + np.diag(1 / variance))
    fit = condition(GRAM, MOMENTS, PRIOR.centre)
    np.testing.assert_allclose(fit.mean, covariance @ MOMENTS)
    np.testing.assert_allclose(fit.root.T @ fit.root, covariance)
    np.testing.assert_allclose(fit.determined, 1 - np.diag(covariance) / variance)
    determinant = np.linalg.det(np.eye(6) + variance[:, None] * GRAM)
    assert fit.log_determinant == pytest.approx(np.log(determinant))


def test_the_learnt_prior_reaches_the_mode_that_a_general_optimiser_finds():
    def loss(parameters):
        trend, free_deviations = np.split(parameters, [PRIOR.features.shape[1]])
        deviation = np.r_[0.0, free_deviations]
        log_variance = PRIOR.centre + PRIOR.features @ trend + deviation
        return -log_evidence(log_variance) - log_hyperprior(trend, deviation)

    best = optimize.minimize(loss, np.zeros(PRIOR.features.shape[1] + 5))
    posterior = learn_prior(GRAM, MOMENTS, PRIOR, PRIOR.centre, steps=50)
    log_likelihood = stats.norm.logpdf(Y - posterior.mean @ COLUMNS).sum()
    # The search stops at steps of 0.02, each worth at most 1/2 in each of the five free terms.
    assert log_likelihood - posterior.occam_penalty == pytest.approx(-best.fun, abs=5 * 0.02 / 2)
    assert loss(np.zeros(len(best.x))) > best.fun + 1  # The start is far outside that.
