"""Sobol' indices and Shapley effects of dependent inputs: errors, intervals, time and memory."""

import functools
import tracemalloc
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import openturns as ot

import uqplugins as uq
from benchmarks.coupled_loads import LEVEL, CoupledLoads
from benchmarks.linear_normal import Measures, chain_of, three_inputs
from benchmarks.measuring import best_times, print_table
from benchmarks.resuming import repeat_and_save
from uqplugins.aliases import Floats

RUNS = 3000
DESIGNS = 10
RUNS_FOR_INTERVALS = 500
DESIGNS_FOR_INTERVALS = 100


class Case(NamedTuple):
    """A simulator with exact measures, the quantity, its groups, and a family for the intervals."""

    simulator: Any
    of: Any = "mean"
    groups: list[list[int]] | None = None
    family: Any = uq.QRGMM


CASES = {
    "three inputs, 0.5": Case(three_inputs(0.5)),
    "three inputs, -0.5": Case(three_inputs(-0.5), family=uq.GLaM),
    "independent groups": Case(three_inputs(0.5), groups=[[1, 2], [0]]),
    "dependent groups": Case(chain_of(6), groups=[[0, 3], [1, 2], [4, 5]], family=uq.GLaM),
    "six inputs": Case(chain_of(6), family=uq.GLaM),
    "the output": Case(three_inputs(0.5), of="output", family=uq.GLaM),
    "Clayton": Case(CoupledLoads(ot.ClaytonCopula(2)), of=LEVEL),
    "Gumbel": Case(CoupledLoads(ot.GumbelCopula(2)), of=LEVEL, family=uq.GLaM),
}


@functools.cache
def exact(name: str) -> Floats:
    """Return the measures (3, players). For the output, the noise's share stands for the totals."""
    case = CASES[name]
    measures = case.simulator.measures(*([case.groups] if case.groups else []))
    if case.of == "output":
        of_mean = 1 / (1 + case.simulator.noise_ratio)
        noise = np.full_like(measures.total, 1 - of_mean)
        measures = Measures(of_mean * measures.closed, noise, of_mean * measures.shapley)
    return np.array(measures)


def _runs(simulator: Any, runs: int, seed: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(seed)
    X = uq.design(simulator.inputs, runs, rng=rng)
    return X, simulator(X, rng)


def _found(case: Case, model: Any, confidence: float | None, seed: int) -> Floats:
    """Return the values and the two bounds of what `exact` gives, as (3, 3, players)."""
    groups = {f"group {number}": inputs for number, inputs in enumerate(case.groups or [])}
    options = {"groups": groups, "confidence": confidence, "rng": seed}
    indices = uq.sobol_indices(model, case.of, **options)
    effects = uq.shapley_effects(model, case.of, **options)
    closed = np.vstack([indices.first, indices.first_interval])
    total = np.vstack([indices.total, indices.total_interval])
    if case.of == "output":
        total[:] = np.r_[effects.noise, effects.noise_interval][:, None]
    return np.stack([closed, total, [effects.values, effects.low, effects.high]], axis=1)


def errors(name: str, seed: int) -> Floats:
    """Return the largest error of each measure, with `uq.fit`."""
    case = CASES[name]
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        model = uq.fit(*_runs(case.simulator, RUNS, seed), case.simulator.inputs, rng=seed)
        values, _, _ = _found(case, model, None, seed)
    return np.abs(values - exact(name)).max(axis=1)


def intervals(name: str, seed: int) -> Floats:
    """Return whether each 90% interval holds, and its width, as (2, 3, players)."""
    case = CASES[name]
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        runs = _runs(case.simulator, RUNS_FOR_INTERVALS, seed)
        _, low, high = _found(case, case.family(case.simulator.inputs).fit(*runs), 0.9, seed)
    truth = exact(name).round(12)  # An index of zero is not to be missed by a rounding.
    return np.array([(low <= truth) & (truth <= high), high - low])


def error_row(name: str, trials: Floats) -> list[Any]:
    """Return each measure's median error over the designs, and the largest error of all."""
    return [name, *np.median(trials, axis=0), trials.max()]


def interval_row(name: str, trials: Floats) -> list[Any]:
    """Return the coverage of each measure's least covered index, and the median width."""
    holds, widths = np.moveaxis(trials, 1, 0)
    return [name, CASES[name].family.__name__, *holds.mean(axis=0).min(axis=1), np.median(widths)]


def cost_rows() -> Iterator[list[Any]]:
    """Yield the time of Shapley effects over that of Sobol' indices, and their peak of memory."""
    for family in (uq.QRGMM, uq.GLaM):
        for inputs in (10, 15, 30, 60):
            simulator = chain_of(inputs)
            model = family(simulator.inputs).fit(*_runs(simulator, RUNS, seed=0))
            studies = [
                functools.partial(study, model, confidence=None, rng=0)
                for study in (uq.shapley_effects, uq.sobol_indices)
            ]
            of_shapley, of_sobol = best_times(*studies, repeats=2)
            tracemalloc.start()
            studies[0]()
            _, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
            yield [family.__name__, inputs, of_shapley, of_shapley / of_sobol, peak / 2**20]


def run() -> None:
    """Print the tables."""
    measures = ["Closed", "Total", "Shapley"]
    rows = (error_row(name, repeat_and_save(errors, DESIGNS, name)) for name in CASES)
    print_table(f"Largest error, {RUNS} runs", ["Case", *measures, "Worst"], rows)
    rows = (
        interval_row(name, repeat_and_save(intervals, DESIGNS_FOR_INTERVALS, name))
        for name in CASES
    )
    header = ["Case", "Emulator", *measures, "Median width"]
    print_table(f"Least coverage of 90% intervals, {RUNS_FOR_INTERVALS} runs", header, rows)
    header = ["Emulator", "Inputs", "s", "Over Sobol' indices", "Peak, MB"]
    print_table("Shapley effects without intervals", header, cost_rows())
