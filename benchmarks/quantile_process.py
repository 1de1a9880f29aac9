"""Speed of the exact quantile process, beside R's quantreg and statsmodels."""

import os
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import uqplugins as uq
from benchmarks.accuracy_measure import training_runs
from benchmarks.measuring import best_times, in_fresh_process, print_table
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


def regression(name: str, rows: int, degree: int) -> tuple[Floats, Floats]:
    """Return a problem's basis matrix and outputs."""
    X, y = training_runs(name, rows, 0)
    basis = replace(chaos_families(None, X, degree), indices=hyperbolic(X.shape[1], degree))
    return basis.matrix(X), y


def ours(matrix: Floats, y: Floats, workers: int = 1) -> partial[Floats]:
    """Return the job to time."""
    return partial(uq.quantile_process, matrix, y, LEVELS, workers=workers)


def quantreg_seconds(matrix: Floats, y: Floats) -> float:
    """Return the time of the faster of pfnb and ppro, or NaN without R."""
    if shutil.which("Rscript") is None:
        return np.nan
    with tempfile.TemporaryDirectory() as folder:
        np.column_stack([matrix, y]).T.tofile(table := Path(folder, "table"))
        command = ["Rscript", Path(__file__).with_name("quantreg.R"), table, str(len(y))]
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        printed = subprocess.run(
            command, env=one_thread, capture_output=True, text=True, check=True
        )
    return min(map(float, printed.stdout.split()[-2:]))


def statsmodels_seconds(matrix: Floats, y: Floats) -> float:
    """Time three of the levels, and scale up."""
    from statsmodels.regression.quantile_regression import QuantReg

    with serial_blas(), warnings.catch_warnings(action="ignore"):
        jobs = [partial(QuantReg(y, matrix).fit, q=level) for level in (0.15, 0.5, 0.85)]
        return float(np.mean(best_times(*jobs, repeats=1))) * len(LEVELS)


def against_peers() -> Iterator[list[Any]]:
    """Yield a row for each size."""
    for case in CASES:
        matrix, y = regression(*case)
        one, two = best_times(ours(matrix, y), ours(matrix, y, 2), repeats=9)
        peer, slow = quantreg_seconds(matrix, y), statsmodels_seconds(matrix, y)
        yield [
            "{:,} x {}".format(*matrix.shape),
            one,
            peer,
            f"{peer / one:.0f}x",
            slow,
            f"{one / two:.2f}x",
        ]


def with_ties() -> Iterator[list[Any]]:
    """Yield the slowdown for outputs rounded ever more coarsely."""
    for rows in (10**4, 10**5):
        matrix, y = regression("laplace_wave", rows, 3)
        tied = {
            "whole numbers": np.round(y),
            "multiples of 10": np.round(y / 10),
            "censored at 0": np.maximum(y, 0),
        }
        plain, *times = best_times(*(ours(matrix, output) for output in (y, *tied.values())))
        for (label, output), time in zip(tied.items(), times, strict=True):
            share = np.unique(output, return_counts=True)[1].max() / rows
            yield [f"{rows:,} x 10", label, f"{share:.0%}", f"{time / plain:.1f}x"]


def tenfold() -> list[float]:
    """Return the times at 1e5 and at 1e6 rows."""
    return best_times(
        *(ours(*regression("laplace_wave", rows, 3)) for rows in (10**5, 10**6)), repeats=4
    )


def run() -> None:
    """Print the tables."""
    header = [
        "Rows x terms",
        "Ours, s",
        "quantreg, s",
        "Ratio",
        "statsmodels, s",
        "Gain from two threads",
    ]
    print_table("The quantile process at 299 levels", header, against_peers())
    print_table(
        "Tied outputs", ["Rows x terms", "Outputs", "Largest tie", "Time over untied"], with_ties()
    )
    (small, large), peak = in_fresh_process(tenfold)
    header = ["1e5 x 10, s", "1e6 x 10, s", "Ratio", "Peak of the process, MB"]
    print_table("A million rows", header, [[small, large, f"{large / small:.1f}x", round(peak)]])
