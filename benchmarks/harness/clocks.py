"""Clocks and memory gauges."""

import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness.sizes import QUICK
from uqplugins.aliases import Floats


def timings(*jobs: Callable[[], Any], rounds: int) -> Floats:
    """Return the seconds (jobs, rounds), after a round that loads what the jobs need.

    The jobs take turns, so that a drift of the machine touches all alike.
    """
    seconds = np.empty((1 if QUICK else 1 + rounds, len(jobs)))
    for turn, number in np.ndindex(seconds.shape):
        start = time.perf_counter()
        jobs[number]()
        seconds[turn, number] = time.perf_counter() - start
    return seconds[-rounds:].T


def in_fresh_process(job: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    """Return a job's result and the peak memory, in MB, of a process that did nothing else."""
    if QUICK:
        return _with_peak(job, *arguments)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_with_peak, job, *arguments).result()


def _with_peak(job: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    result = job(*arguments)
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would count the parent's peak too.
        return result, int(status.read_text().split("VmHWM:")[1].split()[0]) // 1024
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024**2
