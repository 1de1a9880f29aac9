"""The emulators' errors on laws with two modes or an atom, beside those of two peers.

The error is the mean absolute difference of the emulated and the true quantiles, over all levels
and sites, divided by the sites' mean true standard deviation. A site's own deviation would not do:
it is nearly zero where an atom has nearly all the mass.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import uqplugins as uq
from benchmarks.accuracy import FITTERS, OF_OTHER_SHAPES
from benchmarks.accuracy_measure import runs_of
from benchmarks.measuring import print_table
from benchmarks.peers import forest
from benchmarks.plain_mixture import plain_mixture
from benchmarks.resuming import repeat_and_save
from benchmarks.unseen_shapes import UNSEEN
from uqplugins import problems
from uqplugins.aliases import Floats

KNOWN = ("bimodal", "outbreak", "collapse", "capped")
PROBLEMS = {name: getattr(problems, name) for name in KNOWN} | UNSEEN
RUNS = 800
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

_SITES = 60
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


def rows() -> Iterator[list[Any]]:
    """Yield each problem's errors, averaged over the designs."""
    for name in PROBLEMS:
        reference(name)  # Once, before the workers are forked.
        errors = [repeat_and_save(shape_error, DESIGNS, emulator, name) for emulator in EMULATORS]
        yield [name, *np.mean(errors, axis=1)]


def run() -> None:
    """Print the table."""
    print_table(f"Error on laws of other shapes, at {RUNS} runs", ["Problem", *EMULATORS], rows())
