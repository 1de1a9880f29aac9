"""The study of Enss, Kohler, Krzyżak and Platz: four models, three budgets, five estimators."""

import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import uqplugins as uq
from benchmarks.measuring import OUTPUT, print_table, repeat
from uqplugins import problems
from uqplugins.aliases import Floats

REPETITIONS = 100
METHODS = ("order", "control_variate", "stratified", "surrogate", "partition")
BUDGETS = {1: (20, 200, 2000), 2: (20, 200, 2000), 3: (30, 300, 3000), 4: (50, 300, 3000)}


def estimate(
    problem: problems.Problem, budget: int, method: str, seed: int, **options: Any
) -> float:
    """Return one estimate of the 0.95 quantile; 2^14 Sobol' points stand for the paper's 1e5."""
    options = {"monte_carlo": 2**14} | options
    with warnings.catch_warnings(action="ignore", category=uq.SampleWarning):
        return uq.estimate_quantile(
            problem, problem.inputs, 0.95, budget, method, rng=seed, **options
        ).value


def errors(number: int, budget: int, seed: int) -> list[float]:
    """Return each method's relative error."""
    problem = getattr(problems, f"quantile_model{number}")
    return [
        abs(estimate(problem, budget, m, seed) / problem.output_quantile(0.95) - 1) for m in METHODS
    ]


def study() -> Iterator[list[Any]]:
    """Yield the median errors, and save their box plots."""
    figure, grid = plt.subplots(4, 3, figsize=(10, 10), sharey="row", layout="constrained")
    for axes, (number, budgets) in zip(grid, BUDGETS.items(), strict=True):
        for ax, budget in zip(axes, budgets, strict=True):
            table = repeat(errors, REPETITIONS, number, budget)
            labels = ["order", "control", "strata", "spline", "partition"]
            ax.boxplot(np.maximum(table, 1e-6), tick_labels=labels, flierprops={"markersize": 2})
            ax.set(yscale="log", title=f"model {number}, {budget:,} runs")
            yield [number, budget, *np.median(table, axis=0).round(12)]
        axes[0].set_ylabel("relative error, at least 1e-6")
    OUTPUT.mkdir(exist_ok=True)
    figure.savefig(OUTPUT / "surrogate_paper.png", dpi=80)


def rates() -> Iterator[list[Any]]:
    """Yield the slope of the log error against the log budget, on model 1."""
    problem, budgets = problems.quantile_model1, (21, 41, 81, 161)
    for label, theory, method, options in [
        ("order statistic", -0.5, "order", {}),
        ("linear B-splines", -2.0, "surrogate", {"surrogate": "bspline", "degree": 1}),
        ("partition", -3.0, "partition", {}),
    ]:
        found: Floats = np.array(
            [
                [
                    estimate(problem, n + 2 * k, method, k, monte_carlo=2**18, **options)
                    for k in range(10)
                ]
                for n in budgets
            ]
        )
        misses = np.abs(found - problem.output_quantile(0.95)).mean(axis=1)
        yield [label, theory, np.polyfit(np.log(np.add(budgets, 9)), np.log(misses), 1)[0]]


def oscillator() -> Iterator[list[Any]]:
    """Yield the spring-damper's quantile in decibels, from 2,000 runs."""
    for problem, published in (
        (problems.spring_damper, 0.10217),
        (problems.spring_damper_passive, 51.92),
    ):
        reference = np.quantile(problem(uq.design(problem.inputs, 2**21, "sobol", 0)), 0.95)
        found = [
            estimate(problem, 2000, m, 0, monte_carlo=2**17)
            for m in ("order", "surrogate", "partition")
        ]
        yield [problem.name, *(f"{value:.5g}" for value in (published, reference, *found))]


def run() -> None:
    """Print the tables."""
    print_table("Rates on model 1", ["Method", "Theory", "Measured"], rates())
    header = ["Model", "Paper's reference", "Ours", "Order", "Surrogate", "Partition"]
    print_table("The spring-damper", header, oscillator())
    print_table(
        "Median relative error of the paper's estimators", ["Model", "Runs", *METHODS], study()
    )
