"""The study of Enss, Kohler, Krzyżak and Platz: four models, three budgets, five estimators."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import uqplugins as uq
from benchmarks.harness import cells
from benchmarks.harness.places import MANUAL, OUTPUT
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins import problems
from uqplugins.aliases import Floats

REPETITIONS = 100
METHODS = ("order", "control_variate", "stratified", "surrogate", "partition")
BUDGETS = {1: (20, 200, 2000), 2: (20, 200, 2000), 3: (30, 300, 3000), 4: (50, 300, 3000)}
LEVEL = 0.95
DAMPER_SEEDS = 20

_MONTE_CARLO = sized(2**14, 2**9)  # Sobol' points, for the paper's 50,000 or 100,000 random ones.
_PICTURE = sized(MANUAL / "gallery", OUTPUT) / "surrogate_paper.png"
_LEAST_SHOWN = 1e-6


def estimate(problem: Any, budget: int, method: str, seed: int, **options: Any) -> float:
    """Return one estimate of the quantile."""
    options = {"monte_carlo": _MONTE_CARLO, "rng": seed} | options
    with warnings.catch_warnings(action="ignore", category=uq.SampleWarning):
        return uq.estimate_quantile(problem, problem.inputs, LEVEL, budget, method, **options).value


def relative_errors(number: int, budget: int, seed: int) -> Floats:
    """Return each method's error on one of the four models."""
    problem = getattr(problems, f"quantile_model{number}")
    found = np.array([estimate(problem, budget, method, seed) for method in METHODS])
    return np.abs(found / problem.output_quantile(LEVEL) - 1).round(12)


@table("Model", "Runs", *METHODS, over=f"{REPETITIONS} repetitions")
def errors() -> Rows:
    """Yield the median errors, and save their box plots."""
    figure = Figure(figsize=(10, 10), layout="constrained")
    grid = figure.subplots(*sized((4, 3), (1, 1)), sharey="row", squeeze=False)
    labels = ["order", "control", "strata", "spline", "partition"]
    for axes, (number, budgets) in zip(grid, some(BUDGETS.items()), strict=True):
        for ax, budget in zip(axes, some(budgets), strict=True):
            found = repeat(relative_errors, REPETITIONS, number, budget)
            shown = np.maximum(found, _LEAST_SHOWN)
            ax.boxplot(shown, tick_labels=labels, flierprops={"markersize": 2})
            ax.set(yscale="log", title=f"model {number}, {budget:,} runs")
            yield [number, budget, *map(cells.median, found.T)]
        axes[0].set_ylabel("relative error, at least 1e-6")
    _PICTURE.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(_PICTURE, dpi=80)


_RATES = {  # The theory's exponent, the method and its options.
    "order statistic": (-0.5, "order", {}),
    "linear B-splines": (-2.0, "surrogate", {"surrogate": "bspline", "degree": 1}),
    "partition": (-3.0, "partition", {}),
}
_RATE_BUDGETS = np.array(sized((21, 41, 81, 161), (21, 41)))
_OFFSETS = 2 * np.arange(10)  # The error of a grid hangs on its size, and hardly on the seed.


def errors_by_budget(label: str, seed: int) -> Floats:
    """Return a method's absolute errors on model 1."""
    problem = problems.quantile_model1
    _, method, options = _RATES[label]
    options = options | {"monte_carlo": sized(2**18, _MONTE_CARLO)}
    budgets = _RATE_BUDGETS + _OFFSETS[seed % len(_OFFSETS)]
    found = np.array([estimate(problem, int(n), method, seed, **options) for n in budgets])
    return np.abs(found - problem.output_quantile(LEVEL))


@table("Method", "Theory", "Measured", over=f"{REPETITIONS} repetitions")
def rates() -> Rows:
    """Yield the slope of the log error against the log budget, on model 1."""

    def slope(errors: Floats) -> float:
        log_budgets = np.log(_RATE_BUDGETS + _OFFSETS.mean())
        return np.polyfit(log_budgets, np.log(errors.mean(axis=0)), 1)[0]

    for label, (theory, *_) in some(_RATES.items()):
        yield [label, theory, cells.estimate(slope, repeat(errors_by_budget, REPETITIONS, label))]


_DAMPER_METHODS = ("order", "surrogate", "partition")
_DAMPER_BUDGET = sized(2000, 100)
_PAPERS_DAMPERS = {  # Its reference, and then one study by each method.
    "spring_damper": ("0.10217", "0.096206", "0.102315", "0.10119"),
    "spring_damper_passive": ("51.92", "51.916", "51.91965", "51.922"),
}


def damper_estimates(name: str, seed: int) -> list[float]:
    """Return the quantile of many runs, and then each method's estimate."""
    problem = getattr(problems, name)
    points = sized(2**17, _MONTE_CARLO)
    of_many = np.quantile(problem(uq.design(problem.inputs, points, "sobol", seed)), LEVEL)
    study = partial(estimate, problem, _DAMPER_BUDGET, seed=seed, monte_carlo=points)
    return [of_many, *map(study, _DAMPER_METHODS)]


@table("Model", "Method", "The paper", "Our median", "Least", "Most", over=f"{DAMPER_SEEDS} seeds")
def spring_damper() -> Rows:
    """Yield the spring-damper's quantile, in decibels."""
    for name, papers in some(_PAPERS_DAMPERS.items()):
        estimates = repeat(damper_estimates, DAMPER_SEEDS, name).T
        for *labels, ours in zip(("reference", *_DAMPER_METHODS), papers, estimates, strict=True):
            yield [name, *labels, cells.median(ours), f"{ours.min():.5g}", f"{ours.max():.5g}"]
