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

FITS: dict[str, Any] = {
    "QRGMM": lambda X, y, inputs: uq.QRGMM(inputs).fit(X, y),
    "GLaM": lambda X, y, inputs: uq.GLaM(inputs).fit(X, y),
    "NeuralQRGMM": lambda X, y, inputs: uq.NeuralQRGMM(inputs, rng=0).fit(X, y),
    "StochasticKriging": lambda X, y, inputs: uq.StochasticKriging(inputs).fit(X, y),
    "uq.fit": partial(uq.fit, rng=0),
}
STUDIES: dict[str, Any] = {
    "failure_probability": lambda model: uq.failure_probability(model, -1, rng=0, refits=20),
    "fragility_curve": lambda model: uq.fragility_curve(model, 0, rng=0, refits=20),
    "sobol_indices": lambda model: uq.sobol_indices(model, rng=0, refits=20),
    "output_distribution": uq.output_distribution,
    "validate": uq.validate,
}
USUAL = [
    *((name, 2000, 5) for name in (*FITS, *STUDIES)),
    ("estimate_quantile", 100, 4),
    ("quantile_region", 10**6, 1),
]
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

    y = trend(X) + (0.1 + 0.2 * X[:, 0]) * (rng.gamma(9, size=runs) - 9)
    if name in FITS:
        return partial(FITS[name], X, y, inputs)
    if name in STUDIES:
        return partial(STUDIES[name], FITS["GLaM"](X, y, inputs))
    if name == "quantile_region":
        return partial(uq.quantile_region, y, np.arange(1, 10) / 10)
    return partial(uq.estimate_quantile, trend, inputs, 0.95, runs, rng=0)


def seconds(name: str, runs: int, dimension: int) -> float:
    """Time a job, after a small one has loaded its kernels."""
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        prepared(name, 12 if name == "estimate_quantile" else 300, min(dimension, 2))()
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
