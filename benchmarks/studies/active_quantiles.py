"""The default quantile estimator: its error, its interval and its own cost."""

import functools
import time
import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks.cases import knees
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins import problems
from uqplugins.aliases import Floats
from uqplugins.inputs.law import read_law
from uqplugins.problems.problem import deterministic
from uqplugins.quantiles.estimators.active.integration import PathTable
from uqplugins.quantiles.estimators.active.paths import lines

REPETITIONS = 20
ORDER_REPETITIONS = 1000  # They cost nothing, and scatter far more.
KNEE_REPETITIONS = 100
KNEE_BUDGET = sized(50, 15)
_EXACT_DECIMALS = 14  # A smaller error is one of rounding.
PAIR = {"x1": stats.norm(), "x2": stats.uniform()}


def jump(X: Floats) -> Floats:
    """Return a plane with a cliff across the upper contours."""
    return 5 + X[:, 0] + X[:, 1] + 2 * (X[:, 1] + 0.2 * X[:, 0] > 0.9)


def stairs(X: Floats) -> Floats:
    """Return a saw-toothed slope."""
    return 5 + np.floor(2 * X[:, 0]) + X[:, 1] / 2


ROUGH_MODELS = {
    "jump": deterministic("jump", "", PAIR, jump),
    "stairs": deterministic("stairs", "", PAIR, stairs),
}


class Case(NamedTuple):
    """A model by name, the level of its quantile, and the budget of runs."""

    name: str
    level: float
    budget: int


CASES = [
    Case("quantile_model1", 0.95, 20),
    Case("quantile_model2", 0.95, 20),
    Case("quantile_model2", 0.95, 200),
    Case("quantile_model3", 0.95, 30),
    Case("quantile_model3", 0.95, 300),
    Case("quantile_model4", 0.95, 50),
    Case("quantile_model4", 0.95, 300),
    *(
        Case(name, level, 150)
        for name in ("buckling_plate", "borehole", "ishigami")
        for level in (0.01, 0.95, 0.999)
    ),
    *(Case(name, 0.95, 150) for name in ROUGH_MODELS),
]


class Trial(NamedTuple):
    """What one estimate achieved. The error and the half-width are relative to the truth."""

    error: float
    covers: float  # One if the interval holds the truth, and else zero.
    half_width: float
    seconds_per_run: float


def model(name: str) -> problems.Problem:
    """Return a problem by name."""
    return ROUGH_MODELS[name] if name in ROUGH_MODELS else getattr(problems, name)


@functools.cache
def truth(name: str, level: float) -> float:
    """Return the exact quantile, or integrate the model itself along 4 × 2^15 lines."""
    problem = model(name)
    if name.startswith("quantile_model"):
        return float(problem.output_quantile(level))
    law = read_law(problem.inputs)

    def of_scores(scores: Floats) -> Floats:
        return problem(law.from_scores(scores))

    rng = np.random.default_rng(0)
    scores = rng.standard_normal((10**6, law.dimension))
    y = of_scores(scores)
    mean_gradient = (y - y.mean()) @ scores  # But for a factor, by Stein's lemma.
    values = []
    for _ in range(4):
        paths = lines(mean_gradient, count=2**15, rng=rng)
        table = PathTable(of_scores, paths, paths.grid(tail=1e-3, size=40))
        values.append(table.contour(level, refinements=5).value)
    value = float(np.mean(values))

    # Plain Monte Carlo must agree, within four of its standard errors.
    standard_error = np.sqrt(level * (1 - level) / len(y))
    assert abs(np.mean(y <= value) - level) < 4 * standard_error, name
    return value


def trial(name: str, level: float, budget: int, method: str, seed: int) -> Trial:
    """Estimate the quantile once, and compare it with the truth."""
    problem = model(name)
    exact = truth(name, level)
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=uq.SampleWarning):
        found = uq.estimate_quantile(problem, problem.inputs, level, budget, method, rng=seed)
    seconds = time.process_time() - start
    return Trial(
        error=round(abs(found.value / exact - 1), _EXACT_DECIMALS),
        covers=float(found.low <= exact <= found.high),
        half_width=abs((found.high - found.low) / 2 / exact),
        seconds_per_run=seconds / budget,
    )


_HEADER = ("Model", "Level", "Runs", "Order statistic", "Active", "Coverage", "Half-width")
_OVER = f"{REPETITIONS} seeds, and {ORDER_REPETITIONS:,} of the order statistic"


@table(*_HEADER, "ms a run", over=_OVER)
def errors() -> Rows:
    """Yield each case's medians and coverage, beside the order statistic's median error."""
    for case in some(CASES):
        truth(case.name, case.level)  # Once, before the repetitions share it.
        active = Trial(*repeat(trial, REPETITIONS, *case, "active").T)
        order = Trial(*repeat(trial, ORDER_REPETITIONS, *case, "order").T)
        medians = map(cells.median, (order.error, active.error))
        interval = [cells.mean(active.covers), cells.median(active.half_width)]
        yield [*case, *medians, *interval, round(1000 * np.median(active.seconds_per_run))]


@functools.cache
def knees_quantile(name: str) -> float:
    """Return the exact quantile of a response with a knee."""
    return knees.KNEES[name].quantile


def errors_at_a_knee(name: str, seed: int) -> Floats:
    """Return the estimate and its two bounds, less the truth, in deviations of the load."""
    knee = knees.KNEES[name]
    found = uq.estimate_quantile(knee, knee.inputs, knees.LEVEL, KNEE_BUDGET, rng=seed)
    errors = np.array([found.value, found.low, found.high]) - knees_quantile(name)
    return errors / knee.load.law.std()


@table("Response", "Error", "Coverage", "Half-width", over=f"{KNEE_REPETITIONS} seeds")
def past_a_knee() -> Rows:
    """Yield each response's median signed error, its coverage and its median half-width."""
    for name in some(knees.KNEES):
        found, lows, highs = repeat(errors_at_a_knee, KNEE_REPETITIONS, name).T
        coverage = cells.mean((lows <= 0) & (highs >= 0))
        yield [name, cells.median(found), coverage, cells.median((highs - lows) / 2)]
