"""The default quantile estimator: its error, its interval and its own cost."""

import functools
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks import knees
from benchmarks.measuring import best_times, print_table, repeat
from benchmarks.resuming import repeat_and_save
from uqplugins import problems
from uqplugins.aliases import Floats
from uqplugins.inputs.law import read_law
from uqplugins.problems.problem import deterministic
from uqplugins.quantiles.estimators.active.integration import PathTable
from uqplugins.quantiles.estimators.active.paths import lines

REPETITIONS = 20
ORDER_REPETITIONS = 100  # The order statistic is cheap, and scatters more.
KNEE_REPETITIONS = 100
KNEE_BUDGET = 50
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
        error=abs(found.value / exact - 1),
        covers=float(found.low <= exact <= found.high),
        half_width=abs((found.high - found.low) / 2 / exact),
        seconds_per_run=seconds / budget,
    )


def rows(cases: list[Case], repetitions: int) -> Iterator[list[Any]]:
    """Yield each case's medians and coverage, beside the order statistic's median error."""
    for name, level, budget in cases:
        truth(name, level)  # Once, before the repetitions share it.
        active = repeat(trial, repetitions, name, level, budget, "active")
        order = repeat(trial, ORDER_REPETITIONS, name, level, budget, "order")
        medians = Trial(*np.median(active, axis=0))
        coverage = Trial(*np.mean(active, axis=0)).covers
        order_error = Trial(*np.median(order, axis=0)).error
        milliseconds = 1000 * medians.seconds_per_run
        figures = [order_error, medians.error, coverage, medians.half_width, milliseconds]
        yield [name, level, budget, *figures]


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


def knee_rows() -> Iterator[list[Any]]:
    """Yield each response's median signed error, its coverage and its median half-width."""
    for name in knees.KNEES:
        errors, lows, highs = repeat_and_save(errors_at_a_knee, KNEE_REPETITIONS, name).T
        coverage = np.mean((lows <= 0) & (highs >= 0))
        yield [name, np.median(errors), coverage, np.median(highs - lows) / 2]


def sleepy(X: Floats) -> Floats:
    """Stand for a solver that takes a tenth of a second."""
    time.sleep(0.1 * len(X))
    return X[:, 0]


def run() -> None:
    """Print the tables."""
    header = [
        "Model",
        "Level",
        "Runs",
        "Order statistic",
        "Active",
        "Coverage",
        "Half-width",
        "ms a run",
    ]
    print_table("Median relative error of a quantile", header, rows(CASES, REPETITIONS))
    header = ["Response", "Median error", "Coverage", "Half-width"]
    print_table(f"A quantile just past a knee, at {KNEE_BUDGET} runs", header, knee_rows())
    X = np.zeros((64, 1))
    with ThreadPoolExecutor(8) as pool:
        alone, shared = best_times(
            lambda: uq.run(sleepy, X), lambda: uq.run(sleepy, X, pool), repeats=1
        )
    print_table(
        "64 runs that sleep",
        ["Alone, s", "8 workers, s", "Ratio"],
        [[alone, shared, alone / shared]],
    )
