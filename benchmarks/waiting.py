"""How long a user waits: for `uq.fit` beside a quantile forest, and for the first study of all."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.accuracy import FITTERS
from benchmarks.measuring import best_times, print_table
from benchmarks.real_runs import LEVELS, SIMOPT_FITTERS, SIMOPT_REPLICATIONS, simopt_outputs
from uqplugins.aliases import Floats

RUNS = 1000
_FIRST_PAGE = Path(__file__).parents[1] / "docs" / "getting-started.md"
_STARTS = 3


def _fit_and_predict(fit: Any, X: Floats, y: Floats, sites: Floats) -> None:
    fit(None, X, y).quantile(sites, LEVELS)


def automatic_fits() -> Iterator[list[Any]]:
    """Yield the times to fit each output, and to predict at its test sites."""
    ratios = []
    for name, (train, test, inputs, column) in simopt_outputs():
        data = (train[:RUNS, :inputs], train[:RUNS, column], test[::SIMOPT_REPLICATIONS, :inputs])
        fitters = (FITTERS["uq.fit"], SIMOPT_FITTERS["Quantile forest"])
        ours, peer = best_times(*(partial(_fit_and_predict, f, *data) for f in fitters), repeats=2)
        ratios.append(ours / peer)
        yield [name, ours, peer, ours / peer]
    if ratios:
        yield ["Geometric mean", "", "", stats.gmean(ratios)]


def first_study_seconds(cache: str) -> float:
    """Time the manual's first study in a new process, whose kernels go to the folder ``cache``."""
    code = re.findall(r"```python\n(.*?)```", _FIRST_PAGE.read_text("utf-8"), re.DOTALL)[0]
    variables = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(_FIRST_PAGE.parents[1])}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-c", code]
        subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=True)
        return time.perf_counter() - start


def cold_and_warm() -> list[float]:
    """Return the least times with an empty cache and with a full one, and their ratio."""
    times = []
    for _ in range(_STARTS):
        with tempfile.TemporaryDirectory() as cache:
            times.append([first_study_seconds(cache), first_study_seconds(cache)])
    cold, warm = np.min(times, axis=0).tolist()
    return [cold, warm, cold / warm]


def run() -> None:
    """Print the tables."""
    header = ["Output", "uq.fit, s", "Quantile forest, s", "Ratio"]
    print_table(f"A fit to {RUNS} runs, and its quantiles", header, automatic_fits())
    print_table("The first study", ["Empty cache, s", "Full, s", "Ratio"], [cold_and_warm()])
