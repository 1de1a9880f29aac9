"""Our laws inside OpenTURNS' own algorithms, against exact values."""

import numpy as np
import openturns as ot
import openturns.testing as ott
import pytest
from scipy import special, stats

import uqplugins as uq
import uqplugins.openturns as otuq
from uqplugins.problems import black_scholes

POINT = [0.05, 0.3]


@pytest.fixture(scope="module", params=["lambda", "glam", "qrgmm", "output"])
def pair(request):
    """A distribution, and the law that it stands for."""
    if request.param == "lambda":
        return otuq.GeneralizedLambda(1, 2, 0.2, -0.02), uq.GeneralizedLambda(1, 2, 0.2, -0.02)
    X = uq.design(black_scholes.inputs, 600, rng=0)
    kind = uq.QRGMM if request.param == "qrgmm" else uq.GLaM
    model = kind(black_scholes.inputs).fit(X, black_scholes(X, rng=1))
    result = otuq.EmulatorResult(model)
    if request.param == "output":
        return result.getOutputDistribution(), uq.output_distribution(model)
    return result.getConditionalDistribution(POINT), model.distribution(POINT)


@pytest.fixture(autouse=True)
def seed():
    ot.RandomGenerator.SetSeed(0)


def test_distribution_validation(pair):
    validation = ott.DistributionValidation(pair[0])
    validation.setMomentsSamplingSize(1_000_000)
    validation.setEntropySamplingSize(100_000)
    validation.setEntropyTolerance(0.05)
    validation.setDomainSamplingSize(20_000)
    validation.setDomainTolerance(0.02)
    if hasattr(pair[1], "knots"):
        # This check differentiates at the median, where a polyline's density has a small step.
        validation.skipTransformation()
    validation.run()


def test_far_tails(pair):
    distribution, law = pair
    for level in (1e-12, 1e-3, 0.4):
        upper, lower = (
            distribution.computeQuantile(level, True),
            distribution.computeQuantile(level),
        )
        assert upper[0] == pytest.approx(law.isf(level), rel=1e-12)
        assert distribution.computeScalarQuantile(level, True) == upper[0]
        assert distribution.computeComplementaryCDF(upper) == pytest.approx(level, rel=1e-6, abs=0)
        assert distribution.computeCDF(lower) == pytest.approx(level, rel=1e-6, abs=0)
        assert distribution.computePDF(lower) == pytest.approx(law.pdf(lower[0]), rel=1e-6)


def test_as_a_marginal_under_a_copula_and_in_a_latin_hypercube(pair):
    distribution, law = pair
    joint = ot.JointDistribution([distribution, ot.Uniform(0, 1)], ot.ClaytonCopula(2.0))
    exact = (0.3**-2 + 0.6**-2 - 1) ** -0.5
    assert joint.computeCDF([law.ppf(0.3), 0.6]) == pytest.approx(exact)
    assert joint.getSample(3000).computeKendallTau()[0, 1] == pytest.approx(0.5, abs=0.03)
    design = np.ravel(ot.LHSExperiment(distribution, 200).generate())
    assert np.array_equal(np.floor(200 * np.sort(law.cdf(design))), np.arange(200))


def test_truncated(pair):
    distribution, law = pair
    truncated = ot.TruncatedDistribution(distribution, ot.Interval(*law.ppf([0.2, 0.9])))
    assert truncated.computeQuantile(0.5)[0] == pytest.approx(law.ppf(0.55))
    mean = (0.8 * law.superquantile(0.2) - 0.1 * law.superquantile(0.9)) / 0.7
    assert truncated.getMean()[0] == pytest.approx(mean, rel=1e-3)


def test_form_monte_carlo_and_subset_sampling(pair, form):
    distribution, law = pair
    joint = ot.JointDistribution([distribution, ot.Normal()])
    output = ot.CompositeRandomVector(
        ot.SymbolicFunction(["a", "b"], ["a"]), ot.RandomVector(joint)
    )
    event = ot.ThresholdEvent(output, ot.Greater(), law.isf(0.01))
    assert form(event).getEventProbability() == pytest.approx(0.01, rel=1e-2)
    for algorithm in (
        ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment()),
        ot.SubsetSampling(event),
    ):
        algorithm.setBlockSize(2000)
        algorithm.setMaximumOuterSampling(10 if "Prob" in algorithm.getClassName() else 3)
        algorithm.setMaximumCoefficientOfVariation(0.0)
        algorithm.run()
        assert algorithm.getResult().getProbabilityEstimate() == pytest.approx(0.01, rel=0.25)


def test_sobol_indices_by_saltelli_and_by_chaos(pair):
    distribution, law = pair
    joint = ot.JointDistribution([distribution, ot.Normal(0, law.std() / np.sqrt(3))])
    total = ot.SymbolicFunction(["a", "b"], ["a + b"])
    X = ot.SobolIndicesExperiment(joint, 8000).generate()
    saltelli = ot.SaltelliSensitivityAlgorithm(X, total(X), 8000)
    assert saltelli.getTotalOrderIndices()[0] == pytest.approx(0.75, abs=0.06)
    X = joint.getSample(100)
    basis = ot.OrthogonalProductPolynomialFactory([joint.getMarginal(j) for j in range(2)])
    chaos = ot.FunctionalChaosAlgorithm(X, total(X), joint, ot.FixedStrategy(basis, 6))
    chaos.run()
    index = ot.FunctionalChaosSobolIndices(chaos.getResult()).getSobolIndex(0)
    assert index == pytest.approx(0.75, abs=1e-3)


def test_kolmogorov_and_drawing(pair):
    distribution, law = pair
    values = law.sample(500, rng=0)
    found = ot.FittingTest.Kolmogorov(ot.Sample(values[:, None]), distribution)
    assert found.getStatistic() == pytest.approx(stats.kstest(values, law.cdf).statistic)
    y, density = np.array(distribution.drawPDF().getDrawable(0).getData()).T
    np.testing.assert_allclose(density, law.pdf(y), rtol=1e-7, atol=1e-12)


def test_the_hosts_seed_governs(pair):
    first = pair[0].getSample(5)
    assert pair[0].getSample(5) != first
    ot.RandomGenerator.SetSeed(0)
    assert pair[0].getSample(5) == first


def test_generalized_lambda_has_parameters_and_a_factory():
    logistic = otuq.GeneralizedLambda(0, 1, 0, 0)
    twin = ot.Distribution(logistic)
    twin.setParameter([3, 1, 0, 0])
    assert (logistic.computeCDF(1.0), twin.computeCDF(1.0)) == pytest.approx(special.expit([1, -2]))
    fitted = otuq.GeneralizedLambdaFactory().build(twin.getSample(5000))
    np.testing.assert_allclose(fitted.getParameter(), [3, 1, 0, 0], atol=0.08)
