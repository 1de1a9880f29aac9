import numpy as np
import pytest

from uqplugins.solvers.lambda_law.likelihood import Block, LambdaLikelihood
from uqplugins.solvers.lambda_law.trust_region import Evaluation, GaussianPrior, maximise_posterior


def sine_link(predictor):
    return np.sin(predictor), np.cos(predictor), -np.sin(predictor)


@pytest.mark.parametrize("terms", [2, 40])  # Many terms take the symmetric product.
def test_the_chain_rule_through_links_matches_differences(terms):
    rng = np.random.default_rng(0)
    runs = 50
    blocks = [Block(rng.normal(size=(terms, runs)), link=sine_link) for _ in range(4)]
    likelihood = LambdaLikelihood(rng.normal(size=runs), rng.random(runs), blocks)
    point = 0.05 * rng.normal(size=4 * terms) / np.sqrt(terms)
    shift = 1e-6 * rng.normal(size=4 * terms)
    here = likelihood.evaluate(point, edge=0.01)
    ahead = likelihood.evaluate(point + shift, edge=0.01)
    behind = likelihood.evaluate(point - shift, edge=0.01)
    assert here.gradient @ shift == pytest.approx((ahead.value - behind.value) / 2, rel=1e-5)
    change = (behind.gradient - ahead.gradient) / 2
    assert np.linalg.norm(here.information @ shift - change) < 1e-5 * np.linalg.norm(change)


def test_a_normal_likelihood_and_prior_give_the_precision_weighted_mean():
    observed = np.array([1.0, -2.0])
    prior = GaussianPrior(precisions=np.array([3.0, 0.0]), centres=np.array([5.0, 7.0]))

    def log_likelihood(point):
        return Evaluation(-np.sum((point - observed) ** 2) / 2, observed - point, np.eye(2))

    found = maximise_posterior(
        log_likelihood, prior, np.zeros(2), np.diag([0.5, 2.0]), steps=10, tolerance=1e-9
    )
    assert found.converged
    np.testing.assert_allclose(found.point, [(1 + 3 * 5) / (1 + 3), -2.0])
