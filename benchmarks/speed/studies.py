"""What refits, Shapley effects, a sample's intervals and parallel runs cost."""

import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import uqplugins as uq
from benchmarks.accuracy_measure import runs_of, training_runs
from benchmarks.cases.linear_normal import chain_of
from benchmarks.fitters import FITTERS
from benchmarks.harness import cells
from benchmarks.harness.clocks import timings
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from benchmarks.studies.sensitivity import RUNS
from uqplugins.aliases import Floats
from uqplugins.problems import heteroskedastic5

ROUNDS = 3
_OVER = f"{ROUNDS} rounds"
_REFITTED = ("QRGMM", "GLaM", "NeuralQRGMM", "StochasticKriging")


@table(*_REFITTED, over=_OVER)
def refits() -> Rows:
    """Yield the cost of 200 refits, in full fits."""
    X, y = training_runs("heteroskedastic5", sized(2000, 50), 0)
    costs = []
    for emulator in some(_REFITTED):
        fit = partial(FITTERS[emulator], heteroskedastic5.inputs, X, y)
        options = {"refits": sized(200, 20), "rng": 0}
        refit = partial(uq.bootstrap, fit(), lambda model: model.predict([0.5] * 5), **options)
        of_refits, of_fit = timings(refit, fit, rounds=ROUNDS)
        costs.append(cells.mean(of_refits / of_fit))
    yield costs


@table("Emulator", "Inputs", "s", "Over the time of Sobol' indices", "Peak, MB", over=_OVER)
def shapley_effects() -> Rows:
    """Yield the time of Shapley effects without intervals, and their peak of memory."""
    for family in some([uq.QRGMM, uq.GLaM]):
        for inputs in sized((10, 15, 30, 60), (3,)):
            simulator = chain_of(inputs)
            model = family(simulator.inputs).fit(*runs_of(simulator, RUNS, seed=0))
            shapley = partial(uq.shapley_effects, model, confidence=None, rng=0)
            sobol = partial(uq.sobol_indices, model, confidence=None, rng=0)
            of_shapley, of_sobol = timings(shapley, sobol, rounds=ROUNDS)
            tracemalloc.start()
            shapley()
            _, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
            ratio = cells.mean(of_shapley / of_sobol)
            yield [family.__name__, inputs, f"{of_shapley.mean():.2g}", ratio, round(peak / 2**20)]


_INTERVAL_METHODS = ("sectioning", "batching", "exact")


@table(*_INTERVAL_METHODS, over=_OVER)
def sample_intervals() -> Rows:
    """Yield the time of an interval from 1e7 values, over that of ``np.quantile``."""
    y = np.random.default_rng(0).normal(size=sized(10**7, 10**4))
    intervals = (partial(uq.quantile_interval, y, 0.9, method=m) for m in _INTERVAL_METHODS)
    peer, *ours = timings(partial(np.quantile, y, 0.9), *intervals, rounds=ROUNDS)
    yield [cells.mean(seconds / peer) for seconds in ours]


def _sleepy(X: Floats) -> Floats:
    time.sleep(sized(0.1, 0) * len(X))
    return X[:, 0]


@table("One worker, s", "Eight, s", "Ratio", over=_OVER)
def parallel_runs() -> Rows:
    """Yield the time of 64 runs that sleep."""
    run = partial(uq.run, _sleepy, np.zeros((64, 1)), progress=False)
    with ThreadPoolExecutor(8) as pool:
        alone, shared = timings(run, partial(run, pool), rounds=ROUNDS)
    yield [alone.mean(), shared.mean(), cells.mean(alone / shared)]
