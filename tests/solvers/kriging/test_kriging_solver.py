"""The kriging solver, against scikit-learn, dense normal laws and difference quotients."""

import numpy as np
import pytest
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from uqplugins.solvers.kriging.centres import prior_draw
from uqplugins.solvers.kriging.covariance import LEVEL_VARIANCE, Covariance
from uqplugins.solvers.kriging.likelihood import Parameters, likelihood
from uqplugins.solvers.kriging.posterior import (
    ExactPosterior,
    Observations,
    SparsePosterior,
    choose_centres,
)
from uqplugins.solvers.kriging.sites import pool
from uqplugins.solvers.kriging.tuning import even_noise, first_guess, tune

PRIOR = Covariance(np.array([0.7, 2.0]), variance=1.3, slope_variance=0.4)
NEW = np.random.default_rng(9).normal(size=(15, 2))


def observations(count):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(count, 2))
    noise = rng.uniform(0.02, 0.2, count)
    return Observations(points, np.sin(2 * points[:, 0]) + rng.normal(0, np.sqrt(noise)), noise)


def replicated_runs():
    """Return 12 sites, the site of each of 40 runs, their values, and the noise's terms."""
    rng = np.random.default_rng(1)
    points = rng.normal(size=(12, 2))
    site_of_run = np.r_[np.arange(12), rng.integers(0, 8, 28)]
    return points, site_of_run, rng.normal(size=40), np.c_[np.ones(12), points[:, 0]]


def test_the_posterior_is_that_of_scikit_learn():
    data = observations(60)
    kernel = (
        LEVEL_VARIANCE
        + PRIOR.slope_variance * kernels.DotProduct(0.0)
        + PRIOR.variance * kernels.Matern(PRIOR.lengths, nu=2.5)
    )
    peer = GaussianProcessRegressor(kernel, alpha=data.noise, optimizer=None)
    with np.errstate(divide="ignore"):  # It takes the log of the product's zero offset.
        means, deviations = peer.fit(data.points, data.values).predict(NEW, return_std=True)
    posterior = ExactPosterior(PRIOR, data)
    np.testing.assert_allclose(PRIOR(NEW, data.points) @ posterior.weights, means, atol=1e-7)
    np.testing.assert_allclose(posterior.variance(NEW), deviations**2, atol=1e-7)


def test_the_means_gradient_is_its_difference_quotient():
    posterior = ExactPosterior(PRIOR, observations(30))
    quotients = [
        (PRIOR(NEW + step, posterior.centres) - PRIOR(NEW - step, posterior.centres)) / 2e-5
        for step in 1e-5 * np.eye(2)
    ]
    expected = (np.array(quotients) @ posterior.weights).T
    np.testing.assert_allclose(posterior.mean_gradients(NEW), expected, atol=1e-6)


def test_pooled_runs_have_the_likelihood_of_all_the_runs():
    points, site_of_run, values, terms = replicated_runs()
    sites = pool(points, site_of_run, values, np.ones(40))
    rng = np.random.default_rng(2)
    gaps = []
    for _ in range(4):
        parameters = Parameters(rng.normal(size=2), *rng.normal(size=2), rng.normal(size=2))
        noise = np.exp(terms @ parameters.noise)[site_of_run]
        matrix = parameters.covariance().matrix(points[site_of_run], noise)
        dense = stats.multivariate_normal(cov=matrix).logpdf(values)
        gaps.append(likelihood(parameters, sites, terms).value - dense)
    assert np.ptp(gaps) < 1e-5  # They differ by a constant.


def test_the_likelihoods_gradient_is_its_difference_quotient():
    points, site_of_run, values, terms = replicated_runs()
    sites = pool(points, site_of_run, values, np.linspace(0.5, 1.5, 40))
    parameters = Parameters(np.array([0.2, -0.4]), 0.3, -1.0, np.array([-1.0, 0.5]))

    def value(step):
        return likelihood(parameters.like(parameters.vector() + step), sites, terms).value

    quotients = [(value(step) - value(-step)) / 2e-5 for step in 1e-5 * np.eye(6)]
    np.testing.assert_allclose(likelihood(parameters, sites, terms).gradient, quotients, atol=1e-6)


@pytest.mark.parametrize("sparse", [False, True])
def test_leaving_one_out_is_a_fit_without_it(sparse):
    data = observations(25)

    def posterior(given):
        return SparsePosterior(PRIOR, given, NEW) if sparse else ExactPosterior(PRIOR, given)

    found = posterior(data).left_out()
    for row, point in enumerate(data.points[:, None]):
        without = posterior(Observations(*(np.delete(array, row, axis=0) for array in data)))
        mean = PRIOR(point, without.centres) @ without.weights
        assert found.means[row] == pytest.approx(mean.item(), abs=1e-6)
        assert found.variances[row] == pytest.approx(without.variance(point).item(), abs=1e-6)


def test_few_centres_give_the_exact_posterior_within_a_tenth_of_its_deviation():
    data = observations(2000)
    centres = choose_centres(PRIOR, data.points, data.noise)
    assert len(centres) < 1000
    exact, sparse = ExactPosterior(PRIOR, data), SparsePosterior(PRIOR, data, centres)
    gaps = PRIOR(NEW, data.points) @ exact.weights - PRIOR(NEW, centres) @ sparse.weights
    assert np.all(np.abs(gaps) < 0.1 * np.sqrt(exact.variance(NEW)))
    np.testing.assert_allclose(np.sqrt(sparse.variance(NEW) / exact.variance(NEW)), 1, atol=0.1)


def test_centres_come_from_both_levels_of_a_grid_that_has_too_many_points_to_try():
    points = np.c_[np.linspace(-2, 2, 3000).repeat(2), np.tile([-2.0, 2.0], 3000)]
    centres = choose_centres(PRIOR, points, noise=np.full(6000, 0.01))
    for level in (-2, 2):
        along_level = centres[centres[:, 1] == level, 0]
        assert along_level.min() < -1.5
        assert along_level.max() > 1.5


def test_draws_have_the_priors_covariance():
    rng = np.random.default_rng(0)
    matrix = PRIOR(NEW[:3], NEW[:3])
    draws = np.array([matrix @ prior_draw(PRIOR, NEW[:3], rng) for _ in range(2000)])
    squares = np.einsum("ni,ij,nj->n", draws, np.linalg.inv(matrix), draws)
    assert stats.kstest(squares, stats.chi2(3).cdf).pvalue > 1e-3


@pytest.mark.parametrize("blocks", [1, 2])
def test_tuning_finds_the_covariance_that_made_the_data(blocks):
    rng = np.random.default_rng(0)
    points = rng.uniform(-3, 3, (500, 2))
    values = rng.multivariate_normal(np.zeros(500), PRIOR.matrix(points, 0.01), method="cholesky")
    sites = pool(points, np.arange(500), values, np.ones(500))
    parts = np.array_split(np.argsort(points[:, 0]), blocks)
    found = tune(first_guess(2), sites, even_noise(500), parts, 30).parameters

    # The first guess is off by factors of 3 and 13. Wald's test has a false-alarm rate of 1e-3.
    truth = Parameters(np.log(PRIOR.lengths), np.log(1.3), np.log(0.4), np.log([0.01]))
    information = likelihood(truth, sites, np.ones((500, 1))).information
    error = found.vector() - truth.vector()
    assert error @ information @ error < stats.chi2.isf(1e-3, len(error))
