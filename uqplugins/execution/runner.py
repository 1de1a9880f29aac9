"""Make the runs of a study on any executor, and lose none that finished."""

import itertools
import os
import queue
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from functools import partial
from typing import Any, Self

import numpy as np

from uqplugins.aliases import Floats, Ints, Seed
from uqplugins.errors import JournalError, RunError
from uqplugins.execution.executors import check_executor
from uqplugins.execution.journal import Journal, Stamp, study_digest
from uqplugins.execution.simulator import Failure, Simulator, attempt
from uqplugins.names import default_names
from uqplugins.progress import progress_bar

_IN_FLIGHT = 4096
_HOPELESS = 20  # Failures, with no success, after which the simulator is taken to be broken.
_BRIEF = 0.2  # Seconds.


class Runner:
    """Makes the numbered runs of one study. Use it in a ``with`` block.

    ``study`` lists whatever makes the study this one, besides its seed. With ``batch=None``, a
    plain function gets more rows a call for as long as that pays.
    """

    def __init__(
        self,
        simulator: Simulator,
        names: Sequence[str],
        study: Sequence[Any],
        total: int,
        *,
        rng: Seed,
        executor: Any,
        journal: str | os.PathLike[str] | None,
        batch: int | None,
        progress: bool,
    ) -> None:
        self.simulator, self.names, self._stochastic = simulator, names, simulator.stochastic
        self._executor, self._total, self._progress = check_executor(executor), total, progress
        self._journal = None if journal is None else Journal(journal)
        one_by_one = executor is not None or journal is not None or self._stochastic
        self._batch = batch or (1 if one_by_one or not simulator.vectorized else None)
        self._study = study_digest([*study, self._batch if self._stochastic else 1])
        recorded = self._journal and self._journal.stamp
        fresh = int(np.random.default_rng(rng).integers(2**63))
        self.seed = recorded.seed if recorded and rng is None else fresh
        self.X, self.Y = np.empty((0, len(names))), np.empty((0, 0))
        self.failures: dict[int, Failure] = {}
        self._successes = 0

    def __enter__(self) -> Self:
        self._exits, done = ExitStack(), 0
        if journal := self._journal:
            stamp = Stamp(self._study, self.seed, self.simulator.name)
            journal.begin(stamp, self.names)
            self._exits.callback(journal.close)
            done = min(len(journal.rows), self._total)
        bar = progress_bar("Running", self._progress, self._total, "run", done)
        self._bar = self._exits.enter_context(bar)
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        self._exits.close()
        if error is not None and self._successes and not isinstance(error, RunError):
            vars(error).update(X=self.X, y=self.y)
            error.add_note("The finished runs are in this exception's X and y.")

    @property
    def y(self) -> Floats:
        """The outputs so far; flat if there is one."""
        if not self.Y.shape[1]:
            return np.full(len(self.X), np.nan)
        return self.Y[:, 0] if self.Y.shape[1] == 1 else self.Y

    def __call__(self, X: Floats) -> Floats:
        """Make the next runs and return their outputs, or raise a `RunError`."""
        numbers = len(self.X) + np.arange(len(X))
        self.X = np.r_[self.X, X]
        self.Y = np.r_[self.Y, np.full((len(X), self.Y.shape[1]), np.nan)]
        if self._batch is None:
            self._run_in_growing_calls(numbers)
        elif self._executor is None:
            for call in self._pending(numbers):
                self._record(call, attempt(*self._arguments(call)))
        else:
            self._run_on_executor(self._pending(numbers))
        if self.failures:
            raise self._error()
        return self.y[numbers]

    def _arguments(self, call: Ints) -> tuple[Simulator, Floats, Ints, int | None]:
        return self.simulator, self.X[call], call, self.seed if self._stochastic else None

    def _pending(self, numbers: Ints) -> Iterator[Ints]:
        """Take what the journal holds, and return the calls that are left."""
        known, dimension = self._journal.rows if self._journal else {}, len(self.names)
        for number in known.keys() & set(numbers.tolist()):
            if not np.allclose(known[number][:dimension], self.X[number], 1e-10, 0):
                raise JournalError(
                    f"Run {number} of the journal has other inputs than this study now asks for. "
                    "Read its runs with pandas, and pass them as X= and y= with a new journal."
                )
            self._store(np.array([number]), known[number][None, dimension:])
        size = self._batch or 1
        calls = (numbers[start : start + size] for start in range(0, len(numbers), size))
        left = (call for call in calls if not known.keys() >= set(call.tolist()))
        return itertools.takewhile(lambda _: not self._hopeless, left)

    @property
    def _hopeless(self) -> bool:
        return len(self.failures) >= _HOPELESS and not self._successes

    def _run_in_growing_calls(self, numbers: Ints) -> None:
        size, pace = 1, np.inf
        while len(numbers) and not self._hopeless:  # Each pass takes at least one number.
            call, numbers, start = numbers[:size], numbers[size:], time.perf_counter()
            outcome = attempt(*self._arguments(call))
            elapsed = time.perf_counter() - start
            if isinstance(outcome, Failure) and len(call) > 1:
                for single in call[:, None]:  # Find the runs at fault, and save the others.
                    self._record(single, attempt(*self._arguments(single)))
                continue
            self._record(call, outcome)
            pays = elapsed < _BRIEF or elapsed / size < 0.7 * pace
            size, pace = (2 * size if pays else size), elapsed / size

    def _run_on_executor(self, calls: Iterator[Ints]) -> None:
        flying: dict[Future[Any], Ints] = {}
        landed: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        try:
            while True:  # Each pass ends one call.
                for call in itertools.islice(calls, _IN_FLIGHT - len(flying)):
                    future = self._executor.submit(attempt, *self._arguments(call))
                    flying[future] = call
                    future.add_done_callback(landed.put)
                if not flying or self._hopeless:
                    break
                self._land(flying[future := landed.get()], future)
                del flying[future]
        finally:
            for future in [future for future in reversed(flying) if not future.cancel()]:
                future.add_done_callback(partial(self._land_late, flying[future]))

    def _land_late(self, call: Ints, future: Future[Any]) -> None:
        """Keep a run that was under way when the study stopped."""
        if not future.cancelled() and future.exception() is None:
            self._record(call, future.result())

    def _land(self, call: Ints, future: Future[Any]) -> None:
        try:
            outcome = future.result()
        except Exception as error:  # A worker died, or the function could not be sent to it.
            outcome = Failure(f"the executor failed, with {type(error).__name__}: {error}")
        self._record(call, outcome)

    def _record(self, call: Ints, outcome: Floats | Failure) -> None:
        self._bar.update(len(call))
        if not isinstance(outcome, Failure) and self.Y.shape[1] not in (0, outcome.shape[1]):
            outcome = Failure(f"{outcome.shape[1]} outputs, where others gave {self.Y.shape[1]}")
        if isinstance(outcome, Failure):
            self.failures |= dict.fromkeys(call.tolist(), outcome)
            return
        good = np.isfinite(outcome).all(axis=1)
        self.failures |= dict.fromkeys(call[~good].tolist(), Failure("it returned NaN or infinity"))
        if good.any():
            self._store(call[good], outcome[good])
            if self._journal:
                outputs = default_names("y", outcome.shape[1])
                self._journal.append(call[good], self.X[call[good]], outcome[good], outputs)

    def _store(self, numbers: Ints, Y: Floats) -> None:
        if not self.Y.shape[1]:
            self.Y = np.full((len(self.X), Y.shape[1]), np.nan)
        self.Y[numbers] = Y
        self._successes += len(numbers)

    def _error(self) -> RunError:
        reasons = {number: self.failures[number].reason for number in sorted(self.failures)}
        lines = [f"{len(reasons)} of {len(self.X)} runs failed."]
        for number, reason in itertools.islice(reasons.items(), 3):
            point = ", ".join(map("{} = {!r}".format, self.names, self.X[number].tolist()))
            lines.append(f"Run {number}, at {point}: {reason}")
        lines.append(f"The {self._successes} finished runs are in this error's X and y.")
        error = RunError("\n".join(lines), self.X, self.y, reasons)
        if trace := self.failures[min(reasons)].trace:
            error.add_note(f"The first failure:\n{trace}")
        return error
