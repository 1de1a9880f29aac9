"""`estimate_failure_probability`, against closed forms."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
from benchmarks.cases.limit_states import CASES, probability
from uqplugins.errors import holding_warnings
from uqplugins.sequential.failure import planner

PAIR = [stats.norm(), stats.norm()]


def plane(X):
    return 3 - X @ [0.8, 0.6]


def noisy_plane(X, rng):
    return 3 - X @ [0.72, 0.54] + np.sqrt(0.19) * rng.normal(size=len(X))


@pytest.fixture(scope="module")
def noisy():
    return uq.estimate_failure_probability(noisy_plane, PAIR, 200, rng=0)


def test_a_noisy_margin_is_found_from_runs_near_failure(noisy):
    exact = stats.norm.cdf(-3)
    assert noisy.value == pytest.approx(exact, rel=0.4)  # Plain runs would err by 190%.
    assert exact / 4 < noisy.low < exact < noisy.high < 4 * exact
    assert noisy.rests_on == "emulator"
    assert len(noisy.X) == len(noisy.y) == noisy.calls == 200
    assert np.mean(noisy.y < 0) > 0.1


def test_the_result_has_its_emulator_and_its_history(noisy):
    again = uq.failure_probability(noisy.model, confidence=None, rng=0)
    assert again.value == pytest.approx(noisy.value, rel=0.03)
    assert noisy.history.runs[-1] == 200
    (line,) = noisy.plot().lines
    assert line.get_ydata()[-1] == noisy.value
    assert "importance sampling agrees" in str(noisy)


def test_the_runs_overrule_an_emulator_that_is_wrong(monkeypatch):
    fit = planner.fit
    monkeypatch.setattr(planner, "fit", lambda X, y, *others: fit(X, y["y"] + 1, *others))
    found = uq.estimate_failure_probability(noisy_plane, PAIR, 200, rng=0)
    assert found.rests_on == "runs"
    assert found.low < stats.norm.cdf(-3) < found.high
    assert found.value > 10 * stats.norm.cdf(-4)  # Which is what that emulator gives.


@pytest.mark.parametrize(
    "name", ["four_branch", pytest.param("two far planes, 4 inputs", marks=pytest.mark.long)]
)
def test_every_region_of_a_deterministic_system_is_found(name):
    case = CASES[name]
    found = uq.estimate_failure_probability(case.simulator, case.inputs, 100, rng=0)
    assert found.value == pytest.approx(probability(name), rel=0.1)  # A region is 15% or more.
    assert found.low < probability(name) < found.high


def test_a_common_failure_keeps_the_digits_of_its_opposite():
    found = uq.estimate_failure_probability(plane, PAIR, 20, above=True, confidence=None, rng=0)
    assert 1 - found.value == pytest.approx(stats.norm.cdf(-3), rel=0.02)
    assert np.isnan([found.low, found.high]).all()


def test_equality_follows_the_operator():
    def floored(X):
        return np.maximum(plane(X) - 1, 0.0)

    def study(side):
        return uq.estimate_failure_probability(floored, PAIR, 30, 0, side, rng=0)

    assert study(ot.LessOrEqual()).value == pytest.approx(stats.norm.cdf(-2), rel=0.05)
    with pytest.warns(uq.SampleWarning, match="No run failed"):
        assert study(ot.Less()).value == 0


def test_a_flag_at_the_default_threshold_is_explained():
    with pytest.warns(uq.SampleWarning, match="Give threshold=0.5"):
        uq.estimate_failure_probability(lambda X, rng: X[:, 0] > 0, PAIR, 20, rng=0)


def test_a_count_that_shows_only_0_and_1_is_not_called_a_flag():
    with pytest.warns(uq.SampleWarning, match="No run failed.*own law.$"):
        uq.estimate_failure_probability(lambda X, rng: X[:, 0] > 0, PAIR, 20, 2.5, True, rng=0)


@pytest.mark.long
def test_a_binary_output():
    def survives(X, rng):
        return (noisy_plane(X, rng) > 1).astype(float)

    found = uq.estimate_failure_probability(survives, PAIR, 150, threshold=0.5, rng=0)
    assert found.low < stats.norm.cdf(-2) < found.high < 6 * found.low


def test_noise_is_noticed_without_a_parameter_rng():
    own = np.random.default_rng(1)
    found = uq.estimate_failure_probability(lambda X: noisy_plane(X, own), PAIR, 100, rng=0)
    assert "importance sampling" in found.notes[0]
    assert found.low < stats.norm.cdf(-3) < found.high


@pytest.mark.parametrize("stochastic", [False, pytest.param(True, marks=pytest.mark.long)])
def test_no_failure_gives_a_bound_that_allows_for_an_unseen_one(stochastic):
    def safe(X, rng):
        return 10 + np.tanh(X[:, 0]) + stochastic * 0.1 * rng.normal(size=len(X))

    with pytest.warns(uq.SampleWarning, match="No run failed"):
        found = uq.estimate_failure_probability(safe, PAIR, 80, rng=0, stochastic=stochastic)
    assert found.low == 0
    assert found.value < 1e-6
    assert 1 - 0.1 ** (1 / 80) < found.high < 0.12  # Even 80 plain runs could promise no less.


def test_a_tolerance_stops_early_but_not_at_once():
    found = uq.estimate_failure_probability(plane, PAIR, 400, rng=0, tolerance=0.1)
    assert 2 * found.history.runs[0] <= found.calls < 100
    assert (found.high - found.low) / 2 <= 0.1 * found.value
    with pytest.warns(uq.ConvergenceWarning, match="tolerance"):
        uq.estimate_failure_probability(plane, PAIR, 12, rng=0, tolerance=1e-6)


def test_dependent_inputs():
    law = ot.Normal([0, 0], [1, 1], ot.CorrelationMatrix([[1, 0.6], [0.6, 1]]))
    found = uq.estimate_failure_probability(plane, law, 20, rng=0)
    assert found.value == pytest.approx(stats.norm.cdf(-3 / np.sqrt(1.576)), rel=0.02)


@pytest.mark.parametrize("noise", [0.0, pytest.param(0.3, marks=pytest.mark.long)])
def test_categories_and_discrete_inputs(noise):
    strengths = {"oak": 4.0, "pine": 2.5, "ash": 3.5}
    inputs = {
        "wood": uq.Categorical(list(strengths)),
        "bolts": stats.randint(0, 3),
        "load": PAIR[0],
    }

    def margin(X, rng):
        strength = np.array([strengths[wood] for wood in X[:, 0]])
        return strength + X[:, 1:].astype(float) @ [0.3, -1] + noise * rng.normal(size=len(X))

    means = np.add.outer(list(strengths.values()), [0, 0.3, 0.6])
    exact = stats.norm.cdf(0, means, np.hypot(1, noise)).mean()
    budget = 150 if noise else 40
    found = uq.estimate_failure_probability(margin, inputs, budget, rng=0, stochastic=noise > 0)
    assert found.value == pytest.approx(exact, rel=0.4 if noise else 0.05)
    assert np.mean(found.X[:, 0] == "pine") > 1 / 3
    assert set(found.X[:, 1]) == {0, 1, 2}


def test_one_of_several_outputs_with_runs_that_were_given():
    def both(X):
        return np.c_[X[:, 0], plane(X)]

    X = uq.design(PAIR, 10, rng=0)
    found = uq.estimate_failure_probability(both, PAIR, 20, rng=0, output=1, X=X, y=both(X))
    assert found.value == pytest.approx(stats.norm.cdf(-3), rel=0.02)
    assert (found.calls, found.y.shape) == (20, (30, 2))
    assert found.model.output_names == ("y2",)
    assert np.array_equal(found.X[:10], X)


@pytest.mark.parametrize("stochastic", [False, True])
def test_crashes_in_place_of_failures_are_reported_and_bounded(stochastic):
    def diverges(X, rng):
        y = noisy_plane(X, rng) if stochastic else plane(X)
        return np.where(y < 0, np.nan, y)

    with holding_warnings() as warnings:
        found = uq.estimate_failure_probability(diverges, PAIR, 100, rng=0, stochastic=stochastic)
    (message,) = (text for text, kind in warnings if kind is uq.DroppedRunsWarning)
    assert "cluster where failure is likely" in message
    assert len(found.X) + len(found.crashed) == 100
    assert found.low < stats.norm.cdf(-3) < found.high


def test_crashes_far_from_failure_are_counted_and_change_little():
    def fragile(X):
        return np.where(plane(X) > 5, np.nan, plane(X))

    with pytest.warns(uq.DroppedRunsWarning, match="runs crashed, and are left out"):
        found = uq.estimate_failure_probability(fragile, PAIR, 40, rng=0)
    assert [found.low, found.high] == pytest.approx([stats.norm.cdf(-3)] * 2, rel=0.05)


def test_a_broken_simulator_is_an_error():
    with pytest.raises(uq.RunError, match="ZeroDivisionError"):
        uq.estimate_failure_probability(lambda X: 1 / 0, PAIR, 100, rng=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 5}, "at least 10"),
        ({"threshold": np.nan}, "one finite number"),
        ({"above": "below"}, "True or False"),
        ({"confidence": 90}, "confidence"),
        ({"tolerance": 0}, "positive"),
        ({"tolerance": 0.1, "confidence": None}, "needs a confidence"),
        ({"stochastic": "yes"}, "stochastic"),
        ({"batch": 0}, "batch"),
        ({"X": [[0, 0]]}, "both X and y"),
    ],
)
def test_bad_arguments_spend_no_run(options, message):
    with pytest.raises(ValueError, match=message):
        uq.estimate_failure_probability(pytest.fail, PAIR, **{"budget": 50} | options)


@pytest.mark.parametrize(("cliff", "threshold"), [(0.0, 0.0), (0.5, -100.0)])
def test_a_penalty_in_place_of_the_margin(cliff, threshold):
    def collapses(X):
        return np.where(plane(X) < cliff, -1e4, plane(X))

    found = uq.estimate_failure_probability(collapses, PAIR, 50, threshold, rng=1)
    exact = stats.norm.cdf(cliff - 3)
    assert found.value == pytest.approx(exact, rel=0.1)
    assert found.low < exact < found.high
    assert "stochastic=True" in found.notes[-1]


def test_the_cut_of_a_discrete_output_does_not_move_onto_a_value_that_no_run_has_had():
    inputs = [stats.poisson(2), stats.poisson(3)]
    found = uq.estimate_failure_probability(
        lambda X: 11.5 - X.sum(1), inputs, 30, rng=0, stochastic=False
    )
    assert found.value == pytest.approx(stats.poisson.sf(11, 5), rel=0.03)


def test_with_no_failure_the_bound_holds_the_region_that_crashes():
    with holding_warnings():
        found = uq.estimate_failure_probability(
            lambda X: np.where(X[:, 0] > 1, np.nan, 10 + X[:, 1] / 10), PAIR, 60, rng=0
        )
    assert found.high > stats.norm.sf(1)


def test_rounds_are_whole_batches():
    found = uq.estimate_failure_probability(plane, PAIR, 28, rng=0, batch=7)
    assert found.history.runs.tolist() == [14, 21, 28]
