"""Sobol' indices and Shapley effects of dependent inputs: their errors and their intervals."""

import functools
import warnings
from typing import Any, NamedTuple

import numpy as np
import openturns as ot

import uqplugins as uq
from benchmarks.accuracy_measure import runs_of
from benchmarks.cases.coupled_loads import LEVEL, CoupledLoads
from benchmarks.cases.linear_normal import Measures, chain_of, three_inputs
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins.aliases import Floats

RUNS = sized(3000, 30)
DESIGNS = 10
RUNS_FOR_INTERVALS = sized(500, 30)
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


def _found(case: Case, model: Any, confidence: float | None, seed: int) -> Floats:
    """Return the values and the two bounds of what `exact` gives, as (3, 3, players)."""
    groups = {f"group {number}": inputs for number, inputs in enumerate(case.groups or [])}
    options = {"groups": groups, "confidence": confidence, "rng": seed} | sized({}, {"refits": 20})
    indices = uq.sobol_indices(model, case.of, **options)
    effects = uq.shapley_effects(model, case.of, **options)
    closed = np.vstack([indices.first, indices.first_interval])
    total = np.vstack([indices.total, indices.total_interval])
    if case.of == "output":
        total[:] = np.r_[effects.noise, effects.noise_interval][:, None]
    return np.stack([closed, total, [effects.values, effects.low, effects.high]], axis=1)


def largest_errors(name: str, seed: int) -> Floats:
    """Return the largest error of each measure, with `uq.fit`."""
    case = CASES[name]
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        model = uq.fit(*runs_of(case.simulator, RUNS, seed), case.simulator.inputs, rng=seed)
        values, _, _ = _found(case, model, None, seed)
    return np.abs(values - exact(name)).max(axis=1)


def holds_and_widths(name: str, seed: int) -> Floats:
    """Return whether each 90% interval holds, and its width, as (2, 3, players)."""
    case = CASES[name]
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        runs = runs_of(case.simulator, RUNS_FOR_INTERVALS, seed)
        _, low, high = _found(case, case.family(case.simulator.inputs).fit(*runs), 0.9, seed)
    truth = exact(name).round(12)  # An index of zero is not to be missed by a rounding.
    return np.array([(low <= truth) & (truth <= high), high - low])


_MEASURES = ("Closed", "Total", "Shapley")


@table("Case", *_MEASURES, "Worst", over=f"{DESIGNS} designs of {RUNS:,} runs")
def errors() -> Rows:
    """Yield each measure's median error over the designs, and the largest error of all."""
    for name in some(CASES):
        trials = repeat(largest_errors, DESIGNS, name)
        yield [name, *map(cells.median, trials.T), trials.max()]


_OVER = f"{DESIGNS_FOR_INTERVALS} designs of {RUNS_FOR_INTERVALS} runs"


@table("Case", "Emulator", *_MEASURES, "Median width", over=_OVER)
def intervals() -> Rows:
    """Yield the coverage of each measure's least covered index, and the median width."""
    for name in some(CASES):
        holds, widths = np.moveaxis(repeat(holds_and_widths, DESIGNS_FOR_INTERVALS, name), 1, 0)
        coverages = (cells.share(least, len(holds)) for least in holds.mean(axis=0).min(axis=1))
        yield [name, CASES[name].family.__name__, *coverages, cells.median(widths)]
