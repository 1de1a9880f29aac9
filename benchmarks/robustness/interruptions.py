"""Stop studies at random moments, and resume them: is a run lost, or the result another?

Each study runs in a process of its own, and is stopped again and again until it ends. Most stops
come soon after its first new run, when others are under way; the rest as it starts or resumes. Its
simulator logs the moment at which it returns. A run is *lost* if it had returned, and is neither in
the journal nor in its inbox. The age of the oldest such run is given too. POSIX only.
"""

import contextlib
import itertools
import multiprocessing
import os
import signal
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, field
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Client, LocalCluster
from scipy import stats

import uqplugins as uq
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins.aliases import Floats

STOPS = sized(200, 1)  # For each kind of pool and each signal.
_INPUTS = [stats.norm(), stats.uniform()]
_WORKERS = 3
_MOST_ATTEMPTS = 500
_SHARE_OF_EARLY_STOPS = 0.2  # These do not wait for a new run.
_LONGEST_RUN = 0.1  # In seconds, as are the next three.
_LONGEST_DELAY = 0.15
_POLLING_STEP = 0.005
_PATIENCE = 120


@dataclass(frozen=True)
class Deterministic:
    """A slow function that logs each point as it returns."""

    log: Path

    def __call__(self, X: Floats) -> Floats:
        time.sleep(np.random.default_rng().uniform(0, _LONGEST_RUN))
        with self.log.open("a") as file:
            file.writelines(f"{x!r} {time.monotonic()!r}\n" for x in X[:, 0].tolist())
        return np.sin(X[:, 0]) + X[:, 1] ** 2


class Stochastic(Deterministic):
    """The same with noise."""

    def __call__(self, X: Floats, rng: np.random.Generator) -> Floats:
        return super().__call__(X) + rng.normal(size=len(X))


def study(seed: int, folder: Path, executor: Any) -> Floats:
    """Run a fixed design if the seed is even, and else one that depends on the outputs."""
    log = folder / "returned"
    options = {"executor": executor, "journal": folder / "runs.csv", "rng": seed, "progress": False}
    if seed % 2 == 0:
        return uq.run(Stochastic(log), uq.design(_INPUTS, sized(60, 6), rng=seed), **options)
    found = uq.estimate_quantile(
        Deterministic(log), _INPUTS, 0.9, 18, batch=_WORKERS, monte_carlo=2**12, **options
    )
    return np.r_[found.value, found.y]


def _study_in_process(seed: int, folder: Path, pool: str, ready: Any) -> None:
    os.setsid()  # So that its workers die with it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if pool == "threads":
        executor = ThreadPoolExecutor(_WORKERS)
    elif pool == "processes":
        executor = ProcessPoolExecutor(_WORKERS, multiprocessing.get_context("fork"))
    else:
        executor = Client(pool)
    os.dup2(os.open(folder / "stderr", os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
    with contextlib.suppress(KeyboardInterrupt), executor:
        ready.send(None)
        result = study(seed, folder, executor)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        np.save(folder / "unfinished.npy", result)
        (folder / "unfinished.npy").rename(folder / "result.npy")


@dataclass
class Tally:
    """What all the stops have cost."""

    stops: int = 0
    studies: int = 0
    other_results: int = 0
    repeated: int = 0  # Runs that were made again, though the journal had them.
    ages_of_lost: list[float] = field(default_factory=list)


def _lines(path: Path) -> list[str]:
    return path.read_text().split("\n")[:-1] if path.exists() else []  # Whole lines alone.


def _journalled(folder: Path) -> set[str]:
    """Return the first input of each run in the journal or its inbox: it tells runs apart."""
    files = [folder / "runs.csv", *folder.glob("runs.csv.inbox-*/*.csv")]
    return {line.split(",")[1] for file in files for line in _lines(file)[1:]}


def _wait_for_a_run(folder: Path, process: BaseProcess) -> None:
    """Return when the simulator has returned once, or the study has ended."""
    for _ in range(round(_PATIENCE / _POLLING_STEP)):
        if (folder / "returned").exists() or not process.is_alive():
            return
        time.sleep(_POLLING_STEP)
    raise RuntimeError("The study made no run.")


def _start_and_stop(
    seed: int, folder: Path, pool: str, sign: int, rng: np.random.Generator
) -> float:
    """Return the moment at which the study was stopped."""
    context = multiprocessing.get_context("forkserver")
    waiting, ready = context.Pipe(duplex=False)
    process = context.Process(target=_study_in_process, args=(seed, folder, pool, ready))
    process.start()
    if not waiting.poll(_PATIENCE):
        raise RuntimeError("The study did not start.")
    if rng.random() > _SHARE_OF_EARLY_STOPS:
        _wait_for_a_run(folder, process)
    time.sleep(rng.uniform(0, _LONGEST_DELAY))
    with contextlib.suppress(ProcessLookupError):
        (os.killpg if sign == signal.SIGKILL else os.kill)(process.pid, sign)
    moment = time.monotonic()
    process.join(_PATIENCE)
    if process.exitcode not in (0, -sign):
        raise RuntimeError(f"The study hung or crashed:\n{(folder / 'stderr').read_text()}")
    return moment


def _stop_until_done(seed: int, folder: Path, pool: str, sign: int, tally: Tally) -> None:
    rng = np.random.default_rng(seed)
    for _ in range(_MOST_ATTEMPTS):
        before = _journalled(folder)
        moment = _start_and_stop(seed, folder, pool, sign, rng)
        time.sleep(2 * _LONGEST_RUN)  # A cluster's workers outlive the study.
        returned = {x: float(when) for x, when in map(str.split, _lines(folder / "returned"))}
        (folder / "returned").unlink(missing_ok=True)

        tally.repeated += len(before & set(returned))
        for x in (before | set(returned)) - _journalled(folder):
            age = moment - returned.get(x, -np.inf)
            if age > 0 or sign == signal.SIGINT:  # Ctrl-C must keep the runs under way, too.
                tally.ages_of_lost.append(age)
        if (folder / "result.npy").exists():
            return
        tally.stops += 1
    raise RuntimeError("The study never ended.")


def interrupt(pool: str, sign: int, stops: int) -> Tally:
    """Stop studies on ``"threads"``, ``"processes"`` or a dask address, so many times or more."""
    multiprocessing.set_forkserver_preload([__name__])
    tally = Tally()
    for seed in range(10 * stops):
        with tempfile.TemporaryDirectory() as broken, tempfile.TemporaryDirectory() as unbroken:
            _stop_until_done(seed, Path(broken), pool, sign, tally)
            with ThreadPoolExecutor(_WORKERS) as executor:
                expected = study(seed, Path(unbroken), executor)
            tally.other_results += not np.array_equal(np.load(Path(broken, "result.npy")), expected)
        tally.studies += 1
        if tally.stops >= stops:
            break
    return tally


_HEADER = ("Pool", "Signal", "Stops", "Studies", "Other results", "Repeated", "Lost", "Oldest")


@table(*_HEADER, over=f"At least {STOPS} stops of each kind")
def lost_runs() -> Rows:
    """Yield the tally of each kind of pool, under each signal."""
    options = {"threads_per_worker": _WORKERS, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=sized(1, 0), **options) as cluster:
        pools = {"threads": "threads", "processes": "processes", "dask": cluster.scheduler_address}
        for name, sign in some(itertools.product(pools, (signal.SIGKILL, signal.SIGINT))):
            tally = interrupt(pools[name], sign, STOPS)
            lost = tally.ages_of_lost
            oldest = f"{1000 * max(lost):.0f} ms" if lost else ""
            counts = [tally.stops, tally.studies, tally.other_results, tally.repeated, len(lost)]
            yield [name, sign.name, *counts, oldest]
