"""An SPCE's expansion in both hosts, judged by the hosts' own tools."""

import chaospy
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq

INPUTS = {"load": stats.uniform(1, 2), "span": stats.norm(0, 1)}


def forked_runs(inputs):
    X = uq.design(inputs, 300, rng=0)
    rng = np.random.default_rng(0)
    return X, X.sum(axis=1) + X[:, 0] * rng.choice([-1, 1], 300) + 0.5 * rng.normal(size=300)


@pytest.fixture(scope="module", params=["normal", "uniform"])
def model(request):
    return uq.SPCE(INPUTS, degree=4, latent=request.param).fit(*forked_runs(INPUTS))


def test_openturns_reads_the_outputs_moments_and_indices(model):
    result = otuq.EmulatorResult(model).getStochasticChaosResult()
    ours = uq.sobol_indices(model, of="output", confidence=None)
    theirs = ot.FunctionalChaosSobolIndices(result)
    assert [theirs.getSobolIndex(j) for j in range(2)] == pytest.approx(ours.first, abs=1e-9)
    assert list(result.getDistribution().getDescription()) == ["load", "span", "z_y", "noise_y"]

    ot.RandomGenerator.SetSeed(0)
    points = np.array(result.getDistribution().getSample(5000))
    points[:, :2] = [2.5, 0.3]
    draws = np.ravel(result.getMetaModel()(points))
    assert stats.kstest(draws, model.distribution([2.5, 0.3]).cdf).pvalue > 1e-3


def test_chaospy_gets_the_same_polynomial(model):
    polynomial, dist = cpuq.Emulator(model).stochastic_polynomial()
    result = otuq.EmulatorResult(model).getStochasticChaosResult()
    samples = dist.sample(20, seed=0)
    expected = np.ravel(result.getMetaModel()(samples.T.copy()))
    np.testing.assert_allclose(polynomial(*samples), expected, atol=1e-8)
    vector = ot.FunctionalChaosRandomVector(result)
    assert chaospy.E(polynomial, dist) == pytest.approx(vector.getMean()[0])
    assert chaospy.Var(polynomial, dist) == pytest.approx(vector.getCovariance()[0, 0])


def test_dependent_inputs_keep_their_law_in_openturns():
    inputs = ot.JointDistribution([ot.Uniform(1, 3), ot.Normal()], ot.ClaytonCopula(2.0))
    model = uq.SPCE(inputs, degree=3, latent="uniform").fit(*forked_runs(inputs))
    metamodel = otuq.EmulatorResult(model).getStochasticChaosResult().getMetaModel()
    nodes, weights = np.polynomial.legendre.leggauss(4)
    values = np.ravel(metamodel([[2.5, 0.3, z, 0.0] for z in nodes]))
    assert values @ weights / 2 == pytest.approx(model.predict([2.5, 0.3]))


@pytest.mark.parametrize(
    ("emulator", "message"),
    [(uq.QRGMM(INPUTS, degree=1), "only an SPCE"), (uq.SPCE(INPUTS, bounds=(-9, 99)), "clipped")],
)
def test_what_is_no_such_expansion_is_refused(emulator, message):
    X = uq.design(INPUTS, 50, rng=0)
    emulator.fit(X, X.sum(axis=1) + np.random.default_rng(0).normal(size=50))
    with pytest.raises(ValueError, match=message):
        otuq.EmulatorResult(emulator).getStochasticChaosResult()
    with pytest.raises(ValueError, match=message):
        cpuq.Emulator(emulator).stochastic_polynomial()
