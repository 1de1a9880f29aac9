"""The default quantile estimator: its error, its interval and its own cost."""

import functools
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks.measuring import best_times, print_table, repeat
from uqplugins import problems
from uqplugins.aliases import Floats
from uqplugins.inputs.law import read_law
from uqplugins.problems.problem import deterministic
from uqplugins.quantiles.estimators.paths import Profile, lines

REPETITIONS = 20
PAIR = {"x1": stats.norm(), "x2": stats.uniform()}


def jump(X: Floats) -> Floats:
    """Return a plane with a cliff across the upper contours."""
    return 5 + X[:, 0] + X[:, 1] + 2 * (X[:, 1] + 0.2 * X[:, 0] > 0.9)


def stairs(X: Floats) -> Floats:
    """Return a saw-toothed slope."""
    return 5 + np.floor(2 * X[:, 0]) + X[:, 1] / 2


MODELS = {
    name: deterministic(name, "", PAIR, f) for name, f in (("jump", jump), ("stairs", stairs))
}
CASES = [
    *(
        (f"quantile_model{k}", 0.95, n)
        for k, n in ((1, 20), (2, 20), (2, 200), (3, 30), (3, 300), (4, 50), (4, 300))
    ),
    *(
        (name, p, 150)
        for name in ("buckling_plate", "borehole", "ishigami")
        for p in (0.01, 0.95, 0.999)
    ),
    *((name, 0.95, 150) for name in MODELS),
]


def model(name: str) -> problems.Problem:
    """Return a problem by name."""
    return MODELS.get(name) or getattr(problems, name)


@functools.cache
def truth(name: str, level: float) -> float:
    """Return the exact quantile, or integrate the model itself along 2^17 lines."""
    problem, rng = model(name), np.random.default_rng(0)
    if name.startswith("quantile_model"):
        return float(problem.output_quantile(level))
    law = read_law(problem.inputs)
    scores = rng.standard_normal((10**6, law.dimension))
    y = problem(law.from_scores(scores))
    paths = [lines((y - y.mean()) @ scores, 2**15, rng) for _ in range(4)]
    profiles = (Profile(lambda z: problem(law.from_scores(z)), p, p.grid(1e-3, 40)) for p in paths)
    value = float(np.mean([profile.contour(level, 5).value for profile in profiles]))
    assert abs(np.mean(y <= value) - level) < 4 * np.sqrt(level * (1 - level) / len(y)), name
    return value


def trial(name: str, level: float, budget: int, method: str, seed: int) -> list[float]:
    """Return the relative error, whether the interval holds, its half-width, and the time a run."""
    problem, exact, start = model(name), truth(name, level), time.process_time()
    with warnings.catch_warnings(action="ignore", category=uq.SampleWarning):
        found = uq.estimate_quantile(problem, problem.inputs, level, budget, method, rng=seed)
    width, seconds = (found.high - found.low) / 2, time.process_time() - start
    return [
        abs(found.value / exact - 1),
        found.low <= exact <= found.high,
        abs(width / exact),
        seconds / budget,
    ]


def rows(cases: list[Any], repetitions: int) -> Iterator[list[Any]]:
    """Yield medians over the repetitions, beside the order statistic's."""
    for case in cases:
        truth(*case[:2])
        ours, order = (
            repeat(trial, repetitions, *case, "active"),
            repeat(trial, 100, *case, "order"),
        )
        error, _, width, seconds = np.median(ours, axis=0)
        yield [*case, np.median(order[:, 0]), error, ours[:, 1].mean(), width, 1000 * seconds]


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
