"""Time and peak memory of every fit and study, at a usual size and at ten times it."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks.harness import cells
from benchmarks.harness.clocks import in_fresh_process
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins import problems

FITS: dict[str, Any] = {
    "QRGMM": lambda X, y, inputs: uq.QRGMM(inputs).fit(X, y),
    "GLaM": lambda X, y, inputs: uq.GLaM(inputs).fit(X, y),
    "NeuralQRGMM": lambda X, y, inputs: uq.NeuralQRGMM(inputs, rng=0).fit(X, y),
    "StochasticKriging": lambda X, y, inputs: uq.StochasticKriging(inputs).fit(X, y),
    "Mixture": lambda X, y, inputs: uq.Mixture(inputs, rng=0).fit(X, y),
    "SPCE": lambda X, y, inputs: uq.SPCE(inputs, rng=0).fit(X, y),
    "uq.fit": partial(uq.fit, rng=0),
}
STUDIES: dict[str, Any] = {
    "failure_probability": lambda model: uq.failure_probability(model, -1, rng=0, refits=20),
    "fragility_curve": lambda model: uq.fragility_curve(model, 0, rng=0, refits=20),
    "sobol_indices": lambda model: uq.sobol_indices(model, rng=0, refits=20),
    "shapley_effects": lambda model: uq.shapley_effects(model, rng=0, refits=20),
    "output_distribution": uq.output_distribution,
    "validate": uq.validate,
}
USUAL = [
    *((name, 2000, 5) for name in (*FITS, *STUDIES)),
    ("learn", 200, 5),
    ("estimate_quantile", 100, 4),
    ("estimate_failure_probability", 250, 5),
    ("estimate_failure_probability, without noise", 50, 5),
    ("optimize_design", 250, 2),
    ("optimize_design, with `inputs=`", 50, 5),
    ("quantile_region", 10**6, 1),
]
# The output falls under these with probabilities of about 5e-5 and 2e-3.
_LOW_WITH_NOISE, _LOW_WITHOUT_NOISE = -0.2, 0.55
LARGEST = [
    ("QRGMM", 10**6, 10),
    ("GLaM", 10**5, 10),
    ("StochasticKriging", 10**5, 10),
    ("QRGMM", 10**4, 50),
    ("GLaM", 10**4, 50),
]


def prepared(name: str, runs: int, dimension: int) -> Callable[[], Any]:
    """Return a job on a curved response, with noise that is skewed and uneven."""
    rng, inputs = np.random.default_rng(0), [stats.uniform()] * dimension
    X, decay = rng.random((runs, dimension)), 1 / np.arange(1, dimension + 1)

    def trend(X: Any) -> Any:
        return np.sin(2 * X) @ decay + X[:, 0] * X[:, -1]

    def simulator(X: Any, rng: np.random.Generator) -> Any:
        return trend(X) + (0.1 + 0.2 * X[:, 0]) * (rng.gamma(9, size=len(X)) - 9)

    y = simulator(X, rng)
    if name in FITS:
        return partial(FITS[name], X, y, inputs)
    if name in STUDIES:
        return partial(STUDIES[name], FITS["GLaM"](X, y, inputs))
    if name == "quantile_region":
        return partial(uq.quantile_region, y, np.arange(1, 10) / 10)
    if name.startswith("optimize_design"):
        return _safe_column(runs, with_inputs=name.endswith("`inputs=`"))
    with_a_budget = {
        "learn": partial(uq.learn, simulator, inputs, runs),
        "estimate_quantile": partial(uq.estimate_quantile, trend, inputs, 0.95, runs),
        "estimate_failure_probability": partial(
            uq.estimate_failure_probability, simulator, inputs, runs, _LOW_WITH_NOISE
        ),
        "estimate_failure_probability, without noise": partial(
            uq.estimate_failure_probability, trend, inputs, runs, _LOW_WITHOUT_NOISE
        ),
    }
    return partial(with_a_budget[name], rng=0)


def _safe_column(budget: int, with_inputs: bool) -> Callable[[], Any]:
    """Return the search for a column that does not buckle."""
    column = problems.column_buckling
    return partial(
        uq.optimize_design,
        column.cost,
        column.margins if with_inputs else column,
        column.bounds,
        column.targets,
        budget,
        rng=0,
        constraints=column.constraints,
        inputs=column.inputs if with_inputs else None,
    )


def seconds(name: str, runs: int, dimension: int) -> float:
    """Time a job, after a small one has loaded its kernels."""
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        prepared(name, min(runs, 300), dimension)()
        job = prepared(name, runs, dimension)
        start = time.perf_counter()
        job()
        return time.perf_counter() - start


def delay(name: str, runs: int, dimension: int) -> float:
    """Return the longest wait for Ctrl-C to stop a job, of three at different moments."""
    job, delays = prepared(name, runs, dimension), []
    for moment in sized((0.7, 1.5, 2.5), (60.0,)):
        timer = threading.Timer(moment, os.kill, (os.getpid(), signal.SIGINT))
        start = time.perf_counter()
        try:
            timer.start()
            job()
        except KeyboardInterrupt:
            delays.append(time.perf_counter() - start - moment)
        finally:
            timer.cancel()
    return max(delays, default=np.nan)


ROUNDS = 3
_OVER = f"{ROUNDS} processes"


def _time_and_peak(name: str, runs: int, dimension: int) -> tuple[str, int]:
    rounds = [in_fresh_process(seconds, name, runs, dimension) for _ in some(range(ROUNDS))]
    times, peaks = zip(*rounds, strict=True)
    return cells.mean(times), max(peaks)


_TENFOLD = "At ten times the runs"


@table("Job", "Runs", "Inputs", "Time, s", _TENFOLD, "Peak, MB", _TENFOLD, over=_OVER)
def usual() -> Rows:
    """Yield each job at two sizes."""
    for name, runs, dimension in sized(USUAL, [("QRGMM", 30, 2)]):
        small, low = _time_and_peak(name, runs, dimension)
        large, high = _time_and_peak(name, 10 * runs, dimension)
        yield [name, runs, dimension, small, large, low, high]


@table("Job", "Runs", "Inputs", "Time, s", "Peak, MB", "Longest wait after Ctrl-C, s", over=_OVER)
def largest() -> Rows:
    """Yield the largest jobs."""
    for case in sized(LARGEST, [("QRGMM", 100, 2)]):
        yield [*case, *_time_and_peak(*case), f"{delay(*case):.1g}"]
