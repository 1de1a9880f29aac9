"""Emulators and laws inside chaospy, against exact values."""

import pickle

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq

DIST = cp.J(cp.Uniform(-1, 1), cp.Normal(0, 1))
SAMPLES = DIST.sample(3000, rule="latin_hypercube", seed=0)
NOISE = 0.3 * np.random.default_rng(0).normal(size=3000)
EVALS = 3 - 4 * SAMPLES[0] ** 2 + SAMPLES[1] + NOISE  # Its extreme is not at a corner.
VARIANCES = np.array([16 * 4 / 45, 1.0])


@pytest.fixture(scope="module", params=[cpuq.fit_qrgmm, cpuq.fit_glam])
def emulator(request):
    return request.param(DIST, SAMPLES, EVALS)


@pytest.fixture(scope="module", params=["at", "output", "lambda"])
def dist(request, emulator):
    if request.param == "lambda":
        return cpuq.GeneralizedLambda(1, 2, 0.3, -0.02)
    return emulator.at([0.5, 1.0]) if request.param == "at" else emulator.output()


def test_moments_are_those_of_the_simulator(emulator):
    at, output = emulator.at([0.5, 1.0]), emulator.output()
    assert (cp.E(at), cp.Std(at)) == pytest.approx((3.0, 0.3), abs=0.03)
    assert (cp.E(output), cp.Var(output)) == pytest.approx(
        (5 / 3, VARIANCES.sum() + 0.09), rel=0.02
    )


@pytest.mark.parametrize(
    "rule",
    ["random", "latin_hypercube", "sobol", "halton", "hammersley", "korobov", "additive_recursion"],
)
def test_sampling_rules(dist, rule):
    draws = cp.J(dist, cp.Uniform()).sample(997, rule=rule, seed=0)[0]
    assert stats.kstest(draws, dist.law.cdf).statistic < 0.05
    assert dist.lower <= draws.min() < draws.max() <= dist.upper


def test_arithmetic_expansions_and_quadrature(dist):
    law = dist.law
    assert cp.E(dist + cp.Normal(1, 1)) == pytest.approx(law.mean() + 1)
    assert cp.Var(2 * dist) == pytest.approx(4 * law.var())
    assert (3 - dist).inv(0.1) == pytest.approx(3 - law.ppf(0.9))
    assert cp.Var(dist) == pytest.approx(law.var())
    nodes, weights = cp.generate_quadrature(3, dist, rule="gaussian")
    for order in range(1, 8):
        assert weights @ nodes[0] ** order == pytest.approx(law.moment(order), rel=1e-6)
    expansion = cp.generate_expansion(3, dist, normed=True)
    np.testing.assert_allclose(cp.E(cp.outer(expansion, expansion), dist), np.eye(4), atol=1e-5)
    assert pickle.loads(pickle.dumps(dist)).inv(0.3) == dist.inv(0.3)


def test_true_bounds_and_missing_moments():
    uniform = cpuq.GeneralizedLambda(0, 1, 1, 1)
    assert (uniform.lower[0], uniform.upper[0]) == (-1, 1)
    with pytest.raises(ValueError, match="no moment of order 4"):
        cp.generate_quadrature(3, cpuq.GeneralizedLambda(0, 1, -0.3, 0), rule="gaussian")


@pytest.mark.parametrize("rule", ["latin_hypercube", "sobol"])
def test_joint(emulator, rule):
    x0, x1, y = emulator.joint().sample(2000, rule=rule, seed=1)
    residuals = y - (3 - 4 * x0**2 + x1)
    assert stats.kstest(residuals, stats.norm(0, 0.3).cdf).statistic < 0.04
    assert stats.kstest(x1, "norm").statistic < 0.01


@pytest.mark.parametrize(("of", "shift"), [("mean", 0.0), (0.9, 0.3 * 1.2816)])
def test_polynomials(emulator, of, shift):
    polynomial, error = emulator.polynomial(of, retall=True)
    assert cp.E(polynomial, DIST) == pytest.approx(5 / 3 + shift, abs=0.03)
    np.testing.assert_allclose(cp.Sens_m(polynomial, DIST), VARIANCES / VARIANCES.sum(), atol=0.015)
    assert error < 5e-3


def test_monomials_that_cancel_are_reported():
    dist = cp.Normal(1e4, 1)
    x = dist.sample(300, seed=0)
    with pytest.warns(uq.MisfitWarning, match="cancel"):
        cpuq.fit_glam(dist, x, (x - 1e4) ** 3 + NOISE[:300]).polynomial("lambda1")


def test_quantile_regressor():
    expansion = cp.generate_expansion(2, DIST)
    fit = cp.fit_regression(expansion, SAMPLES, EVALS, model=cpuq.QuantileRegressor(0.9))
    assert np.mean(fit(*SAMPLES) >= EVALS) == pytest.approx(0.9, abs=0.003)
    assert fit(0.5, 1.0) == pytest.approx(3 + 0.3 * 1.2816, abs=0.05)


def test_rows_given_for_columns_are_refused():
    with pytest.raises(ValueError, match=r"samples\.T"):
        cpuq.fit_glam(DIST, SAMPLES.T, EVALS)


@pytest.mark.parametrize("kind", [uq.QRGMM, uq.GLaM])
@pytest.mark.parametrize(
    ("in_chaospy", "in_openturns"),
    [
        (cp.LogNormal(0, 0.5), ot.LogNormal(0, 0.5)),
        (cp.Beta(2, 3, 1, 4), ot.Beta(2, 3, 1, 4)),
        (cp.Gamma(3, 0.5), ot.Gamma(3, 2)),
        (cp.Triangle(0, 1, 3), ot.Triangular(0, 1, 3)),
        (cp.Weibull(2, 1.5), ot.WeibullMin(1.5, 2)),
        (cp.DiscreteUniform(1, 4), ot.UserDefined([[1], [2], [3], [4]])),
    ],
    ids=["lognormal", "beta", "gamma", "triangular", "weibull", "discrete"],
)
def test_either_host_gives_the_same_emulator_and_exports_to_the_other(
    kind, in_chaospy, in_openturns
):
    laws = cp.J(in_chaospy, cp.Normal(2, 3)), ot.JointDistribution([in_openturns, ot.Normal(2, 3)])
    X = uq.design(laws[1], 300, rng=0)
    models = [kind(law).fit(X, np.sin(X[:, 0]) + X[:, 1] + NOISE[:300]) for law in laws]
    np.testing.assert_allclose(*(model.quantile(X, [0.01, 0.9]) for model in models), 1e-8, 1e-8)
    exported = otuq.EmulatorResult(models[0]).getDistribution().getMarginal(0)
    assert exported.getMean()[0] == pytest.approx(in_openturns.getMean()[0], rel=1e-4)
    first = cpuq.Emulator(models[1]).joint().inv([0.3, 0.5, 0.5])[0]
    assert first == pytest.approx(in_openturns.computeQuantile(0.3)[0], rel=1e-4)


def test_register(monkeypatch):
    for name in cpuq.__all__:
        monkeypatch.setattr(cp, name, None, raising=False)
        monkeypatch.delattr(cp, name)
    cpuq.register()
    cpuq.register()
    assert cp.fit_glam is cpuq.fit_glam


def test_an_rng_of_none_leaves_the_seed_in_charge():
    samples, evals = SAMPLES[:, :100], EVALS[:100]
    emulator = cpuq.fit_qrgmm(DIST, samples, evals, degree=1)
    lows = [
        emulator.bootstrap(lambda e: e.model.predict([0, 0]), refits=40, seed=seed, **rng).low
        for seed, rng in [(0, {}), (0, {"rng": None}), (1, {"rng": None})]
    ]
    assert lows[0] == lows[1] != lows[2]


@pytest.mark.parametrize(
    ("samples", "evals", "blamed"), [((2, 50), (2, 50), "evals"), ((50, 2), (50, 2), "samples")]
)
def test_the_transposed_argument_is_named(samples, evals, blamed):
    dist = cp.Iid(cp.Uniform(), 2)
    with pytest.raises(ValueError, match=f"Pass {blamed}.T"):
        cpuq.fit_qrgmm(dist, np.full(samples, 0.5), np.zeros(evals))
