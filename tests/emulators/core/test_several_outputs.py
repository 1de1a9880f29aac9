"""Chains of outputs, against a law that is known: jointly normal given x."""

from functools import partial

import chaospy as cp
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq

INPUTS, POINT = [stats.uniform(), stats.uniform()], [0.5, 0.25]
COVARIANCE = np.array([[1, 0.7, -0.3], [0.7, 1, 0.1], [-0.3, 0.1, 1]])
SLOPES = np.array([[4, 0, 1], [0, 2, -3]])
X = uq.design(INPUTS, 3000, rng=0)
Y = pd.DataFrame(
    X @ SLOPES + stats.multivariate_normal(cov=COVARIANCE).rvs(3000, 0), columns=["a", "b", "c"]
)
EXACT = stats.multivariate_normal(POINT @ SLOPES, COVARIANCE)
KINDS = {
    "QRGMM": uq.QRGMM,
    "GLaM": uq.GLaM,
    "networks": partial(uq.NeuralQRGMM, rng=0, hidden=(8,)),
    "own basis": partial(uq.GLaM, basis=cp.generate_expansion(1, cp.Iid(cp.Uniform(), 2))),
}


@pytest.fixture(scope="module", params=KINDS)
def model(request):
    return KINDS[request.param](INPUTS).fit(X, Y)


def test_draws_keep_the_dependence(model):
    draws = model.sample(POINT, 20_000, rng=0)
    assert model.sample(X[:2], 5, rng=0).shape == (2, 5, 3)
    np.testing.assert_allclose(np.cov(draws.T), COVARIANCE, atol=0.12)
    np.testing.assert_allclose(model.predict(POINT), EXACT.mean, atol=0.1)


def test_each_outputs_own_law_is_that_of_the_draws(model):
    levels, draws = [0.002, 0.1, 0.5, 0.99], model.sample(POINT, 200_000, rng=0)
    np.testing.assert_allclose(
        model.quantile(POINT, levels), np.quantile(draws, levels, axis=0), atol=0.08
    )
    assert model.distribution(X[:4]).shape == (4, 3)
    assert model.distribution(POINT, "c").std() == pytest.approx(draws[:, 2].std(), rel=0.02)
    assert uq.output_distribution(model, output="c").var() == pytest.approx(1 + 10 / 12, rel=0.07)
    with pytest.raises(ValueError, match="'a', 'b', 'c'"):
        uq.output_distribution(model)


def test_independent_outputs_and_bounds():
    model = uq.QRGMM(INPUTS, independent=True, bounds=[(0, None), None, (None, 9)])
    draws = model.fit(X, Y.assign(a=Y["a"].clip(0))).sample(POINT, 20_000, rng=0)
    np.testing.assert_allclose(np.corrcoef(draws.T), np.eye(3), atol=0.03)
    assert draws[:, 0].min() == 0 > draws[:, 1].min()


def test_saving_keeps_names_and_draws(model, tmp_path):
    model.save(tmp_path / "m")
    twin = uq.load(tmp_path / "m")
    assert twin.output_names == ("a", "b", "c")
    np.testing.assert_allclose(twin.sample(POINT, 9, rng=0), model.sample(POINT, 9, rng=0))


def test_in_openturns(model):
    result = otuq.EmulatorResult(model)
    law, y = result.getConditionalDistribution(POINT), EXACT.mean + 0.3
    assert isinstance(law, ot.Distribution)
    assert list(law.getDescription()) == ["a", "b", "c"]
    assert law.computeCDF(y) == pytest.approx(EXACT.cdf(y), abs=0.04)
    assert law.computePDF(y) == pytest.approx(EXACT.pdf(y), rel=0.2)
    assert law.getMarginal(1).getMean()[0] == pytest.approx(0.5, abs=0.1)
    assert law.getMarginal([2, 0]).getSample(2000).computeLinearCorrelation()[0, 1] < -0.2
    np.testing.assert_allclose(law.getCovariance(), COVARIANCE, atol=0.12)
    outputs = result.getLatentFunction()(result.getLatentDistribution().getSample(20_000))
    np.testing.assert_allclose(
        outputs.computeCovariance(), COVARIANCE + SLOPES.T @ SLOPES / 12, atol=0.15
    )


def test_in_chaospy(model):
    emulator = cpuq.Emulator(model)
    np.testing.assert_allclose(
        np.cov(emulator.at(POINT).sample(4096, "sobol")), COVARIANCE, atol=0.12
    )
    joint = emulator.joint().sample(4096, "sobol")
    np.testing.assert_allclose(np.cov(joint[2:] - SLOPES.T @ joint[:2]), COVARIANCE, atol=0.12)


def test_a_later_output_over_many_decades_gets_no_false_atom():
    inputs = [stats.uniform()]
    x = uq.design(inputs, 500, rng=0)[:, 0]
    first, second = np.random.default_rng(1).normal(size=(2, 500))
    outputs = np.c_[x + first, np.exp(x + 3 * (0.6 * first + 0.8 * second))]
    model = uq.QRGMM(inputs).fit(x, outputs)
    levels = [0.1, 0.5, 0.9]
    logs = np.log(model.quantile([0.5], levels)[0, :, 1])
    assert logs == pytest.approx(stats.norm(0.5, 3).ppf(levels), abs=0.5)
