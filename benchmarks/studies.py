"""Failure probabilities with their intervals, Sobol' indices, and the cost of refits."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import uqplugins as uq
from benchmarks.accuracy import FITTERS
from benchmarks.accuracy_measure import training_runs
from benchmarks.measuring import best_times, print_table, repeat
from benchmarks.resuming import repeat_and_save
from uqplugins import problems

INDICES = {  # Of sine_lognormal, by Gauss quadrature: first order, then total or the noise's share.
    "output": [0.1715, 0.4054, 0.0048, 0.4168],
    "mean": [0.2940, 0.6951, 0.0083, 0.2966, 0.6951, 0.0109],
    "variance": [0.4868, 0, 0.2474, 0.7526, 0, 0.5132],
    "entropy": [0.7786, 0, 0.2214, 0.7786, 0, 0.2214],
    ("quantile", 0.95): [0.5725, 0.2563, 0.1304, 0.6133, 0.2563, 0.1712],
}


EPIDEMIC_THRESHOLD = 1000
EPIDEMIC_PROBABILITY = 7.37e-4  # Of six million runs, with a standard error of 0.11e-4.
FAILURE_CASES = [
    *((name, runs) for name in ("beam", "resistance_load") for runs in (1000, 5000)),
    ("epidemic", 250),
]


def fitted(emulator: str, name: str, runs: int, seed: int) -> uq.Emulator:
    """Return an emulator of one design."""
    return FITTERS[emulator](getattr(problems, name).inputs, *training_runs(name, runs, seed))


def failure(name: str, runs: int, seed: int) -> list[float]:
    """Return the relative error, whether the interval holds, and its ratio."""
    threshold, above, exact = 0.0, False, getattr(problems, name).failure_probability
    if name == "epidemic":
        threshold, above, exact = EPIDEMIC_THRESHOLD, True, EPIDEMIC_PROBABILITY
    model = fitted("uq.fit", name, runs, seed)
    with warnings.catch_warnings(action="ignore", category=uq.ExtrapolationWarning):
        found = uq.failure_probability(model, threshold, above, rng=seed)
    return [abs(found.value / exact - 1), found.low <= exact <= found.high, found.high / found.low]


def failure_rows() -> Iterator[list[Any]]:
    """Yield the results of 100 designs."""
    for name, runs in FAILURE_CASES:
        errors, holds, ratios = repeat_and_save(failure, 100, name, runs).T
        yield [name, runs, np.median(errors), holds.mean(), np.median(ratios)]


def index_errors(seed: int) -> list[float]:
    """Return the errors of all the tabled indices."""
    model, errors = fitted("uq.fit", "sine_lognormal", 4000, seed), []
    for of, exact in INDICES.items():
        found = uq.sobol_indices(model, of, confidence=None, rng=seed)
        errors += list(
            np.abs(np.r_[found.first, found.noise if of == "output" else found.total] - exact)
        )
    return errors


def refit_rows() -> Iterator[list[Any]]:
    """Yield the cost of 200 refits, in full fits."""
    for emulator in FITTERS:
        fit = partial(fitted, emulator, "heteroskedastic5", 2000, 0)
        refit = partial(uq.bootstrap, fit(), lambda model: model.predict([0.5] * 5), rng=0)
        yield [emulator, best_times(refit, repeats=1)[0] / best_times(fit, repeats=2)[0]]


def run() -> None:
    """Print the tables."""
    medians = np.split(np.median(repeat(index_errors, 20), axis=0), [4, 10, 16, 22])
    worst = [[part.max() for part in medians]]
    print_table(
        "Median error of the worst Sobol' index, 4,000 runs", list(map(str, INDICES)), worst
    )
    print_table("200 refits, in full fits", ["Emulator", "Cost"], refit_rows())
    header = ["Problem", "Runs", "Median relative error", "Coverage", "Median high / low"]
    print_table("Failure probability by uq.fit, with its 90% interval", header, failure_rows())
