"""The study of Zhu and Sudret (2021), with the published recipe and ours."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

import uqplugins as uq
from benchmarks.accuracy import FITTERS
from benchmarks.accuracy_measure import LEVELS, design_error, error, reference, training_runs
from benchmarks.measuring import print_table, repeat
from uqplugins import problems

SIZES, DESIGNS = (250, 500, 1000, 2000, 4000), 20
RECIPES = ("Published GLaM", "GLaM")


def oracle_error(name: str) -> float:
    """Return the error of normal laws with the true means and variances."""
    truth = reference(name)[1]
    return error(
        truth.mean(axis=1)[:, None] + truth.std(axis=1)[:, None] * special.ndtri(LEVELS), truth
    )


def kernel_error(name: str, runs: int, seed: int) -> float:
    """Return the error of the kernel estimator, with bandwidths by leave-one-out likelihood."""
    from statsmodels.nonparametric.kernel_density import KDEMultivariateConditional

    (X, y), (points, truth) = training_runs(name, runs, seed), reference(name)
    with warnings.catch_warnings(action="ignore"):
        kernel = KDEMultivariateConditional(
            [y / y.std()], list((X / X.std(axis=0)).T), "c", "c" * X.shape[1], "cv_ml"
        )
    widths = np.abs(kernel.bw) * np.r_[y.std(), X.std(axis=0)]
    weights = special.softmax(
        -0.5 * (((points[:, None] - X) / widths[1:]) ** 2).sum(axis=2), axis=1
    )
    grid = np.linspace(y.min() - 4 * widths[0], y.max() + 4 * widths[0], 2000)
    cdfs = weights @ special.ndtr((grid - y[:, None]) / widths[0])
    return error(np.array([np.interp(LEVELS, cdf, grid) for cdf in cdfs]), truth)


def convergence() -> Iterator[list[Any]]:
    """Yield the mean errors of each example and method."""
    for name in ("black_scholes", "heteroskedastic5", "asian_option", "sir"):
        yield [name, "Oracle normal", *[oracle_error(name)] * len(SIZES)]
        yield [
            name,
            "Kernel",
            *(repeat(kernel_error, 2, name, runs).mean() if runs <= 250 else "" for runs in SIZES),
        ]
        for recipe in RECIPES:
            yield [
                name,
                recipe,
                *(
                    repeat(design_error, DESIGNS, FITTERS[recipe], name, runs).mean()
                    for runs in SIZES
                ),
            ]


def payoff_error(recipe: str, runs: int, seed: int) -> float:
    """Return the normalised mean squared error of the expected payoff (equation 24)."""
    points, truth = reference("asian_option")
    model = FITTERS[recipe](
        problems.asian_option.inputs, *training_runs("asian_option", runs, seed)
    )
    payoff = np.maximum(truth - 1, 0).mean(axis=1)
    return float(
        np.mean((model.distribution(points).expected_excess(1.0) - payoff) ** 2) / payoff.var()
    )


def replicated_error(name: str, replications: int, seed: int) -> float:
    """Return the published recipe's error when 1,000 runs are spent on fewer sites."""
    problem, (points, truth), rng = (
        getattr(problems, name),
        reference(name),
        np.random.default_rng(seed),
    )
    X = np.repeat(uq.design(problem.inputs, 1000 // replications, rng=seed), replications, axis=0)
    return error(
        FITTERS[RECIPES[0]](problem.inputs, X, problem(X, rng)).quantile(points, LEVELS), truth
    )


def run() -> None:
    """Print the tables."""
    print_table(
        "GLaM's four examples, by number of runs",
        ["Problem", "Method", *map(str, SIZES)],
        convergence(),
    )
    rows = (
        [recipe, *(repeat(payoff_error, DESIGNS, recipe, runs).mean() for runs in SIZES)]
        for recipe in RECIPES
    )
    print_table("Error of the expected payoff", ["Method", *map(str, SIZES)], rows)
    counts = (1, 5, 10, 25, 50)
    rows = (
        [name, *(np.median(repeat(replicated_error, DESIGNS, name, count)) for count in counts)]
        for name in ("black_scholes", "heteroskedastic5")
    )
    print_table(
        "Median error at 1,000 runs, by replications of a site",
        ["Problem", *map(str, counts)],
        rows,
    )
