"""Failure probabilities, against closed forms."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from tests.studies.simulators import PLANE_OUTPUT
from uqplugins.errors import holding_warnings
from uqplugins.problems import beam


@pytest.mark.filterwarnings("ignore::uqplugins.ExtrapolationWarning")
@pytest.mark.parametrize("level", [0.7, 1e-2, 1e-8])
def test_the_integral_is_within_one_percent(noiseless, level):
    threshold = stats.norm.isf(level, 0, 5**0.5)
    found = uq.failure_probability(noiseless, threshold, True, confidence=None, rng=0)
    assert found.value == pytest.approx(level, rel=0.01)
    assert found.reliability_index == pytest.approx(stats.norm.isf(level), abs=0.01)
    assert uq.output_distribution(noiseless).sf(threshold) == pytest.approx(level, rel=0.06)


def test_failures_on_two_sides_are_both_found(plane):
    model = uq.GLaM(plane[0]).fit(plane[1], plane[1][:, 0] ** 2 + 1e-3 * plane[2])
    with pytest.warns(uq.ExtrapolationWarning, match="inputs beyond the runs") as caught:
        found = uq.failure_probability(model, 25, True, confidence=None, rng=0)
    assert found.extrapolated
    assert caught[0].filename == __file__
    assert found.value == pytest.approx(2 * stats.norm.sf(5), rel=0.03)


def test_the_interval_is_not_loose(model):
    found = uq.failure_probability(model, -5.5, confidence=0.99, rng=0, refits=40)
    assert found.low < found.value < found.high < 1.5 * found.low
    assert not found.extrapolated
    assert "y < -5.5" in str(found)


def test_another_input_law_needs_no_new_fit(model):
    dependent = ot.Normal([0, 0], ot.CovarianceMatrix([[0.5, -0.3], [-0.3, 0.5]]))
    reordered = {"b": stats.norm(1, 1), "a": stats.norm(0, 0.5)}
    for inputs, exact in ((dependent, stats.norm(0, 1.55**0.5)), (reordered, stats.norm(1, 1.5))):
        found = uq.failure_probability(
            model, exact.ppf(0.02), confidence=None, rng=0, inputs=inputs
        )
        assert found.value == pytest.approx(0.02, rel=0.1)


def test_the_beams_bounded_side_is_found():
    X = uq.design(beam.inputs, 5000, rng=0)
    model = uq.GLaM(beam.inputs).fit(X, beam(X, rng=1))
    assert float(model.summary().split("-log(")[1].split()[0]) == pytest.approx(0.02, abs=0.001)
    found = uq.failure_probability(model, rng=0, refits=30)
    assert found.low < beam.failure_probability < found.high


def test_an_atom_on_the_threshold_does_not_fail(plane):
    model = uq.QRGMM(plane[0]).fit(plane[1], np.round(plane[2]))
    law, found = (
        uq.output_distribution(model),
        uq.failure_probability(model, 0, confidence=None, rng=0),
    )
    assert found.value == pytest.approx(PLANE_OUTPUT.cdf(-0.5), abs=0.02)
    np.testing.assert_allclose(
        law.cdf([-0.5, 0, 0.5]), PLANE_OUTPUT.cdf([-0.5, 0.5, 0.5]), atol=0.02
    )
    assert np.mean(law.sample(1000, rng=0) % 1 == 0) > 0.97


def test_from_both_adapters(model):
    ot.RandomGenerator.SetSeed(0)
    first = otuq.EmulatorResult(model).computeFailureProbability(-3, confidence=None)
    second = cpuq.Emulator(model).failure_probability(-3, confidence=None, seed=0)
    assert [first.value, second.value] == pytest.approx([PLANE_OUTPUT.cdf(-3)] * 2, rel=0.03)


@pytest.mark.filterwarnings("ignore::uqplugins.ExtrapolationWarning")
def test_the_two_sides_agree_and_keep_their_digits(noiseless):
    threshold = stats.norm.isf(1e-12, 0, 5**0.5)
    above = uq.failure_probability(noiseless, threshold, ot.Greater(), None, rng=0)
    below = uq.failure_probability(noiseless, threshold, ot.LessOrEqual(), None, rng=0)
    assert above.value == pytest.approx(1e-12, rel=0.02)
    assert below.complement == pytest.approx(above.value, rel=1e-9)
    assert below.reliability_index == -above.reliability_index
    assert f"1 - {above.value:.3g}" in str(below)


@pytest.mark.parametrize("family", [uq.QRGMM, uq.GLaM])
def test_equality_with_the_threshold_follows_the_operator(family):
    dice = [stats.randint(1, 7)] * 2
    X = uq.design(dice, 100, rng=0)
    model = family(dice).fit(X, 0.1 * X.sum(axis=1))
    sides = [ot.Less(), ot.ComparisonOperator(ot.LessOrEqual()), ot.GreaterOrEqual(), True]
    found = [uq.failure_probability(model, 0.4, side, None, rng=0).value for side in sides]
    assert found == pytest.approx(np.array([3, 6, 33, 30]) / 36, abs=0.003)


def test_an_impossible_event_has_no_error_and_needs_no_warning(plane):
    model = uq.QRGMM(plane[0], bounds=(-20, None)).fit(plane[1][:200], plane[2][:200])
    found = uq.failure_probability(model, -20, rng=0, refits=10)
    assert (found.value, found.high, found.integration_error) == (0, 0, 0)


@pytest.mark.parametrize("side", ["below", "above", ot.Equal(), ot.Less, 2])
def test_a_side_that_merely_has_a_truth_value_is_refused(noiseless, side):
    with pytest.raises(ValueError, match="above must be True or False, or one of"):
        uq.failure_probability(noiseless, 0, side)


def test_so_is_any_other_flag(noiseless):
    for name, call in {
        "maximize": lambda: uq.select_best([noiseless] * 2, [0, 0], maximize="no"),
        "independent": lambda: uq.GLaM(independent="no"),
        "rearrange": lambda: uq.QRGMM(recipe="published", rearrange="no"),
        "vectorized": lambda: uq.run(np.sin, [0.0], vectorized="no"),
        "progress": lambda: uq.failure_probability(noiseless, progress="no"),
    }.items():
        with pytest.raises(ValueError, match=f"{name} must be True or False"):
            call()


@pytest.mark.parametrize("study", [uq.output_distribution, uq.sobol_indices])
def test_a_law_outside_the_runs_is_warned_of(noiseless, study):
    options = {"confidence": None} if study is uq.sobol_indices else {}
    with pytest.warns(uq.ExtrapolationWarning, match="100% of the input law lies far outside"):
        study(noiseless, inputs={"a": stats.norm(20), "b": stats.norm()}, **options)


def test_weak_terms_do_not_give_an_exact_quadratic_a_ceiling():
    inputs = [stats.norm()] * 10
    X = uq.design(inputs, 600, rng=0)
    model = uq.QRGMM(inputs).fit(X, X[:, 0] ** 2 + 0.01 * X[:, 1:].sum(axis=1))
    with pytest.warns(uq.ExtrapolationWarning, match="inputs beyond the runs"):
        found = uq.failure_probability(model, 25, True, None, rng=0)
    assert found.value == pytest.approx(stats.chi2(1).sf(25), rel=0.03)


def test_the_ceiling_of_a_logarithm_is_said_to_be_inferred():
    X = uq.design(beam.inputs, 300, rng=0)
    model = uq.GLaM(beam.inputs).fit(X, beam(X, rng=1))
    with holding_warnings() as warned:
        found = uq.failure_probability(model, 0.03, True, None, rng=0)
    assert "That bound was inferred" in found.notes[0]
    assert warned[0].category is uq.ExtrapolationWarning


@pytest.mark.filterwarnings("ignore::uqplugins.ExtrapolationWarning")
def test_an_atom_that_no_run_has_follows_the_operator_too():
    dice = [stats.randint(1, 7)] * 4
    X = uq.design(dice, 100, rng=0)
    X = X[X.sum(axis=1) != 7]
    model = uq.QRGMM(dice).fit(X, 0.1 * X.sum(axis=1))
    sides = [ot.Less(), ot.LessOrEqual()]
    found = [uq.failure_probability(model, 0.7, side, None, rng=0).value for side in sides]
    assert found == pytest.approx(np.array([15, 35]) / 6**4, rel=0.03)


def test_no_tolerance_swallows_the_low_decades_of_an_output(decades):
    y = np.sort(decades.fitted_model.runs.y)
    for threshold in (1e-5, y[30]):
        found = uq.failure_probability(decades, threshold, confidence=None, rng=0)
        assert found.value == pytest.approx(stats.lognorm(8).cdf(threshold), rel=0.03)


def test_a_copula_that_fails_in_its_far_corners():
    inputs = ot.JointDistribution([ot.Normal()] * 2, ot.GumbelCopula(2.0))
    X = uq.design(inputs, 200, rng=0)
    model = uq.QRGMM(inputs).fit(X, X[:, 1])
    found = uq.failure_probability(model, 2, True, None, rng=0)
    assert found.value == pytest.approx(stats.norm.sf(2), rel=0.02)


def test_a_total_beyond_its_parts_runs_is_warned_of():
    rng = np.random.default_rng(0)
    x = rng.random(400)
    first, second = rng.lognormal(x, 0.8), rng.lognormal(0, 0.8, 400)
    with holding_warnings():
        model = uq.QRGMM([stats.uniform()]).fit(x, np.c_[first, second, first + second])
    options = {"above": True, "output": 2, "confidence": None, "rng": 0}
    assert uq.failure_probability(model, 8, **options).beyond_data < 0.25
    with pytest.warns(uq.ExtrapolationWarning, match="fit it alone"):
        uq.failure_probability(model, 25, **options)


@pytest.mark.parametrize("correlation", [0.0, 0.7, 0.99])
def test_an_earlier_outputs_noise_counts_towards_the_level(correlation):
    rng = np.random.default_rng(0)
    Y = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], 400)
    model = uq.GLaM([stats.uniform()]).fit(rng.random(400), Y)
    options = {"above": True, "output": 1, "confidence": None, "rng": 0}
    assert uq.failure_probability(model, 1.5, **options).beyond_data < 0.1
    with pytest.warns(uq.ExtrapolationWarning, match="levels beyond the runs"):
        uq.failure_probability(model, 3.3, **options)  # Once in 2,000 runs.
