"""Compare the runs that a study asks for with those that its journal recorded earlier.

The *journal* is the file of finished runs, from which an interrupted study resumes without paying
for them twice. The *budget* is the most runs that the study may have.

A resumed study makes its choices again, and as a rule finds each run in the journal under the
number that it expects. Another release or machine may choose other points.

A user may have saved the journal from a spreadsheet, which rounds its numbers. Each run has a
*seal*, a text with the checksum of its exact values. Its ``rounding_errors`` are None if these
values are still known.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.errors import UQWarning, warn
from uqplugins.execution.journals.recorded import SAME_POINT, RecordedRun
from uqplugins.execution.journals.seals import restore_outputs


class RecordedRuns(NamedTuple):
    """Runs of a journal: their numbers (n,), inputs (n, d) and outputs (n, k)."""

    numbers: Ints
    X: Floats
    Y: Floats


class _RecordedPoints(NamedTuple):
    """Inputs (n, d), the most by which a spreadsheet has rounded each, and the error of a zero."""

    X: Floats
    rounding_errors: Floats
    tolerance_at_zero: float

    def equal(self, asked: Floats) -> Bools:
        """Tell which rows are the points asked for, but for rounding.

        `SAME_POINT` is the relative difference that another machine's arithmetic may explain.
        """
        tolerance = self.rounding_errors + SAME_POINT * np.abs(asked)
        tolerance = np.where(asked == 0, tolerance + self.tolerance_at_zero, tolerance)
        return np.all(np.abs(self.X - asked) <= tolerance, axis=1)


class Replay:
    """The recorded runs that the study has not yet taken.

    ``recorded`` holds each run's ``dimension`` inputs and then its outputs, by run number. An input
    within ``tolerance_at_zero`` of zero may stand for zero.
    """

    def __init__(
        self, recorded: dict[int, RecordedRun], dimension: int, tolerance_at_zero: float
    ) -> None:
        self._waiting = dict(recorded)
        self._dimension = dimension
        self._tolerance_at_zero = tolerance_at_zero
        self._has_warned = False

    def __len__(self) -> int:
        return len(self._waiting)

    def holds(self, numbers: Ints) -> Bools:
        """Tell which of these run numbers are recorded."""
        if not self._waiting:
            return np.zeros(len(numbers), dtype=bool)
        return np.array([number in self._waiting for number in numbers.tolist()], dtype=bool)

    def mismatches(self, numbers: Ints, X: Floats) -> Ints:
        """Return those of the ``numbers`` that are recorded at other points than ``X`` (n, d)."""
        held = self.holds(numbers)
        if not held.any():
            return numbers[held]
        same = self._inputs(numbers[held].tolist()).equal(X[held])
        return numbers[held][~same]

    def agrees_with(self, numbers: Ints, X: Floats, left: int) -> bool:
        """Tell whether these runs can come next, with ``left`` runs of the budget to go.

        The recorded ones must be at the same points. The others are new runs, and must leave room
        in the budget for all the recorded ones. If all are new, nothing shows that the journal
        numbers its runs in the same way, so they must also repeat none of its points.
        """
        if not self._waiting:
            return True
        if self.mismatches(numbers, X).size:
            return False
        held = self.holds(numbers)
        if held.all():
            return True
        if np.sum(~held) + len(self) > left:
            return False
        if held.any():  # A point may rightly come twice, as with discrete inputs.
            return True
        recorded_points = self._inputs(list(self._waiting))
        return not any(recorded_points.equal(point).any() for point in X)

    def take(self, numbers: Ints, X: Floats) -> RecordedRuns:
        """Hand over at least one run, by the ``numbers`` and the points ``X`` asked for."""
        runs = zip(numbers.tolist(), X, strict=True)
        values = np.array([self._take_values(number, point) for number, point in runs])
        return RecordedRuns(numbers, values[:, : self._dimension], values[:, self._dimension :])

    def take_all(self) -> RecordedRuns:
        """Hand over all the runs that are waiting, in the order of their numbers."""
        numbers = sorted(self._waiting)
        return self.take(np.array(numbers), self._inputs(numbers).X)

    def _take_values(self, number: int, point: Floats) -> Floats:
        """Return a run's inputs and outputs, with any digits that a spreadsheet cut put back.

        The inputs are then the ``point`` asked for. The outputs are the nearby floats that fit the
        seal's checksum; or, if none are found, the rounded ones.
        """
        run = self._waiting.pop(number)
        if run.rounding_errors is None:
            return run.values
        rounded = run.values[self._dimension :]
        outputs = restore_outputs(run.seal, number, point, rounded)
        if outputs is None and not self._has_warned:
            self._has_warned = True
            warn(
                "The journal was saved with rounded numbers, which its checksums cannot confirm. "
                f"They are taken as they stand, such as {rounded.tolist()} for run {number}.",
                UQWarning,
            )
        return np.r_[point, rounded if outputs is None else outputs]

    def _inputs(self, numbers: list[int]) -> _RecordedPoints:
        X = np.empty((len(numbers), self._dimension))
        rounding_errors = np.zeros_like(X)
        for row, number in enumerate(numbers):
            run = self._waiting[number]
            X[row] = run.values[: self._dimension]
            if run.rounding_errors is not None:
                rounding_errors[row] = run.rounding_errors[: self._dimension]
        return _RecordedPoints(X, rounding_errors, self._tolerance_at_zero)
