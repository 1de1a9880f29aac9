"""Threads: ours for compiled kernels, and a limit on those of BLAS."""

import functools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Lock
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from uqplugins.aliases import Ints

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@functools.cache
def _controller() -> ThreadpoolController:
    """Find the loaded BLAS libraries, once: it is slow."""
    return ThreadpoolController()


class _BlasLimit:
    """The process's one limit on BLAS. Its first holder sets it, and its last restores the old."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._holders = 0
        self._limiter: Any = None

    def acquire(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._limiter = _controller().limit(limits=1, user_api="blas")
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._limiter.restore_original_limits()


_BLAS_LIMIT = _BlasLimit()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread for a while. Uses may be nested, or overlap in several threads.

    Our matrices are small: threads slow them down, and make sums depend on the core count.
    """
    _BLAS_LIMIT.acquire()
    try:
        yield
    finally:
        _BLAS_LIMIT.release()


def map_briefly(
    function: Callable[[Task, Ints], Outcome], tasks: Sequence[Task], workers: int
) -> list[Outcome]:
    """Do as `map_interruptibly`, for tasks so brief that this thread can take its share."""
    stop = np.zeros(1, np.int64)
    if min(workers, len(tasks)) == 1:
        return [function(task, stop) for task in tasks]
    with ThreadPoolExecutor(workers - 1) as threads:
        later = [threads.submit(function, task, stop) for task in tasks[1:]]
        return [function(tasks[0], stop), *(outcome.result() for outcome in later)]


def map_interruptibly(
    function: Callable[[Task, Ints], Outcome], tasks: Sequence[Task], workers: int
) -> list[Outcome]:
    """Return ``function(task, stop)`` for each task, computed on up to ``workers`` threads.

    Compiled code can't be interrupted, so it should poll the one-number array ``stop``. Ctrl-C sets
    ``stop[0]`` before the threads are waited for. So does a task's error, once earlier tasks end.
    """
    stop = np.zeros(1, np.int64)
    with ThreadPoolExecutor(min(workers, len(tasks))) as threads:
        try:
            return list(threads.map(lambda task: function(task, stop), tasks))
        finally:
            stop[0] = 1
