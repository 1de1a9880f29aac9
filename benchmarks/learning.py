"""`uq.learn` against `uq.fit` on a Latin hypercube of as many runs.

The error is that of each problem's own table: the Wasserstein distance of the accuracy table, or
the excess CRPS of SimOpt's simulators, for which a larger test set is made here.
"""

import functools
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks import accuracy_measure, real_runs
from benchmarks.measuring import OUTPUT, print_table
from benchmarks.resuming import repeat_and_save
from benchmarks.simopt_models import MODELS
from uqplugins import problems
from uqplugins.aliases import Floats

BUDGET = 400
DESIGNS = 20
PROBLEMS = ("black_scholes", "heteroskedastic5", "normal_linear", "laplace_wave", "sir")

_TEST_SITES = 200
_TEST_RUNS = 250


def simulator_of(name: str) -> Any:
    """Return a simulator, which has ``inputs``."""
    return MODELS[name] if name in MODELS else getattr(problems, name)


@functools.cache
def test_runs(name: str) -> tuple[Floats, Floats]:
    """Return sites (n, d) of one of SimOpt's simulators, and its outputs there (n, runs, k)."""
    model = MODELS[name]
    sites = uq.design(model.inputs, _TEST_SITES, rng=10**6)
    path = OUTPUT / "benchmarks" / f"simopt-{name}.npy"
    if not path.exists():
        rng = np.random.default_rng(10**6)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, [model.replicate(site, _TEST_RUNS, rng) for site in sites])
    return sites, np.load(path)


def errors_of(model: Any, name: str) -> list[float]:
    """Return an emulator's error on each output."""
    if name in PROBLEMS:
        points, truth = accuracy_measure.reference(name)
        return [accuracy_measure.error(model.quantile(points, accuracy_measure.LEVELS), truth)]
    sites, outputs = test_runs(name)
    quantiles = np.atleast_3d(model.quantile(sites, real_runs.LEVELS, predictive=True))
    errors = []
    for of_output, y in zip(quantiles.T, outputs.T, strict=True):
        crps = np.mean([real_runs.mean_crps(of_output.T, replication) for replication in y])
        errors.append(100 * (crps / real_runs.true_laws_crps(y.T) - 1))
    return errors


def on_latin_hypercube(name: str, seed: int) -> list[float]:
    """Return the errors of `uq.fit` on a fixed design."""
    simulator = simulator_of(name)
    X, y = accuracy_measure.runs_of(simulator, BUDGET, seed)
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        return errors_of(uq.fit(X, y, simulator.inputs, seed, independent=True), name)


def learnt(name: str, seed: int) -> list[float]:
    """Return the errors of `uq.learn`, and then its seconds a run, the simulator's included."""
    simulator = simulator_of(name)
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        start = time.process_time()
        model = uq.learn(simulator, simulator.inputs, BUDGET, rng=seed, independent=True)
        seconds = time.process_time() - start
        return [*errors_of(model, name), seconds / BUDGET]


def rows() -> Iterator[list[Any]]:
    """Yield each output's two mean errors, and their ratio with its standard error."""
    ratios = []
    for name in (*PROBLEMS, *MODELS):
        _ = test_runs(name) if name in MODELS else accuracy_measure.reference(name)  # Only once.
        fixed = repeat_and_save(on_latin_hypercube, DESIGNS, name)
        *chosen, seconds = repeat_and_save(learnt, DESIGNS, name).T
        outputs = MODELS[name].responses if name in MODELS else ["y"]
        for output, pair in zip(outputs, zip(fixed.T, chosen, strict=True), strict=True):
            of_fixed, of_chosen = np.mean(pair, axis=1)
            ratios.append(of_chosen / of_fixed)
            error = ratios[-1] * np.linalg.norm(stats.sem(pair, axis=1) / [of_fixed, of_chosen])
            yield [name, output, of_fixed, of_chosen, ratios[-1], error, seconds.mean()]
    yield ["Mean", "", "", "", np.mean(ratios), "", ""]


def run() -> None:
    """Print the table."""
    header = ["Problem", "Output", "Latin hypercube", "uq.learn", "Ratio", "Its error", "s a run"]
    print_table(f"Error of an emulator from {BUDGET} runs", header, rows())
