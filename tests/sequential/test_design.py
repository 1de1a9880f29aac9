"""The cheapest safe design from a budget, against closed forms."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import chaospy
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from benchmarks.studies.safe_designs import PROBLEMS, true_probabilities
from uqplugins import problems
from uqplugins.errors import holding_warnings
from uqplugins.sequential.design.crashes import outcomes_of
from uqplugins.sequential.rounds import Made

SIZES = [(0, 6)]
NORMAL = stats.norm()


def noisy(designs, rng):
    return designs[:, 0] - rng.normal(size=len(designs))


def exact(designs, X):
    return designs[:, 0] - X[:, 0]


def never(*arguments):
    pytest.fail("A run was spent.")


@pytest.mark.parametrize("name", [name for name in PROBLEMS if "no safe" not in name])
def test_each_problems_optimum_just_meets_its_target(name):
    problem = PROBLEMS[name]
    ratios = true_probabilities(problem, np.array(problem.optimum)) / problem.targets
    assert ratios.max() == pytest.approx(1, abs=0.02)


def test_the_column_with_its_noise_hidden():
    column = problems.column_buckling
    found = uq.optimize_design(
        column.cost, column, column.bounds, 0.05, 250, 0.99, 0, constraints=column.constraints
    )
    assert found.feasible
    assert true_probabilities(column, found.design) < 0.05
    assert found.cost < 1.04 * column.cost(column.optimum)
    assert found.price == pytest.approx(found.cost - np.prod(found.nominal_design))
    assert found.low < found.probabilities < found.high <= 0.05
    assert (found.active, found.active_constraints) == ([True], [True])
    assert len(found.y) == 250
    assert np.all(found.X[:, 0] >= found.X[:, 1])
    assert np.median(np.abs(found.X - column.optimum)) < 15  # Even runs would give 50.


@pytest.mark.long
def test_tolerances_about_the_design_and_a_slack_margin():
    problem = problems.three_constraints
    found = uq.optimize_design(
        problem.cost,
        problem.margins,
        problem.bounds,
        problem.targets,
        30,
        rng=0,
        inputs=problem.inputs,
    )
    assert np.all(true_probabilities(problem, found.design) <= problem.targets)
    assert found.cost < 1.01 * sum(problem.optimum)
    assert found.active.tolist() == [True, True, False]
    assert np.array_equal(found.y, problem.margins(found.X[:, :2], found.X[:, 2:]))


def test_a_very_rare_target_and_the_curve_of_its_cost():
    found = uq.optimize_design(lambda d: d[0], exact, SIZES, 1e-7, 16, inputs=NORMAL, rng=0)
    assert 0 < found.cost - NORMAL.isf(1e-7) < 0.05
    curve = pickle.loads(pickle.dumps(found)).cost_curve([0.1, 1e-4, 1e-12])
    assert curve.costs == pytest.approx([*NORMAL.isf([0.1, 1e-4]), np.nan], abs=0.05, nan_ok=True)


def test_a_category_among_the_random_inputs():
    def margin(designs, X):
        return designs[:, 0] - X[:, 0].astype(float) - np.where(X[:, 1] == "clay", 2, 0)

    inputs = {"load": NORMAL, "soil": uq.Categorical(["rock", "clay"], [0.9, 0.1])}
    found = uq.optimize_design(sum, margin, SIZES, 1e-3, 24, inputs=inputs, rng=0)
    assert found.cost == pytest.approx(2 + NORMAL.isf(1e-2), abs=0.05)
    assert set(found.X[:, 2]) == {"rock", "clay"}


def test_with_no_safe_design_it_gives_the_safest():
    def margin(designs, rng):
        return 1 - (designs[:, 0] - 4) ** 2 - rng.normal(size=len(designs))

    with pytest.warns(uq.UQWarning, match="No design within the bounds seems"):
        found = uq.optimize_design(sum, margin, SIZES, 0.01, 200, rng=0, refits=10)
    assert not found.feasible
    assert found.design == pytest.approx([4], abs=0.3)
    assert found.probabilities == pytest.approx([NORMAL.cdf(-1)], abs=0.08)
    assert "NOT" in found.summary()


def test_a_claim_on_an_unseen_tail_says_so():
    with pytest.warns(uq.ExtrapolationWarning, match="tail that no run has seen"):
        found = uq.optimize_design(sum, noisy, SIZES, 1e-3, 100, rng=0, refits=10)
    assert "tail that no run has seen" in found.summary()


def test_noise_beside_the_exposed_inputs_is_noticed():
    own = np.random.default_rng(1)
    with pytest.warns(uq.UQWarning, match="gave different margins"):
        found = uq.optimize_design(
            sum, lambda d, X: exact(d, X) + 0.1 * own.normal(), SIZES, 0.1, 16, inputs=NORMAL, rng=0
        )
    assert not found.feasible
    with pytest.raises(ValueError, match="gave different margins"):
        found.cost_curve([0.2])


def test_zeros_and_ones_are_no_margins():
    with pytest.raises(ValueError, match="only ever 0 or 1"):
        uq.optimize_design(sum, lambda d, rng: 1.0 * (noisy(d, rng) > 2), SIZES, 0.1, 100, rng=0)


@pytest.mark.parametrize("limit", [-99, 2, 99])
def test_true_and_false_are_no_margins_even_if_they_never_change(limit):
    with pytest.raises(uq.RunError, match="not True or False"):
        uq.optimize_design(sum, lambda d, rng: noisy(d, rng) > limit, SIZES, 0.1, 100, rng=0)


@pytest.mark.long
def test_minus_infinity_is_a_failure_and_no_crash():
    def margin(designs, rng):
        odds = rng.random(len(designs))
        return np.select([odds < 0.3, odds > 0.9], [-np.inf, np.inf], noisy(designs, rng))

    with holding_warnings():
        found = uq.optimize_design(sum, margin, SIZES, 0.05, 80, None, rng=0)
    assert not found.feasible
    assert not len(found.crashed)
    assert (found.y.min(), found.y.max()) == (-np.inf, np.inf)


def test_with_exposed_inputs_a_mere_step_shows_nothing():
    with holding_warnings():
        found = uq.optimize_design(
            sum, lambda d, X: np.sign(exact(d, X)), SIZES, 0.01, 16, None, 0, inputs=NORMAL
        )
    assert not found.feasible
    assert "only says whether a run failed" in found.reason


def test_crashes_do_not_make_a_step_more_than_a_step():
    def margin(designs, X):
        return np.where(exact(designs, X) < -0.6, np.nan, np.sign(exact(designs, X)))

    with holding_warnings():
        found = uq.optimize_design(sum, margin, SIZES, 0.01, 40, None, 2, inputs=NORMAL)
    assert "count as failures" in found.notes[0]
    assert "only says whether a run failed" in found.reason


def test_with_exposed_inputs_a_constant_margin_is_named():
    def margins(designs, X):
        return np.c_[exact(designs, X), np.ones(len(X))]

    with holding_warnings():
        found = uq.optimize_design(sum, margins, SIZES, 0.01, 16, None, 0, inputs=NORMAL)
    assert found.reason.startswith("y2 had the same value")


@pytest.mark.long
def test_a_rare_collapse_that_no_design_prevents():
    def margin(designs, rng):
        return np.where(rng.random(len(designs)) < 0.04, -1.0, 10 + noisy(designs, rng))

    with holding_warnings():
        found = uq.optimize_design(sum, margin, [(0, 5)], 0.01, 400, rng=1, refits=20)
    assert isinstance(found.model, uq.Mixture)
    assert not found.feasible
    assert found.probabilities[0] == pytest.approx(0.04, abs=0.025)


def test_a_count_whose_quantile_rests_on_zero():
    def margin(designs, rng):
        return 3 - rng.poisson(6.5 - designs[:, 0])

    with pytest.warns(uq.UQWarning, match="can only move by steps"):
        found = uq.optimize_design(sum, margin, SIZES, 0.1, 200, rng=1, refits=20)
    assert found.feasible
    assert stats.poisson(6.5 - found.cost).sf(3) < 0.1


@pytest.mark.parametrize(("decimals", "is_coarse"), [(0, True), (2, False)])
def test_a_step_is_judged_against_the_noise_of_exposed_inputs(decimals, is_coarse):
    def margin(designs, X):
        return exact(designs, X).round(decimals)

    with holding_warnings():
        load = [stats.norm(50, 5)]
        found = uq.optimize_design(sum, margin, [(40, 80)], 0.01, 50, rng=0, inputs=load)
    assert found.feasible
    assert any("can only move by steps" in note for note in found.notes) == is_coarse


@pytest.mark.parametrize("seed", range(4))
def test_crashes_along_a_smooth_trend_are_noticed(seed):
    rng = np.random.default_rng(seed)
    sizes = np.r_[rng.uniform(0, 6, 45), rng.uniform(0, 1, 105)][:, None]
    y = noisy(sizes, rng)
    crashes = (y < 0) & (np.arange(150) % 10 > 0)  # A few failures do finish.
    made = Made(sizes, np.where(crashes, np.nan, y)[:, None], np.arange(150))
    assert np.array_equal(outcomes_of(made).Y[:, 0] < 0, y < 0)


@pytest.mark.parametrize("clustered", [pytest.param(True, marks=pytest.mark.long), False])
def test_crashes_count_as_failures_only_if_they_cluster(clustered):
    def margin(designs, rng):
        y = noisy(designs, rng)
        return np.where(y < 0 if clustered else rng.random(len(y)) < 0.2, np.nan, y)

    said = "count as failures" if clustered else "left out"
    with pytest.warns(uq.DroppedRunsWarning, match=said):
        found = uq.optimize_design(sum, margin, SIZES, 0.1, 300, rng=0, refits=20)
    assert found.cost == pytest.approx(NORMAL.isf(0.1) + 0.15, abs=0.3)  # Three standard errors.
    assert len(found.crashed) + len(found.y) == 300


@pytest.mark.parametrize("inputs", [None, NORMAL], ids=["hidden", "exposed"])
def test_an_interrupted_study_ends_as_an_unbroken_one(tmp_path, inputs):
    def study(stop=None, **options):
        calls = []

        def counted(result):
            if len(calls) == stop:
                raise KeyboardInterrupt
            calls.append(result)
            return result

        simulator = (
            (lambda d, rng: counted(noisy(d, rng)))
            if inputs is None
            else lambda d, X: counted(exact(d, X))
        )
        options |= {"inputs": inputs, "refits": 10, "batch": 12}
        with holding_warnings():
            found = uq.optimize_design(sum, simulator, SIZES, 0.2, 24, rng=0, **options)
        return found.cost, len(calls)

    with ThreadPoolExecutor(2) as pool:
        unbroken, _ = study(executor=pool)
    with pytest.raises(KeyboardInterrupt):
        study(stop=17, journal=tmp_path / "runs.csv")
    assert study(journal=tmp_path / "runs.csv") == (unbroken, 24 - 17)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"bounds": {"size": (6, 0)}}, "bounds of size must be finite, with low < high"),
        ({"bounds": [(0, np.inf)]}, "must be finite"),
        ({"bounds": [(0, 1, 2)]}, "one .low, high. pair"),
        ({"targets": 5}, "For a percentage write 0.05"),
        ({"targets": [0.1, 0.0]}, "strictly between 0 and 1"),
        ({"cost": lambda d: np.nan if d[0] > 5 else 1.0}, "cost must be finite"),
        ({"cost": lambda d: [1, 2]}, "one number"),
        ({"constraints": lambda d: d[0] <= 3}, "not True or False"),
        ({"constraints": lambda d: d[0] - 7}, "No design within the bounds"),
        ({"budget": None}, "budget must be a whole number"),
        ({"budget": 3}, "Too few runs"),
        ({"inputs": NORMAL, "budget": 23, "batch": 16}, "the first round takes 23 of 23"),
        ({"confidence": 90}, "For a percentage"),
        ({"confidence": 0.1}, "at least 0.5"),
        ({"inputs": NORMAL, "simulator": noisy}, "must be deterministic"),
        ({"inputs": lambda d: stats.norm(0, d[0] - 2)}, "no valid law at the design"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(wrong, message):
    arguments = {"cost": sum, "simulator": never, "bounds": SIZES, "targets": 0.1, "budget": 50}
    with pytest.raises(ValueError, match=message):
        uq.optimize_design(**arguments | wrong)


def test_a_wrong_number_of_targets_is_refused_after_one_run():
    with pytest.raises(ValueError, match="one target for each margin") as refusal:
        uq.optimize_design(sum, noisy, SIZES, [0.1, 0.1], 100, rng=0)
    assert np.isfinite(refusal.value.y).sum() == 1


def test_in_openturns_with_dependent_inputs():
    ot.RandomGenerator.SetSeed(0)
    law = ot.Normal([0, 0], [1, 1], ot.CorrelationMatrix([[1, 0.5], [0.5, 1]]))
    margin = ot.SymbolicFunction(["size", "a", "b"], ["size - a - b"])
    cost = ot.SymbolicFunction(["size"], ["size^2"])
    algorithm = otuq.DesignOptimizationAlgorithm(
        cost, margin, ot.Interval(0, 9), 0.01, 17, inputs=law
    )
    algorithm.run()
    result = algorithm.getResult()
    assert result.getOptimalPoint()[0] == pytest.approx(np.sqrt(3) * NORMAL.isf(0.01), rel=0.02)
    assert result.getInputSample().getDescription()[0] == "size"
    assert np.array_equal(margin(result.getInputSample()), result.getOutputSample())
    with pytest.raises(ValueError, match="must be finite"):
        otuq.DesignOptimizationAlgorithm(
            cost, never, ot.Interval([0], [1], [True], [False]), 0.1, 20
        ).run()


def test_in_chaospy_with_a_polynomial_cost():
    def margin(designs, samples):
        return designs[0] + designs[1] - samples[0]

    first, second = chaospy.variable(2)
    found = cpuq.optimize_design(
        first**2 + 3 * second**2, margin, SIZES * 2, 0.01, 17, dist=chaospy.Normal(0, 1), seed=0
    )
    assert found.design == pytest.approx(NORMAL.isf(0.01) * np.array([0.75, 0.25]), rel=0.02)
    assert found.X.shape == (3, 17)


def test_a_polynomial_cost_may_name_inputs_that_it_does_not_use():
    size, load = chaospy.variable(2)
    problem = {"bounds": SIZES, "targets": 0.01, "budget": 16, "dist": chaospy.Normal(), "seed": 0}
    found = cpuq.optimize_design(size, size - load, **problem)
    assert found.cost == pytest.approx(NORMAL.isf(0.01), rel=0.02)
    with pytest.raises(ValueError, match="has q1, but the inputs number 1"):
        cpuq.optimize_design(size + load, size - load, **problem)
