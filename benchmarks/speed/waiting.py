"""How long a user waits: for `uq.fit` beside a quantile forest, and for the first study of all."""

import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.emulators.real_runs import (
    LEVELS,
    SIMOPT_FITTERS,
    SIMOPT_REPLICATIONS,
    simopt_outputs,
)
from benchmarks.fitters import FITTERS
from benchmarks.harness import cells
from benchmarks.harness.clocks import timings
from benchmarks.harness.places import MANUAL, ROOT
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins.aliases import Floats

RUNS = sized(1000, 30)
ROUNDS = sized(5, 1)


def _fit_and_predict(fit: Any, X: Floats, y: Floats, sites: Floats) -> None:
    fit(None, X, y).quantile(sites, LEVELS)


@table("Output", "uq.fit, s", "Quantile forest, s", "Ratio", over=f"{ROUNDS} rounds")
def automatic_fits() -> Rows:
    """Yield the times to fit each output, and to predict at its test sites."""
    fitters = (FITTERS["uq.fit"], SIMOPT_FITTERS["Quantile forest"])
    ratios = []
    for name, (train, test, inputs, column) in some(simopt_outputs().items()):
        data = (train[:RUNS, :inputs], train[:RUNS, column], test[::SIMOPT_REPLICATIONS, :inputs])
        ours, peer = timings(*(partial(_fit_and_predict, f, *data) for f in fitters), rounds=ROUNDS)
        ratios.append(ours / peer)
        yield [name, np.median(ours), np.median(peer), cells.median(ours / peer)]
    yield ["Geometric mean", "", "", cells.median(stats.gmean(ratios))]


def _seconds_in_new_process(code: str, cache: str) -> float:
    """Time some code, whose kernels go to the folder ``cache``."""
    variables = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", sized(code, "pass")]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=True)
        return time.perf_counter() - start


@table("In a new process", "s", "Against", "s", "Ratio", over=f"{ROUNDS} rounds")
def first_use() -> Rows:
    """Yield the times of the manual's first study, and of the import."""
    page = (MANUAL / "getting-started.md").read_text("utf-8")
    study = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0]
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            codes = (study, study, "import uqplugins", "import scipy.stats")
            rounds.append([_seconds_in_new_process(code, cache) for code in codes])
    cold, warm, of_ours, of_scipy = np.transpose(rounds)
    for job, seconds, other, others in [
        ("The first study, with no kernel compiled", cold, "The same, once they are", warm),
        ("`import uqplugins`", of_ours, "`import scipy.stats`", of_scipy),
    ]:
        yield [job, np.median(seconds), other, np.median(others), cells.median(seconds / others)]
