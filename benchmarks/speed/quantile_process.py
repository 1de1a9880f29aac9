"""Speed of the exact quantile process, beside R's quantreg and statsmodels."""

import os
import shutil
import subprocess
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import uqplugins as uq
from benchmarks.accuracy_measure import training_runs
from benchmarks.harness import cells
from benchmarks.harness.clocks import in_fresh_process, timings
from benchmarks.harness.places import ROOT, UnavailableError
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins.aliases import Floats
from uqplugins.chaos.indices import hyperbolic
from uqplugins.inputs.polynomials import chaos_families
from uqplugins.solvers.threads import serial_blas

LEVELS = np.arange(1, 300) / 300
CASES = [
    ("normal_linear", 10**4, 1),
    ("laplace_wave", 10**4, 3),
    ("heteroskedastic5", 10**4, 3),
    ("laplace_wave", 10**5, 3),
]
ROUNDS = 15
PEERS_ROUNDS = sized(3, 1)
_PATIENCE = sized(600, 30)  # Seconds. With fewer rows than levels, quantreg may never end.


def regression(name: str, rows: int, degree: int) -> tuple[Floats, Floats]:
    """Return a problem's basis matrix and outputs."""
    X, y = training_runs(name, sized(rows, 2000), 0)
    basis = replace(chaos_families(None, X, degree), indices=hyperbolic(X.shape[1], degree))
    return basis.matrix(X), y


def ours(matrix: Floats, y: Floats, workers: int = 1) -> partial[Floats]:
    """Return the job to time."""
    return partial(uq.quantile_process, matrix, y, LEVELS, workers=workers)


def quantreg_seconds(matrix: Floats, y: Floats) -> float:
    """Return the time of the faster of pfnb and ppro, without R's start."""
    if shutil.which("Rscript") is None:
        raise UnavailableError("R is not installed")
    with tempfile.TemporaryDirectory() as folder:
        np.column_stack([matrix, y]).T.tofile(file := Path(folder, "table"))
        command = ["Rscript", ROOT / "benchmarks" / "peers" / "quantreg.R", file, str(len(y))]
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        printed = subprocess.run(
            command, env=one_thread, capture_output=True, text=True, check=True, timeout=_PATIENCE
        )
    return min(map(float, printed.stdout.split()[-2:]))


def statsmodels_seconds(matrix: Floats, y: Floats) -> float:
    """Time three of the levels, and scale up."""
    from statsmodels.regression.quantile_regression import QuantReg

    with serial_blas(), warnings.catch_warnings(action="ignore"):
        jobs = [partial(QuantReg(y, matrix).fit, q=level) for level in (0.15, 0.5, 0.85)]
        return float(timings(*jobs, rounds=1).mean()) * len(LEVELS)


def _shape(matrix: Floats) -> str:
    return "{:,} x {}".format(*matrix.shape)


_HEADER = ("Rows x terms", "Ours, ms", "quantreg, s", "Ratio", "statsmodels, s")


@table(*_HEADER, over=f"{PEERS_ROUNDS} rounds; statsmodels has one")
def against_peers() -> Rows:
    """Yield a row for each size."""
    for case in some(CASES):
        matrix, y = regression(*case)
        slowest = statsmodels_seconds(matrix, y)
        rounds = [
            (np.median(timings(ours(matrix, y), rounds=ROUNDS)), quantreg_seconds(matrix, y))
            for _ in range(PEERS_ROUNDS)
        ]
        own, peer = np.transpose(rounds)
        yield [_shape(matrix), 1000 * own.mean(), peer.mean(), cells.mean(peer / own), slowest]


@table("Rows x terms", "Gain from two threads", over=f"{ROUNDS} rounds")
def two_threads() -> Rows:
    """Yield a row for each size."""
    for case in some(CASES):
        matrix, y = regression(*case)
        one, two = timings(ours(matrix, y), ours(matrix, y, workers=2), rounds=ROUNDS)
        yield [_shape(matrix), cells.median(one / two)]


@table("Rows x terms", "Outputs", "Largest tie", "Time over untied", over=f"{ROUNDS} rounds")
def with_ties() -> Rows:
    """Yield the slowdown for outputs rounded ever more coarsely."""
    for rows in some([10**4, 10**5]):
        matrix, y = regression("laplace_wave", rows, 3)
        tied = {
            "whole numbers": np.round(y),
            "multiples of 10": np.round(y / 10),
            "censored at 0": np.maximum(y, 0),
        }
        untied, *times = timings(
            *(ours(matrix, each) for each in (y, *tied.values())), rounds=ROUNDS
        )
        for (label, output), seconds in zip(tied.items(), times, strict=True):
            share = np.unique(output, return_counts=True)[1].max() / len(y)
            yield [_shape(matrix), label, f"{share:.0%}", cells.median(seconds / untied)]


def tenfold() -> Floats:
    """Return the timings at 1e5 and at 1e6 rows."""
    jobs = [ours(*regression("laplace_wave", rows, 3)) for rows in (10**5, 10**6)]
    return timings(*jobs, rounds=ROUNDS)


@table("1e6 x 10, s", "Over 1e5 x 10", "Peak of the process, MB", over=f"{ROUNDS} rounds")
def a_million_rows() -> Rows:
    """Yield the one row."""
    (small, large), peak = in_fresh_process(tenfold)
    yield [np.median(large), cells.median(large / small), peak]
