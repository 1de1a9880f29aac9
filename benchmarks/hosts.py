"""What our objects cost inside OpenTURNS, beside its own."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import openturns as ot

import uqplugins as uq
import uqplugins.openturns as otuq
from benchmarks.accuracy_measure import training_runs
from benchmarks.measuring import best_times, print_table
from uqplugins import problems

SIZE = 100_000


def rows() -> Iterator[list[Any]]:
    """Yield the ratios of our times to the host's."""
    for name in ("resistance_load", "heteroskedastic5"):
        X, y = training_runs(name, 2000, 0)
        for kind in (uq.QRGMM, uq.GLaM):
            result = otuq.EmulatorResult(kind(getattr(problems, name).inputs).fit(X, y))
            laws = result.getConditionalDistribution(X[0]), ot.Normal()
            draws = best_times(*(partial(law.getSample, SIZE) for law in laws), repeats=15)
            points, zeros = result.getLatentDistribution().getSample(SIZE), np.zeros((SIZE, 1))
            idle = ot.PythonFunction(X.shape[1] + 1, 1, func_sample=lambda _, zeros=zeros: zeros)
            calls = best_times(partial(result.getLatentFunction(), points), partial(idle, points))
            yield [
                name,
                kind.__name__,
                f"{draws[0] / draws[1]:.1f}x",
                f"{calls[0] / calls[1]:.1f}x",
            ]


def run() -> None:
    """Print the table."""
    header = [
        "Problem",
        "Emulator",
        "getSample, over ot.Normal's",
        "Latent function, over an idle one",
    ]
    print_table("Cost in OpenTURNS, 100,000 rows", header, rows())
