"""Three ways to get through calls of a simulator: in turn, in growing calls, or on an executor.

A *call* is an array of rows of a study's table of runs, which go to the simulator together.
*Here* means in the calling thread; an *executor* is a pool of workers, as in
``concurrent.futures``.
"""

import itertools
import queue
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from functools import partial
from typing import Any, Protocol

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.execution.simulator import Failure

Outcome = Floats | Failure  # Of one call: its outputs (rows, k), or why it failed.

_MOST_SUBMITTED = 4096  # Calls that an executor holds at once, to bound their memory.
# A call doubles if it was so brief that Ctrl-C would lose little, or if the time of a run fell
# below this share of that in the call before. Both are empirical.
_BRIEF_SECONDS = 0.2
_WORTHWHILE_SHARE = 0.7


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


def call_on_executor(caller: Caller, calls: Iterable[Ints], executor: Any) -> None:
    """Submit the calls, and record each as it ends, even after an interruption."""
    waiting = itertools.takewhile(lambda _: not caller.hopeless, calls)
    submitted: dict[Future[Outcome], Ints] = {}
    ended: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    try:
        while True:  # Each pass ends one call.
            for call in itertools.islice(waiting, _MOST_SUBMITTED - len(submitted)):
                future = executor.submit(caller.task(call))
                submitted[future] = call
                future.add_done_callback(ended.put)
            if not submitted or caller.hopeless:
                break
            future = ended.get()
            caller.record(submitted[future], _outcome(future))
            del submitted[future]
    finally:
        # The last calls are cancelled first, before a worker can reach them.
        under_way = [future for future in reversed(submitted) if not future.cancel()]
        for future in under_way:
            future.add_done_callback(partial(_record_late, caller, submitted[future]))


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except Exception as error:  # A worker died, or the function could not be sent to it.
        return Failure(f"the executor failed, with {type(error).__name__}: {error}")


def _record_late(caller: Caller, call: Ints, future: Future[Outcome]) -> None:
    """Keep a call that was under way when the study stopped."""
    if not future.cancelled() and future.exception() is None:
        caller.record(call, future.result())
