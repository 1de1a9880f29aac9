"""Both recipes of SPCE beside QRGMM and GLaM: on a law with two modes, and on laws with one.

The error is the Wasserstein distance to the true law over its standard deviation, averaged over
the sites of a Latin hypercube and over the designs.
"""

import functools
import time
from typing import Any

import numpy as np
from scipy import special

import uqplugins as uq
from benchmarks.accuracy_measure import LEVELS, error, training_runs
from benchmarks.fitters import FITTERS, OF_OTHER_SHAPES, fit
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized
from benchmarks.harness.tables import Rows, table
from uqplugins import problems
from uqplugins.aliases import Floats

CASES = [
    ("bimodal", 800),
    ("black_scholes", 500),
    ("normal_linear", 500),
    ("heteroskedastic5", 500),
]
DESIGNS = 10
EMULATORS: dict[str, Any] = {
    "SPCE": OF_OTHER_SHAPES["SPCE"],
    "Published SPCE": functools.partial(fit, uq.SPCE, recipe="published", rng=0),
    **{name: FITTERS[name] for name in ("QRGMM", "GLaM")},
}

_SITES = 50
_REFERENCE_SEED = 10**6
_OUTPUT_GRID = np.linspace(-8, 12, 20_001)  # It holds all of the bimodal law but 1e-13.


def bimodal_quantiles(sites: Floats, levels: Floats) -> Floats:
    """Return the true quantiles (sites, levels) of `problems.bimodal`, by inverting its CDF."""
    middles = 4 * np.sin(np.pi * sites) ** 2
    offsets = 4 * sites - 2
    cdfs = 0.4 * special.ndtr((_OUTPUT_GRID - middles - offsets) / 0.8)
    cdfs += 0.6 * special.ndtr((_OUTPUT_GRID - middles + offsets) / 0.8)
    return np.array([np.interp(levels, cdf, _OUTPUT_GRID) for cdf in cdfs])


def error_and_seconds(emulator: str, name: str, runs: int, seed: int) -> list[float]:
    """Fit one emulator to one design, and return its error and the fit's processor time."""
    problem = getattr(problems, name)
    X, y = training_runs(name, runs, seed)
    start = time.process_time()
    model = EMULATORS[emulator](problem.inputs, X, y)
    seconds = time.process_time() - start
    sites = uq.design(problem.inputs, _SITES, rng=_REFERENCE_SEED)
    truth = (bimodal_quantiles if name == "bimodal" else problem.quantile)(sites, LEVELS)
    return [error(model.quantile(sites, LEVELS), truth), seconds]


@table("Problem", "Runs", *EMULATORS, over=f"{DESIGNS} designs")
def errors() -> Rows:
    """Yield each problem's mean errors, with the median time of a fit."""
    for name, runs in sized(CASES, [("bimodal", 40)]):
        row = [name, runs]
        for emulator in EMULATORS:
            found, seconds = repeat(error_and_seconds, DESIGNS, emulator, name, runs).T
            row.append(f"{cells.mean(found)} ({np.median(seconds):.2g} s)")
        yield row
