"""The two kinds of workers that make runs: an executor's, and a dask cluster's.

They differ in what a dead worker does to the others' tasks, and in how to stop without losing the
tasks that are under way.
"""

import contextlib
import queue
import sys
import uuid
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any, Protocol

from uqplugins.execution.executors import check_executor
from uqplugins.execution.process_pools import start_workers
from uqplugins.inputs.host import belongs_to

Keep = Callable[[Any, Any], None]  # Takes a future, and its result.

_POLLING_SECONDS = 0.5  # On Windows, Ctrl-C is seen only between two waits.
_BEGUN = ("executing", "long-running", "memory")  # The states of such a task on a dask worker.

_stopped_tokens: set[str] = set()  # On a dask worker: the pools whose tasks it must not begin.


class WorkerDiedError(Exception):
    """A task's worker died, perhaps of another task. The pool still works."""


class Pool(Protocol):
    """Workers that take tasks. Either method that reaches them may raise ``BrokenExecutor``."""

    def submit(self, task: Callable[[], Any]) -> Any:
        """Return the task's future."""

    def result(self, future: Any) -> Any:
        """Return the result of a future that has ended, or raise its error."""

    def stop(self, futures: list[Any], keep: Keep) -> None:
        """Cancel the tasks that have not begun, and pass to ``keep`` each other that succeeds."""


def pool_of(executor: Any) -> Pool | None:
    """Return the pool for a user's ``executor``, or None if that is None. Refuse other things."""
    if hasattr(executor, "get_executor"):  # A dask client.
        return _DaskPool(executor, {})
    if belongs_to(executor, "distributed") and hasattr(executor, "_client"):
        return _DaskPool(executor._client, executor._kwargs)  # From ``client.get_executor()``.
    return None if check_executor(executor) is None else _ExecutorPool(executor)


def next_ended(ended: queue.SimpleQueue[Any]) -> Any:
    """Wait for the next future in the queue, for as long as its simulator takes."""
    while True:
        with contextlib.suppress(queue.Empty):
            return ended.get(timeout=_POLLING_SECONDS)


class _ExecutorPool:
    """A ``concurrent.futures.Executor``. A pool of processes breaks for good when one dies."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self._has_started = False

    def submit(self, task: Callable[[], Any]) -> Any:
        try:
            if not self._has_started:
                start_workers(self._executor)
                self._has_started = True
            return self._executor.submit(task)
        except RuntimeError as error:
            if "shutdown" not in str(error):  # Executors have no class of error for that.
                raise
            raise BrokenExecutor(str(error)) from error

    def result(self, future: Any) -> Any:
        try:
            return future.result()
        except CancelledError:
            raise BrokenExecutor("It was shut down.") from None

    def stop(self, futures: list[Any], keep: Keep) -> None:
        """Return at once: an executor's ``with`` block waits for its tasks, as does an exit."""

        def keep_if_successful(future: Any) -> None:
            if not future.cancelled() and future.exception() is None:
                keep(future, future.result())

        # The last tasks are cancelled first, before a worker can reach them.
        under_way = [future for future in reversed(futures) if not future.cancel()]
        for future in reversed(under_way):
            future.add_done_callback(keep_if_successful)


class _DaskPool:
    """A dask client, which replaces dead workers, and discards a cancelled task's result."""

    def __init__(self, client: Any, options: dict[str, Any]) -> None:
        self._client = client
        self._options = options | {"pure": False}  # Or else equal tasks would be merged.
        self._token = uuid.uuid4().hex  # Tells this pool's tasks on a worker from others'.

    def submit(self, task: Callable[[], Any]) -> Any:
        self._check_running()
        return self._client.submit(_unless_stopped, self._token, task, **self._options)

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker as error:
            raise WorkerDiedError from error
        except CancelledError as error:
            raise BrokenExecutor(f"The dask client has cancelled its tasks. {error}") from None
        except Exception:
            self._check_running()
            raise

    def stop(self, futures: list[Any], keep: Keep) -> None:
        """Wait for the tasks under way: a client's ``with`` block would not, nor Python's exit.

        After another Ctrl-C they are still kept, for as long as the client lives.
        """
        kept: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def keep_if_successful(future: Any) -> None:
            try:
                outcome = future.result() if future.status == "finished" else None
                if outcome is not None:  # None is from a task that `_unless_stopped` skipped.
                    keep(future, outcome)
            finally:
                kept.put(future)

        if self._client.status != "running":
            return
        begun = self._stop_workers()
        self._token = uuid.uuid4().hex  # The workers must not skip tasks that are submitted later.
        under_way = {future for future in futures if future.key in begun or future.done()}
        self._client.cancel([future for future in futures if future not in under_way])
        for future in under_way:
            future.add_done_callback(keep_if_successful)

        unfinished = sum(not future.done() for future in under_way)
        if unfinished:
            notice = f"uqplugins: waiting for {unfinished} runs under way; Ctrl-C stops waiting."
            print(notice, file=sys.stderr)
        for _ in under_way:
            next_ended(kept)

    def _stop_workers(self) -> set[str]:
        """Let no further task begin, and return the keys of those that have.

        Only the workers know which those are, and a cancellation would reach them too late.
        """
        by_worker = self._client.run(_stop_worker, self._token, on_error="ignore")
        return set().union(*by_worker.values())

    def _check_running(self) -> None:
        if self._client.status in ("closing", "closed"):
            raise BrokenExecutor("The dask client was closed.")


def _unless_stopped(token: str, task: Callable[[], Any]) -> Any:
    """On a worker, run the task; or skip it and return None, if its pool has been stopped."""
    return None if token in _stopped_tokens else task()


def _stop_worker(token: str, dask_worker: Any) -> list[str]:
    """On a worker, bar the pool's further tasks, and return the keys of all that have begun."""
    _stopped_tokens.add(token)
    return [key for key, task in dask_worker.state.tasks.items() if task.state in _BEGUN]
