"""Derivatives are right in any units, and integrals on heavy tails and on several outputs."""

import pickle

import numpy as np
import openturns as ot
import openturns.testing
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.openturns as otuq

U = np.random.default_rng(0).random((400, 2))
NOISE = np.random.default_rng(1).normal(size=(400, 2))
SQUARE = [stats.uniform()] * 2


@pytest.mark.parametrize(("offset", "unit"), [(2e11, 1e11), (0, 1e-7), (1e6, 1), (-0.5, 1)])
@pytest.mark.parametrize("kind", ["mean", "quantile", "latent", "surrogate"])
def test_derivatives_in_any_units(kind, offset, unit):
    def function(X):
        return 10 * ((X[:, 0] - offset) / unit) ** 2 + X[:, 1]

    law = ot.JointDistribution([ot.Uniform(offset, offset + unit), ot.Uniform(0, 1)])
    X = U * [unit, 1] + [offset, 0]
    point = [offset + unit / 2, 0.5]
    result = otuq.EmulatorResult(uq.QRGMM(law).fit(X, function(X) + 0.01 * NOISE[:, 0]))
    if kind == "surrogate":
        algorithm = otuq.SurrogateQuantileAlgorithm(
            function, law, 0.5, 30, method="surrogate", surrogate="chaos", rng=0
        )
        algorithm.run()
        model = algorithm.getResult().getMetaModel()
    elif kind == "latent":
        model, point = result.getLatentFunction(), [*point, 0.0]
    else:
        model = result.getMetaModel() if kind == "mean" else result.getQuantileFunction(0.9)
    for each in (model, pickle.loads(pickle.dumps(model))):
        assert np.ravel(each.gradient(point))[:2] * [unit, 1] == pytest.approx([10, 1], abs=0.1)
        assert each.hessian(point)[0, 0, 0] * unit**2 == pytest.approx(20, rel=0.05)


def test_a_gradient_at_the_small_end_of_many_decades():
    x = 10 ** (-8 * U[:, 0])
    result = otuq.EmulatorResult(uq.QRGMM().fit(x, np.log(x) + 0.01 * NOISE[:, 0]))
    assert result.getMetaModel().gradient([1e-7])[0, 0] == pytest.approx(1e7, rel=0.05)


@pytest.mark.parametrize("shapes", [(-0.3, -0.3), (-0.9, 0.2), (0, 0), (1, 1), (1.5, 0.5)])
def test_entropy_and_roughness_agree_with_integrals_over_the_levels(shapes):
    levels = (np.arange(10**6) + 0.5) / 10**6
    slopes = levels ** (shapes[0] - 1) + (1 - levels) ** (shapes[1] - 1)
    law = otuq.GeneralizedLambda()
    law.setParameter([0, 1, *shapes])
    assert law.computeEntropy() == pytest.approx(np.log(slopes).mean(), abs=1e-4)
    assert law.getRoughness() == pytest.approx((1 / slopes).mean(), rel=1e-4)


def test_an_emulated_heavy_tail_and_an_atom():
    y = stats.t(3).ppf(stats.norm.cdf(NOISE[:, 0]))
    model = uq.GLaM(SQUARE).fit(U, y)
    law = otuq.EmulatorResult(model).getConditionalDistribution([0.5, 0.5])
    for each in (law, pickle.loads(pickle.dumps(law))):
        assert each.computeEntropy() == pytest.approx(stats.t(3).entropy(), abs=0.12)
    assert law.getRoughness() == pytest.approx(0.2297, rel=0.12)  # That of Student's law.

    capped = otuq.EmulatorResult(uq.QRGMM(SQUARE).fit(U, np.minimum(y, 0)))
    law = capped.getConditionalDistribution([0.5, 0.5])
    assert (law.computeEntropy(), law.getRoughness()) == (-np.inf, np.inf)


@pytest.mark.long
@pytest.mark.long
def test_openturns_own_check_passes_on_a_power_tail_and_its_settings_stay():
    key = "Distribution-DefaultIntegrationNodesNumber"
    before = ot.ResourceMap.GetAsUnsignedInteger(key)
    ot.RandomGenerator.SetSeed(0)
    validation = openturns.testing.DistributionValidation(otuq.GeneralizedLambda(0, 1, -0.1, -0.1))
    assert ot.ResourceMap.GetAsUnsignedInteger(key) == before
    validation.skipMoments()  # These two are slow.
    validation.skipMinimumVolumeLevelSet()
    validation.run()


@pytest.mark.parametrize("where", ["at a point", "over the inputs"])
def test_two_outputs_agree_with_the_normal_law_of_their_covariance(where):
    Y = NOISE @ [[1, 1], [0, 0.5]]
    model = uq.GLaM([stats.norm()]).fit(x := stats.norm.ppf(U[:, 0]), Y + x[:, None])
    result = otuq.EmulatorResult(model)
    at_point = where == "at a point"
    law = result.getConditionalDistribution([0.0]) if at_point else result.getOutputDistribution()
    normal = ot.Normal(law.getMean(), law.getCovariance())
    assert law.computeEntropy() == pytest.approx(normal.computeEntropy(), abs=0.05)
    if at_point:
        assert law.getRoughness() == pytest.approx(normal.getRoughness(), rel=0.08)

    draws = np.array(law.getSample(40_000))
    corners = [[0.0, 0.5], [1.5, -1.0]]
    shares = [np.all(draws > corner, axis=1).mean() for corner in corners]
    assert np.ravel(law.computeSurvivalFunction(corners)) == pytest.approx(shares, abs=0.01)
    assert law.computeSurvivalFunction(corners[0]) == pytest.approx(shares[0], abs=0.01)
    inside = np.all((draws > [-1, 0]) & (draws < [1, 2]), axis=1).mean()
    assert law.computeProbability(ot.Interval([-1, 0], [1, 2])) == pytest.approx(inside, abs=0.01)
    assert law.getMarginal(1).computeEntropy() == pytest.approx(
        normal.getMarginal(1).computeEntropy(), abs=0.03
    )


def test_a_gradient_where_levels_differ_by_rounding():
    x = np.tile([0.3, 0.1 + 0.2, 0.6, 0.9], 100)
    result = otuq.EmulatorResult(uq.QRGMM(degree=1).fit(x, 1000 + 5 * x + 0.01 * NOISE[:, 0]))
    assert result.getMetaModel().gradient([0.3])[0, 0] == pytest.approx(5, abs=0.01)
