"""Laws with atoms, gaps and odd dependence: designs, studies and exports keep to them."""

import pickle

import chaospy
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from uqplugins.errors import holding_warnings
from uqplugins.inputs.joint_atoms import JointAtoms
from uqplugins.inputs.law import read_law
from uqplugins.inputs.marginals import Mixed, Tabulated

NOISE = 0.1 * np.random.default_rng(1).normal(size=300)
FINITE = getattr(ot, "FiniteDiscreteDistribution", None) or ot.UserDefined
SQUARE = {"a": stats.uniform(), "b": stats.uniform()}


def sum_model(law):
    X = uq.design(law, len(NOISE), rng=0)
    return uq.QRGMM(law).fit(X, X.sum(axis=1) + NOISE)


def test_an_atom_is_exact_in_designs_and_has_its_mass_in_both_hosts(tmp_path):
    law = ot.Mixture([ot.Dirac(np.pi), ot.Uniform(0, 10)], [0.3, 0.7])
    assert np.sum(uq.design(law, 1000, rng=0) == np.pi) == pytest.approx(300, abs=1)
    sum_model(law).save(tmp_path / "model.uq")
    loaded = uq.load(tmp_path / "model.uq")
    exported = otuq.EmulatorResult(loaded).getDistribution()
    step = exported.computeCDF(np.pi) - exported.computeCDF(np.pi - 1e-6)
    assert step == pytest.approx(0.3, abs=1e-5)
    inputs, _ = cpuq.Emulator(loaded).joint().sample(1000, rule="latin_hypercube", seed=0)
    assert np.sum(inputs == np.pi) == pytest.approx(300, abs=1)


def test_a_study_puts_nothing_in_a_gap_and_keeps_a_rare_mode():
    law = ot.Mixture([ot.Dirac(1), ot.Uniform(5, 6)], [0.98, 0.02])
    x = read_law(law).from_scores(np.random.default_rng(0).normal(size=(10**6, 1)))
    assert not np.any((x > 1) & (x < 5))
    X = np.r_[np.ones(150), np.linspace(5, 6, 150)]
    model = uq.QRGMM(law).fit(X, X + NOISE)
    assert uq.failure_probability(
        model, 3, above=True, confidence=None, rng=0
    ).value == pytest.approx(0.02, rel=0.02)


@pytest.mark.parametrize(
    ("law", "kind"),
    [
        (stats.beta(0.05, 0.05), Tabulated),  # It crowds against both bounds, with no atom.
        (stats.gamma(0.05), Tabulated),
        (stats.t(1), Tabulated),
        (stats.dweibull(2), Tabulated),  # Its density vanishes at one point, with no gap.
        (stats.rv_histogram(([1, 50, 2], [0, 1, 2, 3]), density=False), Tabulated),
        (stats.rv_histogram(([1, 0, 2], [0, 1, 2, 3]), density=False), Mixed),
        (ot.Mixture([ot.Dirac(0.3), ot.Normal()], [0.02, 0.98]), Mixed),
    ],
)
def test_atoms_and_gaps_are_told_from_steep_densities(law, kind):
    assert type(read_law(law).marginals[0]) is kind


@pytest.mark.parametrize("loc", [0.1, -0.7, 1 / 3])
@pytest.mark.parametrize("by_name", [True, False])
def test_shifted_atoms_keep_their_masses(loc, by_name):
    law = stats.binom(40, 0.5, loc=loc) if by_name else stats.binom(40, 0.5, loc)
    (marginal,) = read_law(law).marginals
    counts = np.round(marginal.values - loc)
    np.testing.assert_allclose(marginal.values, counts + loc, atol=1e-14)
    np.testing.assert_allclose(marginal.probabilities, stats.binom.pmf(counts, 40, 0.5), atol=1e-11)


def test_joint_atoms_get_their_exact_probabilities():
    rng = np.random.default_rng(0)
    points, weights = rng.normal(size=(11, 2)), rng.random(11)
    cells = (np.arange(600) + 0.5) / 600
    chosen = JointAtoms(points, weights).from_unit(
        np.dstack(np.meshgrid(cells, cells)).reshape(-1, 2)
    )
    shares = [np.all(chosen == point, axis=1).mean() for point in points]
    assert shares == pytest.approx(weights / weights.sum(), abs=2 / 600)


def test_a_study_under_a_dependent_discrete_law():
    law = FINITE([[0, 0], [1, 2.5], [2, 0.5], [2, 2]], [0.3, 0.3, 0.3, 0.1])
    model = sum_model(law)
    below = [uq.failure_probability(model, y, confidence=None, rng=0).value for y in (1, 3, 3.75)]
    assert below == pytest.approx([0.3, 0.6, 0.9], abs=0.01)


def test_a_quantile_under_a_copula_with_a_count():
    law = ot.JointDistribution([ot.Poisson(2), ot.Normal()], ot.ClaytonCopula(2))
    ot.RandomGenerator.SetSeed(0)
    exact = np.quantile(np.sum(law.getSample(400_000), axis=1), 0.9)
    found = uq.estimate_quantile(lambda X: X.sum(axis=1), law, 0.9, 30, rng=0)
    assert found.value == pytest.approx(exact, abs=0.03)
    assert np.all(found.X[:, 0] % 1 == 0)


def test_a_law_that_can_only_be_sampled_serves_and_says_so():
    law = stats.dirichlet([2, 3, 4])
    X = uq.design(law, 300, rng=0)
    np.testing.assert_allclose(X.sum(axis=1), 1)
    assert len(np.unique(X, axis=0)) > 280
    model = uq.QRGMM(law).fit(X, 10 * X[:, 0] + NOISE)
    with pytest.warns(uq.SampleWarning, match="dirichlet_frozen can only be sampled"):
        output = uq.output_distribution(model)
    assert output.mean() == pytest.approx(20 / 9, abs=0.03)


@pytest.mark.parametrize(
    "law",
    [
        chaospy.MvNormal([1, 2], [[1, 0.8], [0.8, 1]]),
        chaospy.Clayton(chaospy.J(chaospy.Uniform(), chaospy.Normal()), 2),
        chaospy.J(count := chaospy.DiscreteUniform(1, 5), chaospy.Normal(count, 1)),
        chaospy.J(chaospy.DiscreteUniform(1, 5), chaospy.Normal()),
        chaospy.J(chaospy.Uniform(), chaospy.Uniform()) * 2,
    ],
    ids=["normal", "copula", "about a count", "beside a count", "scaled"],
)
def test_joint_keeps_the_inputs_and_gives_the_output_at_them(law):
    first, second, output = cpuq.Emulator(sum_model(law)).joint().sample(2000, seed=1)
    expected = np.corrcoef(law.sample(20_000, seed=0))[0, 1]
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(expected, abs=0.07)
    assert np.std(output - first - second) == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.gamma, "gamma, which lacks its parameters"),
        (stats.norm([0, 1]), "norm, whose parameters are arrays"),
        ([stats.norm(), stats.norm(0, -1)], "Input 1 is a norm, whose quantiles are not finite"),
        ([stats.norm(), stats.dirichlet([1, 1])], "dirichlet_frozen, not a one-dimensional"),
        (stats.unitary_group(2), "unitary_group_frozen"),
    ],
)
def test_what_is_no_law_is_refused_by_name(law, message):
    for use in (uq.QRGMM, lambda law: uq.design(law, 2)):
        with pytest.raises(ValueError, match=message):
            use(law)


def test_laws_of_openturns_in_a_dict_or_in_blocks():
    assert read_law({"E": ot.Normal(), "F": ot.Uniform()}).names == ("E", "F")
    X = uq.design([ot.ClaytonCopula(6), ot.Normal()], 500, rng=0)
    assert stats.kendalltau(*X.T[:2]).statistic == pytest.approx(6 / 8, abs=0.05)


def test_a_model_pickles_though_its_law_does_not():
    model = sum_model([stats.make_distribution(stats.beta)(a=2.0, b=2.0), stats.uniform()])
    twin = pickle.loads(pickle.dumps(model))
    assert uq.output_distribution(twin).mean() == uq.output_distribution(model).mean()
    assert type(twin)(**twin.get_params()).summary()


@pytest.mark.parametrize(
    ("law", "factor"),
    [
        (stats.uniform(), 100),
        (stats.beta(2, 2), 1.2),
        (stats.expon(), -1),
        (stats.binom(3, 0.5), 2),
        (stats.norm(2e11, 1e10), 1e-9),
        (ot.JointDistribution([ot.Uniform(0, 1)] * 2, ot.ClaytonCopula(2)), 100),
    ],
)
def test_runs_outside_the_law_are_reported(law, factor):
    X = uq.design(law, 300, rng=0)
    uq.QRGMM(law, degree=1).fit(X, NOISE)
    with pytest.warns(uq.UQWarning, match=r"of 300 runs, x\d lies outside its law"):
        uq.QRGMM(law, degree=1).fit(X * factor, NOISE)


def test_a_bound_that_a_file_has_rounded_is_not_reported():
    uq.QRGMM(stats.uniform(0, np.pi)).fit(np.linspace(0, np.pi, 300).round(3), NOISE)


def restored():
    generator = np.random.default_rng(3)
    uq.design(SQUARE, 4, rng=generator)
    generator.bit_generator.state = np.random.default_rng(9).bit_generator.state
    return generator


SEQUENCE = np.random.SeedSequence(1)
GENERATORS = {
    "jumped": lambda: np.random.Generator(np.random.PCG64(1).jumped()),
    "sequence": lambda: SEQUENCE,
    "Philox": lambda: np.random.Generator(np.random.Philox(key=1)),
    "bits": lambda: np.random.MT19937(1),
    "restored": restored,
}
if np.lib.NumpyVersion(np.__version__) >= "2.2.0":
    GENERATORS["legacy"] = lambda: np.random.RandomState(1)


@pytest.mark.parametrize("kind", GENERATORS)
def test_the_same_state_gives_the_same_numbers(kind):
    model = sum_model(SQUARE)
    for compute in (
        lambda rng: uq.design(SQUARE, 8, rng=rng),
        lambda rng: uq.design(SQUARE, 8, "sobol", rng=rng),
        lambda rng: uq.failure_probability(model, 0.7, confidence=None, rng=rng).value,
        lambda rng: uq.output_distribution(model, rng=rng).ppf(0.3),
        lambda rng: uq.sobol_indices(model, "output", confidence=None, rng=rng).first,
    ):
        np.testing.assert_array_equal(compute(GENERATORS[kind]()), compute(GENERATORS[kind]()))


def test_a_generator_gives_its_seeds_design_and_then_others():
    generator = np.random.default_rng(5)
    first, second = (uq.design(SQUARE, 8, rng=generator) for _ in range(2))
    np.testing.assert_array_equal(first, uq.design(SQUARE, 8, rng=5))
    assert not np.isin(second, first).any()


def test_an_input_that_is_mostly_zero_enters_linearly_and_has_its_share():
    mostly_zero = ot.Mixture([ot.Dirac(0), ot.Exponential(1)], [0.7, 0.3])  # Of variance 0.51.
    law = ot.JointDistribution([mostly_zero, ot.Uniform(0, 1)])
    X = uq.design(law, 300, rng=0)
    model = uq.QRGMM(law, degree=1).fit(X, X.sum(axis=1) + NOISE)
    assert model.predict([[1, 0.5], [4, 0.5]]) == pytest.approx([1.5, 4.5], abs=0.1)
    first, _ = uq.sobol_indices(model, "mean", confidence=None, rng=0).first
    assert first == pytest.approx(0.51 / (0.51 + 1 / 12), abs=0.015)
    with pytest.raises(ValueError, match="x1, whose law has atoms"):
        otuq.EmulatorResult(model).getChaosResult()


def test_a_chaos_result_is_right_across_a_gap_and_refused_on_dependent_counts():
    model = sum_model(ot.Mixture([ot.Uniform(0, 1), ot.Uniform(2, 3)]))
    with holding_warnings():  # Polynomials of the level follow the leap only roughly.
        chaos = ot.FunctionalChaosRandomVector(otuq.EmulatorResult(model).getChaosResult())
    assert chaos.getMean()[0] == pytest.approx(1.5, abs=0.03)
    assert chaos.getCovariance()[0, 0] == pytest.approx(13 / 12, rel=0.05)
    counts = ot.JointDistribution([ot.Poisson(2), ot.Bernoulli(0.3)], ot.ClaytonCopula(2))
    with pytest.raises(ValueError, match="dependent JointDistribution"):
        otuq.EmulatorResult(sum_model(counts)).getChaosResult()


@pytest.mark.parametrize(
    "law", [stats.poisson(17.3), stats.binom(9, 0.2, loc=0.3), stats.zipf(4), stats.nbinom(3, 0.2)]
)
def test_many_quantiles_of_a_count_are_scipys_own(law):
    levels = np.random.default_rng(0).random(500)
    np.testing.assert_array_equal(read_law([law]).host.quantile(0, levels), law.ppf(levels))
