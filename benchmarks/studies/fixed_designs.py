"""Failure probabilities with their intervals, and Sobol' indices, from Latin hypercubes."""

import warnings

import numpy as np

import uqplugins as uq
from benchmarks.accuracy_measure import training_runs
from benchmarks.cases.limit_states import EPIDEMIC_PROBABILITY, EPIDEMIC_THRESHOLD
from benchmarks.fitters import FITTERS
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins import problems

INDICES = {  # Of sine_lognormal, by Gauss quadrature: first order, then total or the noise's share.
    "output": [0.1715, 0.4054, 0.0048, 0.4168],
    "mean": [0.2940, 0.6951, 0.0083, 0.2966, 0.6951, 0.0109],
    "variance": [0.4868, 0, 0.2474, 0.7526, 0, 0.5132],
    "entropy": [0.7786, 0, 0.2214, 0.7786, 0, 0.2214],
    ("quantile", 0.95): [0.5725, 0.2563, 0.1304, 0.6133, 0.2563, 0.1712],
}
RUNS_FOR_INDICES = sized(4000, 30)
DESIGNS_FOR_INDICES = 20

DESIGNS = 100
FAILURE_CASES = [
    *((name, runs) for name in ("beam", "resistance_load") for runs in (1000, 5000)),
    ("epidemic", 250),
]


def fitted(name: str, runs: int, seed: int) -> uq.Emulator:
    """Return an emulator of one design."""
    fit = FITTERS[sized("uq.fit", "QRGMM")]
    return fit(getattr(problems, name).inputs, *training_runs(name, runs, seed))


def failure(name: str, runs: int, seed: int) -> list[float]:
    """Return the relative error, whether the interval holds, and its ratio."""
    threshold, above, exact = 0.0, False, getattr(problems, name).failure_probability
    if name == "epidemic":
        threshold, above, exact = EPIDEMIC_THRESHOLD, True, EPIDEMIC_PROBABILITY
    model = fitted(name, runs, seed)
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        options = sized({}, {"refits": 20})
        found = uq.failure_probability(model, threshold, above, rng=seed, **options)
    return [abs(found.value / exact - 1), found.low <= exact <= found.high, found.high / found.low]


_HEADER = ("Problem", "Runs", "Median relative error", "Coverage", "Median high / low")


@table(*_HEADER, over=f"{DESIGNS} designs")
def failure_probabilities() -> Rows:
    """Yield each case's error, and how its 90% interval holds."""
    for name, runs in sized(FAILURE_CASES, [("resistance_load", 100)]):
        errors, holds, ratios = repeat(failure, DESIGNS, name, runs).T
        yield [name, runs, cells.median(errors), cells.mean(holds), cells.median(ratios)]


def index_errors(seed: int) -> list[float]:
    """Return the largest error among each quantity's indices."""
    model = fitted("sine_lognormal", RUNS_FOR_INDICES, seed)
    errors = []
    for of, exact in some(INDICES.items()):
        with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
            found = uq.sobol_indices(model, of, confidence=None, rng=seed)
        values = np.r_[found.first, found.noise if of == "output" else found.total]
        errors.append(np.abs(values - exact).max())
    return errors


@table(*INDICES, over=f"{DESIGNS_FOR_INDICES} designs of {RUNS_FOR_INDICES:,} runs")
def sobol_indices() -> Rows:
    """Yield the median of each quantity's largest error."""
    yield list(map(cells.median, repeat(index_errors, DESIGNS_FOR_INDICES).T))
