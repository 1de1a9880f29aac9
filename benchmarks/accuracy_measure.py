"""The error of an emulator: its Wasserstein distance to the true law, over the true spread."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import uqplugins as uq
from benchmarks.harness.places import read_data
from benchmarks.harness.sizes import sized
from uqplugins import problems
from uqplugins.aliases import Floats
from uqplugins.laws.scoring_rules import wasserstein_error

LEVELS = (np.arange(1000) + 0.5) / 1000
Fitter = Callable[[Any, Floats, Floats], Any]


@functools.cache
def reference(name: str) -> tuple[Floats, Floats]:
    """Return test points and the true quantiles there, from 10,000 runs each if need be."""
    problem = getattr(problems, name)
    if name not in ("sir", "asian_option"):
        points = uq.design(problem.inputs, sized(1000, 10), rng=10**6)
        return points, problem.quantile(points, LEVELS)
    points = uq.design(problem.inputs, sized(100, 3), rng=10**6)
    rng = np.random.default_rng(10**6)
    outputs = (problem(np.tile(x, (sized(10_000, 100), 1)), rng) for x in points)
    return points, np.array([np.quantile(y, LEVELS) for y in outputs])


def site_errors(quantiles: Floats, truth: Floats) -> Floats:
    """Return the normalised distance at each site, between quantiles at `LEVELS`."""
    return wasserstein_error(quantiles, truth, np.full(len(LEVELS), 1 / len(LEVELS)))


def error(quantiles: Floats, truth: Floats) -> float:
    """Return the mean of `site_errors`."""
    return float(site_errors(quantiles, truth).mean())


def training_runs(name: str, runs: int, seed: int) -> tuple[Floats, Floats]:
    """Return `runs_of` the published problem of this name."""
    return runs_of(getattr(problems, name), runs, seed)


def runs_of(problem: Any, runs: int, seed: int) -> tuple[Floats, Floats]:
    """Return a Latin hypercube design and its outputs."""
    # scipy's sampler draws on a child of the seed, so the noise is independent of the design.
    X = uq.design(problem.inputs, runs, rng=np.random.default_rng([seed, runs]))
    return X, problem(X, np.random.default_rng([seed, runs]))


def design_error(fit: Fitter, name: str, runs: int, seed: int) -> float:
    """Fit one design, and return the emulator's error."""
    points, truth = reference(name)
    model = fit(getattr(problems, name).inputs, *training_runs(name, runs, seed))
    return error(model.quantile(points, LEVELS), truth)


def sir_file_errors(fit: Fitter) -> Floats:
    """Fit UQLab's 500 runs of the epidemic, and return the error at its 100 reference sites."""
    train = read_data("sir_train.csv")[: sized(None, 40)]
    sites = read_data("sir_reference_sites.csv")
    counts = read_data("sir_reference_counts.csv")
    tallies = [counts[counts[:, 0] == site] for site in sites[:, 0]]
    truth = np.array(
        [np.quantile(np.repeat(t[:, 1], t[:, 2].astype(int)), LEVELS) for t in tallies]
    )
    model = fit(problems.sir.inputs, train[:, :2], train[:, 2])
    return site_errors(model.quantile(sites[:, 1:], LEVELS), truth)
