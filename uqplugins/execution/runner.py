"""Make the runs of a study, on any executor, and lose none that finished.

The runner ties together the table of runs in memory, the journal on disk, and the progress bar.
The *journal* keeps each finished run under its number, so that an interrupted study can resume; the
*replay* holds those of its runs that the study has not yet asked for again. A *call* is an array of
the table's rows that go to the simulator together, and an *executor* has the workers.

Workers can outlive a study that is killed. So each leaves a *receipt* of its call's runs in the
*inbox*, a folder beside the journal, where a resumed study finds them.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, Self

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints, Seed
from uqplugins.errors import JournalError, RunError, UQWarning, warn
from uqplugins.execution import dispatch
from uqplugins.execution.identity import Identity, keeps_its_seed, tolerance_at_zero
from uqplugins.execution.journals import Inbox, InputColumns, Journal, Stamp
from uqplugins.execution.pools import pool_of
from uqplugins.execution.replay import Replay
from uqplugins.execution.run_table import RunTable
from uqplugins.execution.simulator import Failure, Simulator, attempt
from uqplugins.progress import progress_bar

_SEEDS = 2**63  # A journal stores the seed that is drawn from ``rng``, so this never changes.


class Runner:
    """Makes up to ``budget`` runs of a simulator, whose inputs have ``names``. Use it in ``with``.

    Parameters
    ----------
    identity
        What a journal is known to be this study's by.
    rng
        The source of ``seed``, from which each call's random stream is derived. If it is None, a
        journal's own seed is taken. The seed is known inside ``with``.
    rows_per_call
        The points that go to the simulator together. With None, which suits only a deterministic
        one without executor or journal, the calls grow for as long as that pays.
    survives_failures
        Whether the study goes on after failed runs, whose outputs stay NaN, provided that some
        run has succeeded.
    outputs
        How many the simulator should have. Once a run shows another number, no more are started.
    """

    def __init__(
        self,
        simulator: Simulator,
        names: Sequence[str],
        budget: int,
        *,
        identity: Identity,
        rng: Seed,
        executor: Any,
        journal: str | os.PathLike[str] | None,
        rows_per_call: int | None,
        progress: bool,
        survives_failures: bool = False,
        outputs: int | None = None,
    ) -> None:
        self.budget = budget
        self.table = RunTable(names, simulator.categories)
        self._simulator = simulator
        self._stochastic = simulator.stochastic
        self._identity = identity
        self._pool = pool_of(executor)
        self._rows_per_call = rows_per_call
        self._progress = progress
        self._survives_failures = survives_failures
        self._outputs = outputs
        self._rng = rng
        self._journal_path = journal
        self._journal: Journal | None = None
        self._inbox: Inbox | None = None
        self._recording = threading.Lock()  # After Ctrl-C, workers' threads record their runs.

    def __enter__(self) -> Self:
        with ExitStack() as exits:
            if self._journal_path is not None:
                columns = InputColumns(tuple(self.table.names), self.table.categories)
                self._journal = Journal(self._journal_path, columns)
                exits.callback(self._journal.close)
            self._resume()
            if self._journal and self._pool:
                self._inbox = self._journal.open_inbox()
            done = min(len(self._replay), self.budget)
            bar = progress_bar("Running", self._progress, self.budget, unit="run", initial=done)
            self._bar = exits.enter_context(bar)
            self._exits = exits.pop_all()
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        """Close up, and attach the finished runs to any error, so that Ctrl-C loses none."""
        with self._exits:
            if error is None and self._journal:
                try:
                    self._journal.finish()
                except (JournalError, OSError) as failure:  # The study's result still stands.
                    warn(f"The journal may lack some of the runs: {failure}", UQWarning)
        if error is not None and self.table.successes and not isinstance(error, RunError):
            vars(error).update(X=self.table.labelled_X, y=self.table.y)
            error.add_note("The finished runs are in this exception's X and y.")

    def _resume(self) -> None:
        """Set the seed, and take up the journal's runs if they are this study's."""
        journal = self._journal
        found = journal.stamp if journal else None
        self.seed = int(np.random.default_rng(self._rng).integers(_SEEDS))
        if found is not None and keeps_its_seed(found, self._rng):
            self.seed = found.seed
        recorded = journal.recorded if journal else {}
        self._replay = Replay(recorded, len(self.table.names), tolerance_at_zero(found))
        if journal:
            # A stamp names the study. `begin` refuses a journal with another digest or seed.
            digest = self._identity.digest_for(found, self._replay)
            journal.begin(Stamp(digest, self.seed, self._simulator.name, self._simulator.version))

    @property
    def left(self) -> int:
        """The runs of the budget that are not yet in the table."""
        return self.budget - len(self.table)

    def run(self, X: Floats) -> Ints:
        """Add runs at the points ``X`` (n, d) to the table, and return their rows.

        Those that the journal holds are read from it. If any of the others fails, a `RunError` is
        raised once the rest have finished, or sooner if the simulator is `hopeless`; unless the
        study survives failures.
        """
        numbers = self.table.next_numbers(len(X))
        mismatches = self._replay.mismatches(numbers, X)
        if mismatches.size:
            raise JournalError(
                f"Run {mismatches[0]} of the journal has other inputs than this study now asks "
                "for. Delete its line to run it again, or name another journal."
            )
        rows = self.table.add(numbers, X)
        held = self._replay.holds(numbers)
        if held.any():
            recorded = self._replay.take(numbers[held], X[held])
            self.table.X[rows[held]] = recorded.X  # They may differ from X by rounding.
            self.table.finish(rows[held], recorded.Y)
        if self._survives_failures and len(self._replay) > 0:
            # The journal goes on past these runs, so those that it lacks failed, and are paid for.
            self.table.fail(rows[~held], Failure("it failed before the study was resumed"))
            return rows

        if self._rows_per_call is None:
            dispatch.call_in_growing_sizes(self, rows)
        elif self._pool is None:
            dispatch.call_in_turn(self, self._calls(rows, held, self._rows_per_call))
        else:
            calls = self._calls(rows, held, self._rows_per_call)
            try:
                dispatch.call_on_pool(self, calls, self._pool)
            except dispatch.WorkersLostError as error:
                raise self.table.error_of_lost_workers(str(error)) from error.__cause__
        if self.table.failures and not (self._survives_failures and self.table.successes):
            raise self.table.error()
        return rows

    def journal_agrees(self, X: Floats | None) -> bool:
        """Tell whether the journal lets the study go on with runs at ``X``, or stop if None."""
        if X is None:
            return len(self._replay) == 0
        return self._replay.agrees_with(self.table.next_numbers(len(X)), X, self.left)

    def take_journal(self) -> Ints:
        """Add all the journal's remaining runs to the table, as they are; return their rows.

        This saves them when a resumed study wants other points than the journal has.
        """
        if len(self._replay) > self.left:
            raise JournalError(
                f"The journal holds more runs than this study's budget of {self.budget}, so it "
                "was edited or is another study's. Name another journal."
            )
        recorded = self._replay.take_all()
        rows = self.table.add(recorded.numbers, recorded.X)
        self.table.finish(rows, recorded.Y)
        return rows

    def _calls(self, rows: Ints, held: Bools, size: int) -> Iterator[Ints]:
        """Yield the rows in calls of ``size``, without those that the journal ``held``.

        But a stochastic simulator's call is made whole if any of its rows is missing.
        """
        for start in range(0, len(rows), size):
            call = rows[start : start + size]
            missing = call[~held[start : start + size]]
            if missing.size:
                # The rows of a call share one random stream, which only the whole call repeats.
                yield call if self._stochastic else missing

    # What `dispatch` asks of its caller.

    @property
    def hopeless(self) -> bool:
        """Whether the simulator must be broken, or is not the one that the study is for."""
        is_another = self._outputs is not None and self.table.outputs not in (0, self._outputs)
        return self.table.hopeless or is_another

    def task(self, call: Ints) -> Callable[[], dispatch.Outcome]:
        """Return a function that runs these rows of the table, here or on a worker.

        It returns their outputs (n, k), or a `Failure`. A stochastic simulator's random stream
        depends only on the seed and the first run's number, and so is the same on any worker.
        """
        numbers = self.table.numbers[call]
        X = self.table.X[call]
        seed = self.seed if self._stochastic else None
        task = partial(attempt, self._simulator, X, int(numbers[0]), seed)
        if self._inbox is None:
            return task
        return partial(_with_receipt, task, self._inbox, numbers, X)

    def record(self, call: Ints, outcome: dispatch.Outcome) -> None:
        """Put a call's finite outputs in the table and the journal, and note its failures."""
        with self._recording:
            try:
                self._record(call, outcome)
            except KeyboardInterrupt:  # The run is paid for, and to record it twice does no harm.
                self._record(call, outcome)
                raise

    def _record(self, call: Ints, outcome: dispatch.Outcome) -> None:
        table = self.table
        self._bar.update(len(call))
        if isinstance(outcome, Failure):
            table.fail(call, outcome)
            return
        outputs = outcome.shape[1]
        if table.outputs not in (0, outputs):
            table.fail(call, Failure(f"{outputs} outputs, where others gave {table.outputs}"))
            return

        finite = np.isfinite(outcome).all(axis=1)
        rows = call[finite]
        if len(rows) < len(call):
            table.fail(call[~finite], Failure("it returned NaN or infinity"))
        if len(rows) > 0:
            table.finish(rows, outcome[finite])
            if self._journal:
                self._journal.append(table.numbers[rows], table.X[rows], outcome[finite])


def _with_receipt(
    task: Callable[[], dispatch.Outcome], inbox: Inbox, numbers: Ints, X: Floats
) -> dispatch.Outcome:
    """Make a call on a worker, and leave its runs in the inbox before they are sent back."""
    outcome = task()
    if not isinstance(outcome, Failure):
        inbox.leave_receipt(numbers, X, outcome)
    return outcome
