"""A copula says where the runs fall, and nothing of how the simulator depends on its inputs."""

import numpy as np
import openturns as ot
import pytest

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
