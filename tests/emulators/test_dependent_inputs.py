"""A copula says where the runs fall, and nothing of how the simulator depends on its inputs."""

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq

NOISE = 0.1


def response(X):
    return 3 * X[:, 1] ** 2 + X[:, 0] * X[:, 2]


@pytest.fixture(scope="module")
def coupled():
    copula = ot.BlockIndependentCopula([ot.ClaytonCopula(4), ot.IndependentCopula(1)])
    return ot.JointDistribution([ot.Uniform(-1, 1)] * 3, copula)


@pytest.mark.parametrize("family", [uq.QRGMM, uq.GLaM, uq.Mixture])
def test_a_polynomial_of_the_inputs_stays_one_under_a_copula(family, coupled):
    X = uq.design(coupled, 200, rng=0)
    y = response(X) + np.random.default_rng(0).normal(0, NOISE, len(X))
    new = uq.design(coupled, 500, rng=1)
    errors = family(coupled).fit(X, y).predict(new) - response(new)
    assert np.sqrt(np.mean(errors**2)) < 0.3 * NOISE  # Three terms in 200 runs cost about 0.12.


def test_a_file_refuses_another_copula_over_the_same_marginals(coupled, tmp_path):
    X = uq.design(coupled, 50, rng=0)
    uq.QRGMM(coupled).fit(X, response(X)).save(path := tmp_path / "model.uq")
    other = ot.JointDistribution(coupled.getDistributionCollection(), coupled.getCopula())
    uq.load(path, inputs=other)
    other.setCopula(ot.BlockIndependentCopula([ot.ClaytonCopula(3), ot.IndependentCopula(1)]))
    with pytest.raises(uq.ModelFileError, match="another input law"):
        uq.load(path, inputs=other)


def test_chaospys_fractions_of_a_coin_are_not_taken_for_two_values():
    law = cp.Nataf(cp.J(cp.Binomial(1, 0.5), cp.Normal()), [[1, 0.5], [0.5, 1]])
    X = uq.design(law, 200, rng=0)
    y = 3 * X[:, 0] ** 2 + np.random.default_rng(0).normal(0, NOISE, len(X))
    assert np.std(uq.QRGMM(law).fit(X, y).predict(X) - 3 * X[:, 0] ** 2) < 0.3 * NOISE


def test_a_hierarchy_keeps_its_scores_where_they_fit_better():
    centre = cp.Normal(0, 0.5)
    law = cp.J(centre, cp.LogNormal(centre, 0.5))
    X, new = (uq.design(law, 300, rng=seed) for seed in (0, 1))
    y = np.log(X[:, 1]) + X[:, 0] + np.random.default_rng(0).normal(0, NOISE, len(X))
    errors = uq.QRGMM(law).fit(X, y).predict(new) - np.log(new[:, 1]) - new[:, 0]
    assert np.sqrt(np.mean(errors**2)) < 0.3 * NOISE


def test_a_constant_among_correlated_normals():
    covariance = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 0]]
    law = stats.multivariate_normal([0, 1, 2], covariance, allow_singular=True)
    X = uq.design(law, 50, rng=0)
    np.testing.assert_allclose(uq.QRGMM(law).fit(X, X[:, 0]).predict(X), X[:, 0], atol=1e-6)
