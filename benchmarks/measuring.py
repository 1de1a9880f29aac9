"""Clocks, memory gauges, third-party data and table printing for the benchmarks."""

import multiprocessing
import os
import resource
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from uqplugins.aliases import Floats

DATA = Path(__file__).parents[2] / "shared" / "data"
OUTPUT = Path(__file__).parents[1] / "output"


def read_data(name: str) -> Floats | None:
    """Return a third-party table, or None after saying that it is absent."""
    if not (DATA / name).exists():
        print(f"Skipped what needs {name}, which is not in ../shared/data.\n")
        return None
    return np.loadtxt(DATA / name, delimiter=",", skiprows=1)


def best_times(*jobs: Callable[[], Any], repeats: int = 5) -> list[float]:
    """Time the jobs in turn, so that a drift of the machine touches all alike."""
    times = np.empty((repeats, len(jobs)))
    for repeat, number in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[number]()
        times[repeat, number] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def _with_peak(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result, status = job(*arguments), Path("/proc/self/status")
    if status.exists():  # getrusage would count the parent's peak too.
        return result, int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def in_fresh_process(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Return a job's result and the peak memory, in MB, of a process that did nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_with_peak, job, *arguments).result()


def forked_workers() -> ProcessPoolExecutor:
    """Return a process for each core that this one may use: ``taskset`` can leave one free."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    return ProcessPoolExecutor(cores, multiprocessing.get_context("fork"))


def repeat(job: Callable[..., Any], count: int, *arguments: Any) -> Floats:
    """Return ``job(*arguments, seed)`` for each of ``count`` seeds, using every core."""
    with forked_workers() as pool:
        futures = [pool.submit(job, *arguments, seed) for seed in range(count)]
        return np.array([future.result() for future in futures])


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |{' |' * (len(header) - len(row))}", flush=True)
    print()
