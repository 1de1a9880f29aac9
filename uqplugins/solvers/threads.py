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

_blas = functools.cache(ThreadpoolController)
_limit_lock = Lock()
_limits: list[Any] = []


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread for a while.

    Our matrices are small: threads slow them down, and make sums depend on the core count.
    """
    with _limit_lock:  # The first caller sets the limit, and the last one lifts it.
        _limits.append(None if _limits else _blas().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _limit_lock:
            if (limit := _limits.pop()) is not None:
                limit.restore_original_limits()


def map_interruptibly(
    function: Callable[[Task, Ints], Outcome], tasks: Sequence[Task], workers: int
) -> list[Outcome]:
    """Run ``function(task, stop)`` on threads; Ctrl-C sets ``stop[0]`` for kernels to see."""
    stop = np.zeros(1, np.int64)
    with ThreadPoolExecutor(min(workers, len(tasks))) as threads:
        try:
            return list(threads.map(lambda task: function(task, stop), tasks))
        finally:
            stop[0] = 1
