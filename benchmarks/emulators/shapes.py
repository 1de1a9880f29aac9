"""The emulators' errors on laws with two modes or an atom, beside those of two peers.

The error is the mean absolute difference of the emulated and the true quantiles, over all levels
and sites, divided by the sites' mean true standard deviation. A site's own deviation would not do:
it is nearly zero where an atom has nearly all the mass.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

import uqplugins as uq
from benchmarks.accuracy_measure import runs_of
from benchmarks.cases.unseen_shapes import UNSEEN
from benchmarks.fitters import FITTERS, OF_OTHER_SHAPES
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from benchmarks.peers.emulators import forest
from benchmarks.peers.plain_mixture import plain_mixture
from uqplugins import problems
from uqplugins.aliases import Floats

KNOWN = ("bimodal", "outbreak", "collapse", "capped")
PROBLEMS = {name: getattr(problems, name) for name in KNOWN} | UNSEEN
RUNS = sized(800, 60)
DESIGNS = 10
LEVELS = (np.arange(400) + 0.5) / 400
EMULATORS: dict[str, Any] = {
    "uq.fit": FITTERS["uq.fit"],
    "Mixture": OF_OTHER_SHAPES["Mixture"],
    "QRGMM": FITTERS["QRGMM"],
    "StochasticKriging": FITTERS["StochasticKriging"],
    "Quantile forest": forest,
    "Plain EM mixture": plain_mixture,
}

_SITES = sized(60, 3)
_RUNS_A_SITE = 3000
_REFERENCE_SEED = 10**6


class Reference(NamedTuple):
    """The true laws, as many runs at each site show them."""

    sites: Floats
    quantiles: Floats  # (sites, levels)
    mean_deviation: float


@functools.cache
def reference(name: str) -> Reference:
    """Return a problem's true laws, at the sites of a Latin hypercube."""
    problem = PROBLEMS[name]
    sites = uq.design(problem.inputs, _SITES, rng=_REFERENCE_SEED)
    rng = np.random.default_rng(_REFERENCE_SEED)
    outputs = np.array([problem(np.tile(x, (_RUNS_A_SITE, 1)), rng) for x in sites])
    quantiles = np.quantile(outputs, LEVELS, axis=1, method="inverted_cdf").T
    return Reference(sites, quantiles, float(outputs.std(axis=1).mean()))


def shape_error(emulator: str, name: str, seed: int) -> float:
    """Fit one emulator to one design of a problem, and return its error."""
    truth = reference(name)
    problem = PROBLEMS[name]
    model = EMULATORS[emulator](problem.inputs, *runs_of(problem, RUNS, seed))
    differences = model.quantile(truth.sites, LEVELS) - truth.quantiles
    return float(np.abs(differences).mean() / truth.mean_deviation)


@table("Problem", *EMULATORS, over=f"{DESIGNS} designs of {RUNS} runs")
def errors() -> Rows:
    """Yield each problem's errors, averaged over the designs."""
    for name in some(PROBLEMS):
        reference(name)  # Once, before the workers are forked.
        found = [repeat(shape_error, DESIGNS, emulator, name) for emulator in EMULATORS]
        yield [name, *map(cells.mean, found)]
