"""What our objects cost inside OpenTURNS, beside its own."""

from functools import partial

import numpy as np
import openturns as ot

import uqplugins as uq
import uqplugins.openturns as otuq
from benchmarks.accuracy_measure import training_runs
from benchmarks.harness import cells
from benchmarks.harness.clocks import timings
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins import problems

SIZE = sized(100_000, 10)
ROUNDS = 15
_HEADER = ("getSample, over ot.Normal's", "Latent function, over an idle one")


@table("Problem", "Emulator", *_HEADER, over=f"{ROUNDS} rounds on {SIZE:,} rows")
def in_openturns() -> Rows:
    """Yield the ratios of our times to the host's."""
    zeros = np.zeros((SIZE, 1))
    for name in some(["resistance_load", "heteroskedastic5"]):
        X, y = training_runs(name, sized(2000, 100), 0)
        idle = ot.PythonFunction(X.shape[1] + 1, 1, func_sample=lambda _: zeros)
        for kind in some([uq.QRGMM, uq.GLaM]):
            result = otuq.EmulatorResult(kind(getattr(problems, name).inputs).fit(X, y))
            laws = result.getConditionalDistribution(X[0]), ot.Normal()
            draws = timings(*(partial(law.getSample, SIZE) for law in laws), rounds=ROUNDS)
            points = result.getLatentDistribution().getSample(SIZE)
            functions = result.getLatentFunction(), idle
            calls = timings(*(partial(each, points) for each in functions), rounds=ROUNDS)
            ratios = (cells.median(ours / hosts) for ours, hosts in (draws, calls))
            yield [name, kind.__name__, *ratios]
