"""The cost of drawing from an emulator."""

from functools import partial

import numpy as np

import uqplugins as uq
from benchmarks.accuracy_measure import training_runs
from benchmarks.emulators.several_outputs import BANK_POINT
from benchmarks.fitters import FITTERS
from benchmarks.harness import cells
from benchmarks.harness.clocks import in_fresh_process, timings
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins import problems
from uqplugins.aliases import Floats

ROUNDS = 31
_RUNS = sized(10_000, 60)
_DRAWS = sized(10**5, 10)
_POINTS = {"normal_linear": [6, 1, 2], "bank": BANK_POINT}
_CASES = [("normal_linear", "QRGMM"), ("normal_linear", "Published QRGMM"), ("bank", "QRGMM")]


def _fitted(name: str, emulator: str) -> uq.Emulator:
    return FITTERS[emulator](getattr(problems, name).inputs, *training_runs(name, _RUNS, 0))


def at_many_points(name: str, emulator: str) -> Floats:
    """Return the timings of one draw at each of 1e6 points."""
    X = uq.design(getattr(problems, name).inputs, 10 * _DRAWS, "random", rng=1)
    return timings(partial(_fitted(name, emulator).sample, X, 1, rng=0), rounds=1)


_HEADER = ("1e5 draws at one x, over as many uniforms", "One draw at 1e6 x, s", "Its peak, MB")


@table("Problem", "Emulator", *_HEADER, over=f"{ROUNDS} rounds at one x, and one at many")
def draws() -> Rows:
    """Yield each emulator's row. The bank has five outputs, and five times the uniforms."""
    rng = np.random.default_rng(0)
    for name, emulator in some(_CASES):
        draw = partial(_fitted(name, emulator).sample, _POINTS[name], _DRAWS, rng)
        ours, uniforms = timings(draw, partial(rng.random, draw().size), rounds=ROUNDS)
        seconds, peak = in_fresh_process(at_many_points, name, emulator)
        yield [name, emulator, cells.median(ours / uniforms), seconds.item(), peak]
