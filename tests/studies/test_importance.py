"""Proposals and their weights, against the normal law's closed forms."""

import numpy as np
import pytest
from scipy import stats

from uqplugins.studies.cross_entropy import fit_proposal
from uqplugins.studies.importance import Proposal, defensive_sample

MEAN = np.array([1.0, -2.0, 0.5])
COVARIANCE = np.array([[4.0, 1.0, 0.5], [1.0, 3.0, 0.0], [0.5, 0.0, 2.0]])


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_density_ratio_of_a_proposal_and_of_its_marginal(dimension):
    proposal = Proposal(MEAN, np.linalg.cholesky(COVARIANCE)).marginal(dimension)
    scores = np.random.default_rng(0).normal(size=(5, dimension))
    law = stats.multivariate_normal(MEAN[:dimension], COVARIANCE[:dimension, :dimension])
    exact = law.logpdf(scores) - stats.norm.logpdf(scores).sum(axis=1)
    np.testing.assert_allclose(proposal.log_ratio(scores), exact)


def test_a_defensive_sample_reaches_the_tail_with_bounded_weights():
    size = 4096
    scores, weights = defensive_sample(size, 1, width=3.0, rng=np.random.default_rng(0))
    assert weights.max() <= 1 / size
    # Each of `size` equally likely strata holds one wide point. So the sum errs by no more than
    # its terms vary: up to the weight at 5, then down to zero. That is 8% of the probability.
    weight_at_five = stats.norm.pdf(5) / (size * stats.norm.pdf(5, scale=3))
    found = weights[scores[:, 0] > 5].sum()
    assert found == pytest.approx(stats.norm.sf(5), abs=2 * weight_at_five)


def test_a_fitted_proposal_widens_but_never_narrows():
    corners = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    scores = np.tile([4.0, 1.0] + corners * [0.1, 3.0], (50, 1))
    proposal = fit_proposal(scores, log_weights=np.zeros(len(scores)))
    np.testing.assert_allclose(proposal.mean, [4, 1])
    np.testing.assert_allclose(proposal.cholesky, np.diag([1, 3]), atol=1e-12)
