"""Fitting and using emulators as an OpenTURNS script would."""

import pickle
import subprocess
import sys

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.openturns as otuq
from uqplugins.problems import resistance_load

ALGORITHMS = [otuq.QRGMMAlgorithm, otuq.GLaMAlgorithm]
INPUTS = ot.JointDistribution([ot.Uniform(-1, 1), ot.Normal(0, 1)])
INPUTS.setDescription(["load", "span"])
STRESS = ot.SymbolicFunction(["load", "span"], ["stress"], "stress := 3 * load + span")


def fitted(kind, *arguments, **options):
    algorithm = kind(*arguments, **options)
    algorithm.run()
    return algorithm.getResult()


def noisy(X):
    Y = STRESS(X) + ot.Normal(0, 0.5).getSample(len(X))
    Y.setDescription(["stress"])
    return Y


@pytest.fixture(scope="module", params=ALGORITHMS)
def result(request):
    ot.RandomGenerator.SetSeed(0)
    X = ot.LHSExperiment(INPUTS, 3000).generate()
    return fitted(request.param, X, noisy(X), INPUTS)


def test_functions_and_laws_are_right_and_named(result):
    law = result.getConditionalDistribution([0.5, 1.0])
    assert (law.getMean()[0], law.getStandardDeviation()[0]) == pytest.approx((2.5, 0.5), abs=0.05)
    assert result.getMetaModel()([0.5, 1.0])[0] == pytest.approx(law.getMean()[0])
    assert result.getQuantileFunction(0.9)([[0.5, 1.0]])[0, 0] == pytest.approx(3.14, abs=0.06)
    assert result.getOutputDistribution().getStandardDeviation()[0] ** 2 == pytest.approx(
        4.25, 0.03
    )
    assert list(result.getMetaModel().getDescription()) == ["load", "span", "stress"]
    assert list(law.getDescription()) == ["stress"]
    assert "stress given load, span" in str(result)
    assert "<table>" in result._repr_html_()


def holds_the_true_median(curve):
    """Tell whether a curve along the load lies in Scheffé's band around the true median, 3 x.

    With n runs, normal noise of deviation σ, and loads of mean 0 and variance 1/3, a median
    regression's line has the standard error s(x) = σ sqrt(π/2 (1 + 3 x²) / n). The greatest
    (error / s)² along a line is chi-square with 2 degrees of freedom. So an emulator that is as
    efficient as that regression raises a false alarm at most once in 1,000 designs.
    """
    x, median = np.array(curve.getData()).T
    standard_error = 0.5 * np.sqrt(np.pi / 2 * (1 + 3 * x**2) / 3000)
    half_width = np.sqrt(stats.chi2.isf(1e-3, df=2)) * standard_error  # 0.043 to 0.085.
    return np.all(np.abs(median - 3 * x) < half_width)


def test_the_graphs_median_is_right_to_within_sampling_error(result):
    assert holds_the_true_median(result.drawQuantiles("load").getDrawable(2))


@pytest.mark.parametrize("level", [0.45, 0.55])
def test_a_neighbouring_quantile_is_not_taken_for_the_median(result, level):
    # It lies 0.5 * 0.126 = 0.063 from the median.
    assert not holds_the_true_median(result.drawQuantiles("load", [level]).getDrawable(1))


def test_the_graph_shows_the_emulators_own_quantiles(result):
    graph = result.drawQuantiles("load", levels=[0.1, 0.7], x=[0.0, 1.5])
    for curve, level in zip([graph.getDrawable(1), graph.getDrawable(2)], [0.1, 0.7], strict=True):
        load, drawn = np.array(curve.getData()).T
        points = np.c_[load, np.full(len(load), 1.5)]
        np.testing.assert_allclose(drawn, result.getEmulator().quantile(points, level), atol=1e-12)


def test_the_graph_of_a_density(result):
    y, density = np.array(result.drawConditionalPDF([0, 0]).getDrawable(0).getData()).T
    np.testing.assert_allclose(density, stats.norm.pdf(y, 0, 0.5), atol=0.08)


def test_saltelli_finds_the_share_of_the_noise(result):
    ot.RandomGenerator.SetSeed(0)
    X = ot.SobolIndicesExperiment(result.getLatentDistribution(), 20_000).generate()
    indices = ot.JansenSensitivityAlgorithm(X, result.getLatentFunction()(X), 20_000)
    np.testing.assert_allclose(
        indices.getTotalOrderIndices(), np.array([3, 1, 0.25]) / 4.25, atol=0.02
    )


@pytest.mark.parametrize("of", ["mean", 0.9])
def test_chaos_results(result, of):
    chaos = result.getChaosResult(of)
    assert ot.FunctionalChaosSobolIndices(chaos).getSobolIndex(0) == pytest.approx(0.75, abs=0.015)
    direct = result.getMetaModel() if of == "mean" else result.getQuantileFunction(of)
    assert chaos.getMetaModel()([0.3, 1.2])[0] == pytest.approx(direct([0.3, 1.2])[0], abs=0.01)
    assert result.getChaosProjectionError(of) < 2e-3


@pytest.mark.parametrize(
    "first",
    [
        ot.Histogram([0, 3, 6], [0.5, 0.5]),
        ot.LogNormal(),
        ot.Gamma(3, 2),
        ot.Beta(2, 3, 1, 4),
        ot.Binomial(4, 0.3),
    ],
    ids=lambda law: law.getClassName(),
)
def test_lambda1_is_exported_on_any_input(first):
    inputs = ot.JointDistribution([first, ot.Normal(0, first.getStandardDeviation()[0] / 3**0.5)])
    X = uq.design(inputs, 1500, rng=0)
    y = X.sum(axis=1) + 0.02 * np.random.default_rng(0).normal(size=len(X))
    result = otuq.EmulatorResult(uq.GLaM(inputs).fit(X, y))
    chaos = result.getChaosResult("lambda1")
    assert ot.FunctionalChaosSobolIndices(chaos).getSobolIndex(0) == pytest.approx(0.75, abs=0.01)
    np.testing.assert_allclose(np.ravel(chaos.getMetaModel()(X[:9])), y[:9], atol=0.08)
    assert result.getChaosProjectionError("lambda1") < 1e-3


def test_a_kinked_quantity_is_projected_soundly():
    inputs = ot.Normal(2)
    X = uq.design(inputs, 1000, rng=0)
    result = otuq.EmulatorResult(uq.QRGMM(inputs).fit(X, X.sum(axis=1)))
    with pytest.warns(uq.MisfitWarning, match="off by"):
        result.getChaosResult(("exceedance", 0))
    chaos = result.getChaosResult(lambda law: np.maximum(law.mean(), 0))
    variance = ot.FunctionalChaosRandomVector(chaos).getCovariance()[0, 0]
    assert variance == pytest.approx(1 - 1 / np.pi, rel=0.02)


@pytest.mark.parametrize("kind", ALGORITHMS)
def test_an_experiment_a_function_and_the_users_basis(kind):
    ot.RandomGenerator.SetSeed(0)
    function = ot.PythonFunction(2, 1, func_sample=lambda X: noisy(ot.Sample(X)))
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory(), ot.HermiteFactory()])
    result = fitted(kind, ot.LHSExperiment(INPUTS, 500), function, None, ot.FixedStrategy(basis, 3))
    assert "3 terms" in str(result)
    assert result.getMetaModel()([0.5, 1.0])[0] == pytest.approx(2.5, abs=0.1)
    assert list(result.getInputSample().getDescription()) == ["load", "span"]


def test_defaults_come_from_the_resource_map():
    X = INPUTS.getSample(100)
    ot.ResourceMap.SetAsString("QRGMMAlgorithm-DefaultRecipe", "published")
    try:
        assert "published" in str(fitted(otuq.QRGMMAlgorithm, X, noisy(X), INPUTS))
    finally:
        ot.ResourceMap.SetAsString("QRGMMAlgorithm-DefaultRecipe", "default")
    with pytest.raises(uq.NotFittedError):
        otuq.GLaMAlgorithm(X, X[:, 0]).getResult()


@pytest.mark.parametrize("kind", [uq.QRGMM, uq.GLaM])
def test_reliability_methods_agree_with_the_integrated_probability(kind, form):
    X = uq.design(resistance_load.inputs, 3000, rng=0)
    model = kind(resistance_load.inputs).fit(X, resistance_load(X, rng=1))
    integrated = uq.output_distribution(model).cdf(0.0)
    assert integrated == pytest.approx(resistance_load.failure_probability, rel=0.3)
    event = ot.ThresholdEvent(otuq.EmulatorResult(model).getRandomVector(), ot.Less(), 0.0)
    first = form(event)
    assert first.getEventProbability() == pytest.approx(integrated, rel=0.1)
    assert form(event, ot.SORM).getEventProbabilityBreitung() == pytest.approx(integrated, rel=0.05)
    ot.RandomGenerator.SetSeed(0)
    for algorithm in (ot.SubsetSampling(event), ot.PostAnalyticalImportanceSampling(first)):
        algorithm.setBlockSize(5000)
        algorithm.setMaximumOuterSampling(4)
        algorithm.run()
        found = algorithm.getResult()
        assert abs(found.getProbabilityEstimate() - integrated) < 3 * found.getStandardDeviation()


def test_objects_reach_a_fresh_process(result, tmp_path):
    objects = {
        "law": result.getConditionalDistribution([0.5, 1.0]),
        "lambda": otuq.GeneralizedLambda(1, 2, 0.1, 0.2),
        "latent": result.getLatentFunction(),
        "mean": result.getMetaModel(),
    }
    X = INPUTS.getSample(100)
    small = otuq.EmulatorResult(type(result.getEmulator())(INPUTS).fit(X, noisy(X)))
    sizes = [len(pickle.dumps(r.getConditionalDistribution([0, 0]))) for r in (result, small)]
    assert sizes[0] < sizes[1] + 2000  # It carries none of the 3,000 runs.
    study = ot.Study(str(tmp_path / "study.xml"))
    for name, thing in objects.items():
        study.add(name, thing)
    study.save()
    (tmp_path / "objects").write_bytes(pickle.dumps((objects, result)))
    script = """
import pickle, openturns as ot
study = ot.Study("study.xml"); study.load()
stored = {"law": ot.Distribution(), "lambda": ot.Distribution()}
stored |= {"latent": ot.Function(), "mean": ot.Function()}
for name, thing in stored.items(): study.fillObject(name, thing)
pickled, result = pickle.load(open("objects", "rb"))
for o in stored, pickled:
    print(o["law"].computeCDF(2), o["lambda"].computeCDF(2), end=" ")
    print(o["latent"].gradient([0, 0, 1])[2, 0], o["mean"]([0, 1])[0])
"""
    command = [sys.executable, "-c", script]
    lines = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120).splitlines()
    expected = [objects[name].computeCDF(2) for name in ("law", "lambda")]
    expected += [objects["latent"].gradient([0, 0, 1])[2, 0], objects["mean"]([0, 1])[0]]
    np.testing.assert_allclose(np.loadtxt(lines), [expected] * 2)


def test_register_adds_names_and_replaces_none(monkeypatch):
    for name in otuq.__all__:
        monkeypatch.setattr(ot, name, "taken", raising=False)
        if name != "GeneralizedLambda":
            monkeypatch.delattr(ot, name)
    for _ in range(2):
        with pytest.warns(uq.UQWarning, match="GeneralizedLambda exists"):
            otuq.register()
    assert (ot.GLaMAlgorithm, ot.GeneralizedLambda) == (otuq.GLaMAlgorithm, "taken")


def test_an_rng_of_none_leaves_the_hosts_seed_in_charge():
    ot.RandomGenerator.SetSeed(0)
    X = INPUTS.getSample(100)
    result = fitted(otuq.QRGMMAlgorithm, X, noisy(X), INPUTS, degree=1)
    lows = []
    for seed, rng in [(0, {}), (0, {"rng": None}), (1, {"rng": None})]:
        ot.RandomGenerator.SetSeed(seed)
        found = result.computeBootstrap(lambda r: r.getMetaModel()([0, 0])[0], refits=40, **rng)
        lows.append(found.low)
    assert lows[0] == lows[1] != lows[2]


@pytest.mark.parametrize(
    "first_call",
    [
        "uq.design(ot.Normal(2), 10, rng=0)",
        "otuq.NeuralQRGMMAlgorithm([[x] for x in range(9)], [[x] for x in range(9)], ot.Normal())",
    ],
)
def test_a_generator_that_never_drew_is_left_sound(first_call):
    imports = "import openturns as ot, uqplugins as uq, uqplugins.openturns as otuq"
    code = f"{imports}; {first_call}; print(ot.RandomGenerator.Generate())"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    ot.RandomGenerator.SetSeed(0)
    assert float(printed) == ot.RandomGenerator.Generate()
