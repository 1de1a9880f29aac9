"""Three ways to get through calls of a simulator: in turn, in growing calls, or on a pool.

A *call* is an array of rows of a study's table of runs, which go to the simulator together.
*Here* means in the calling thread; a *pool* is the user's executor or dask client.
"""

import queue
import time
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor
from typing import Any, Protocol

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.execution.pools import Pool, WorkerDiedError, next_ended
from uqplugins.execution.simulator import Failure

Outcome = Floats | Failure  # Of one call: its outputs (rows, k), or why it failed.

_MOST_SUBMITTED = 4096  # Calls that a pool holds at once, to bound their memory.
# A call doubles if it was so brief that Ctrl-C would lose little, or if the time of a run fell
# below this share of that in the call before. Both are empirical.
_BRIEF_SECONDS = 0.2
_WORTHWHILE_SHARE = 0.7


class WorkersLostError(Exception):
    """The pool takes no more calls: it is broken, or was shut down."""


class Caller(Protocol):
    """The study whose calls are made."""

    @property
    def hopeless(self) -> bool:
        """Whether to start no more calls, since the simulator seems to be broken."""

    def task(self, call: Ints) -> Callable[[], Outcome]:
        """Return a function that makes the call, and that can be sent to a worker."""

    def record(self, call: Ints, outcome: Outcome) -> None:
        """Keep the outcome of a call."""


def call_in_turn(caller: Caller, calls: Iterable[Ints]) -> None:
    """Make the calls here, one after another."""
    for call in calls:
        if caller.hopeless:
            break
        task = caller.task(call)
        caller.record(call, task())


def call_in_growing_sizes(caller: Caller, rows: Ints) -> None:
    """Run the rows here, in calls that start with one row and double whenever that pays.

    Large calls are fast for a vectorized simulator, but an interruption loses the whole call.
    """
    size = 1
    last_seconds_per_run = np.inf
    while len(rows) and not caller.hopeless:  # Each pass takes at least one row.
        call = rows[:size]
        rows = rows[size:]
        task = caller.task(call)
        start = time.perf_counter()
        outcome = task()
        seconds = time.perf_counter() - start

        if isinstance(outcome, Failure) and len(call) > 1:
            for single in call[:, None]:  # Find the runs at fault, and save the others.
                task = caller.task(single)
                caller.record(single, task())
            continue
        caller.record(call, outcome)

        seconds_per_run = seconds / size
        if seconds < _BRIEF_SECONDS or seconds_per_run < _WORTHWHILE_SHARE * last_seconds_per_run:
            size *= 2
        last_seconds_per_run = seconds_per_run


def call_on_pool(caller: Caller, calls: Iterable[Ints], pool: Pool) -> None:
    """Submit the calls, and record each as it ends, even after an interruption.

    A worker that dies takes with it all the calls that it was given. If the pool lives on, these
    are made again one at a time, so that only a call that kills its worker counts as failed.
    """
    suspects = _Submissions(caller, pool).make(calls, at_once=_MOST_SUBMITTED)
    suspects = _Submissions(caller, pool).make(suspects, at_once=1)
    if len(suspects) > 1:  # One may have gone to the worker that another had just doomed.
        suspects = _Submissions(caller, pool).make(suspects[::-1], at_once=1)
    for call in suspects:
        caller.record(call, Failure("its worker died"))


class _Submissions:
    """The calls that a pool holds, each with its future."""

    def __init__(self, caller: Caller, pool: Pool) -> None:
        self._caller = caller
        self._pool = pool
        self._calls: dict[Any, Ints] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._lost_with_worker: list[Ints] = []

    def make(self, calls: Iterable[Ints], at_once: int) -> list[Ints]:
        """Make the calls, and return those whose workers died."""
        try:
            for call in calls:
                while len(self._calls) >= at_once or not self._ended.empty():
                    self._record_next()
                if self._caller.hopeless:
                    break
                self._submit(call)
            while self._calls and not self._caller.hopeless:
                self._record_next()
        except BrokenExecutor as error:
            raise WorkersLostError(f"{type(error).__name__}: {error}") from error
        finally:
            self._keep_those_under_way()
        return self._lost_with_worker

    def _submit(self, call: Ints) -> None:
        future = self._pool.submit(self._caller.task(call))
        self._calls[future] = call
        future.add_done_callback(self._ended.put)

    def _record_next(self) -> None:
        """Wait for one call to end, and record it."""
        future = next_ended(self._ended)
        call = self._calls[future]
        try:
            outcome = self._pool.result(future)
        except WorkerDiedError:
            self._lost_with_worker.append(call)
        except BrokenExecutor:
            raise
        except Exception as error:  # The function could not be sent to a worker, say.
            reason = f"the executor failed, with {type(error).__name__}: {error}"
            self._caller.record(call, Failure(reason))
        else:
            self._caller.record(call, outcome)
        del self._calls[future]

    def _keep_those_under_way(self) -> None:
        """Cancel the calls that have not begun, and see that the others are recorded."""

        def record(future: Any, outcome: Outcome) -> None:
            self._caller.record(self._calls[future], outcome)

        if self._calls:
            self._pool.stop(list(self._calls), record)
