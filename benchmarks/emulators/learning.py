"""`uq.learn` against `uq.fit` on a Latin hypercube of as many runs.

The error is that of each problem's own table: the Wasserstein distance of the accuracy table, or
the excess CRPS of SimOpt's simulators, for which a larger test set is made here.
"""

import functools
import time
import warnings
from typing import Any

import numpy as np

import uqplugins as uq
from benchmarks import accuracy_measure
from benchmarks.cases.simopt_models import MODELS
from benchmarks.emulators import real_runs
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized
from benchmarks.harness.tables import Rows, table
from uqplugins import problems
from uqplugins.aliases import Floats

BUDGET = sized(400, 30)
DESIGNS = 20
PROBLEMS = ("black_scholes", "heteroskedastic5", "normal_linear", "laplace_wave", "sir")

_TEST_SITES = sized(200, 3)
_TEST_RUNS = sized(250, 5)


def simulator_of(name: str) -> Any:
    """Return a simulator, which has ``inputs``."""
    return MODELS[name] if name in MODELS else getattr(problems, name)


@functools.cache
def test_runs(name: str) -> tuple[Floats, Floats]:
    """Return sites (n, d) of one of SimOpt's simulators, and its outputs there (n, runs, k)."""
    model = MODELS[name]
    sites = uq.design(model.inputs, _TEST_SITES, rng=10**6)
    rng = np.random.default_rng(10**6)
    return sites, np.array([model.replicate(site, _TEST_RUNS, rng) for site in sites])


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


_HEADER = ("Problem", "Latin hypercube", "uq.learn", "Ratio", "s a run")


@table(*_HEADER, over=f"{DESIGNS} designs of {BUDGET} runs")
def errors() -> Rows:
    """Yield each output's two mean errors and their ratio, and then the mean of the ratios."""
    all_fixed, all_chosen = [], []
    for name in sized([*PROBLEMS, *MODELS], ["newsvendor"]):
        _ = test_runs(name) if name in MODELS else accuracy_measure.reference(name)  # Only once.
        fixed = repeat(on_latin_hypercube, DESIGNS, name).T
        *chosen, seconds = repeat(learnt, DESIGNS, name).T
        labels = (
            [f"{name}: {each}" for each in MODELS[name].responses] if name in MODELS else [name]
        )
        for label, of_fixed, of_chosen in zip(labels, fixed, chosen, strict=True):
            means = map(cells.mean, (of_fixed, of_chosen))
            yield [
                label,
                *means,
                cells.ratio_of_means(of_chosen, of_fixed),
                f"{seconds.mean():.2g}",
            ]
        all_fixed.extend(fixed)
        all_chosen.extend(chosen)
    by_design = map(np.transpose, (all_chosen, all_fixed))
    yield ["Mean", "", "", cells.estimate(_mean_ratio, *by_design)]


def _mean_ratio(chosen: Floats, fixed: Floats) -> float:
    return float(np.mean(chosen.mean(axis=0) / fixed.mean(axis=0)))
