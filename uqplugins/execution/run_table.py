"""The runs of a study in memory: those asked for, those finished, and why any failed.

A *journal* is the file of finished runs from which an interrupted study resumes.
"""

from collections.abc import Sequence

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.categories import Categories, with_labels
from uqplugins.errors import RunError
from uqplugins.execution.simulator import Failure

_HOPELESS = 20  # Failures, with no success, after which the simulator is taken to be broken.
_FAILURES_SHOWN = 3


class BrokenPoolError(RunError):
    """Runs were not made, since the executor stopped working. They do not count as failed."""


class RunTable:
    """One row for each run that was asked for.

    Attributes
    ----------
    numbers
        Each run's number (n,), which names its line in a journal and its random stream. It is
        the row's index, unless a journal's runs were taken over with gaps in their numbers.
    X, Y
        The inputs (n, d) and the outputs (n, k), NaN until the run has finished. Before any run
        has, k is zero.
    failures
        Why each failed run did, by row.
    """

    def __init__(self, names: Sequence[str], categories: Categories) -> None:
        self.names = names
        self.categories = categories
        self.numbers: Ints = np.empty(0, dtype=int)
        self.X = np.empty((0, len(names)))
        self.Y = np.empty((0, 0))
        self.failures: dict[int, Failure] = {}
        self.successes = 0

    def __len__(self) -> int:
        return len(self.X)

    @property
    def outputs(self) -> int:
        """The number of outputs of a run, or zero while none has finished."""
        return self.Y.shape[1]

    @property
    def labelled_X(self) -> np.ndarray:
        """The inputs as users get them, with labels in place of the codes of any categories."""
        return with_labels(self.X, self.categories)

    @property
    def y(self) -> Floats:
        """The outputs as users get them: (n, k) if there are several, and else (n,)."""
        if self.outputs == 0:
            return np.full(len(self), np.nan)
        return self.Y[:, 0] if self.outputs == 1 else self.Y

    @property
    def hopeless(self) -> bool:
        """Whether so many runs have failed, and none succeeded, that no more should be tried."""
        return len(self.failures) >= _HOPELESS and self.successes == 0

    def next_numbers(self, count: int) -> Ints:
        """Return the numbers of the next runs, which follow all those in the table."""
        return self.numbers.max(initial=-1) + 1 + np.arange(count)

    def add(self, numbers: Ints, X: Floats) -> Ints:
        """Add unfinished runs at the points ``X``, and return their rows."""
        rows = len(self) + np.arange(len(X))
        self.numbers = np.concatenate([self.numbers, numbers])
        self.X = np.concatenate([self.X, X])
        self.Y = np.concatenate([self.Y, np.full((len(X), self.outputs), np.nan)])
        return rows

    def finish(self, rows: Ints, Y: Floats) -> None:
        """Store the outputs (rows, k) of runs that succeeded."""
        if self.outputs == 0:
            self.Y = np.full((len(self), Y.shape[1]), np.nan)
        self.successes += int(np.isnan(self.Y[rows, 0]).sum())  # A call may be made again whole.
        self.Y[rows] = Y

    def fail(self, rows: Ints, failure: Failure) -> None:
        """Note why these runs failed."""
        self.failures |= dict.fromkeys(rows.tolist(), failure)

    def error(self) -> RunError:
        """Return the error that lists the first failures, and carries all the runs."""
        return self._error([], RunError)

    def error_of_lost_workers(self, cause: str) -> RunError:
        """Return the error for runs that were never made, since the executor stopped working."""
        unfinished = np.isnan(self.y.reshape(len(self), -1)[:, 0])
        not_made = [row for row in np.flatnonzero(unfinished).tolist() if row not in self.failures]
        lines = [
            f"The executor stopped working, and {len(not_made)} of {len(self)} runs were not "
            f"made: {cause}",
            "Repeat the call with a new one. If a run has killed its worker, it is among the "
            "first of those, one for each worker:",
            *map(self._described, not_made[:_FAILURES_SHOWN]),
        ]
        return self._error(lines, BrokenPoolError)

    def _error(self, opening: list[str], kind: type[RunError]) -> RunError:
        failed = sorted(self.failures)
        reasons = {row: self.failures[row].reason for row in failed}
        lines = list(opening)
        if failed:
            lines.append(f"{len(failed)} of {len(self)} runs failed.")
        lines += [f"{self._described(row)}: {reasons[row]}" for row in failed[:_FAILURES_SHOWN]]
        lines.append(f"The {self.successes} finished runs are in this error's X and y.")

        error = kind("\n".join(lines), self.labelled_X, self.y, reasons)
        if failed and self.failures[failed[0]].trace:
            error.add_note(f"The first failure:\n{self.failures[failed[0]].trace}")
        return error

    def _described(self, row: int) -> str:
        (values,) = with_labels(self.X[[row]], self.categories).tolist()
        inputs = zip(self.names, values, strict=True)
        point = ", ".join(f"{name} = {value!r}" for name, value in inputs)
        return f"Run {self.numbers[row]}, at {point}"
