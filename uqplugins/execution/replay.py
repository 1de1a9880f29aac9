"""Compare the runs that a study asks for with those that its journal recorded earlier.

The *journal* is the file of finished runs, from which an interrupted study resumes without paying
for them twice. The *budget* is the most runs that the study may have.

A resumed study makes its choices again, and as a rule finds each run in the journal under the
number that it expects. Another release or machine may choose other points.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints

_SAME_POINT = 1e-10  # The relative difference that rounding on another machine may explain.


class RecordedRuns(NamedTuple):
    """Runs of a journal: their numbers (n,), inputs (n, d) and outputs (n, k)."""

    numbers: Ints
    X: Floats
    Y: Floats


class Replay:
    """The recorded runs that the study has not yet taken.

    ``recorded`` holds each run's ``dimension`` inputs and then its outputs, by run number.
    """

    def __init__(self, recorded: dict[int, Floats], dimension: int) -> None:
        self._waiting = dict(recorded)
        self._dimension = dimension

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
        same = _same_points(self._inputs(numbers[held].tolist()), X[held])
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
        return not any(_same_points(recorded_points, point).any() for point in X)

    def take(self, numbers: Ints) -> RecordedRuns:
        """Hand over the runs with these numbers, of which there is at least one."""
        values = np.array([self._waiting.pop(number) for number in numbers.tolist()])
        return RecordedRuns(numbers, values[:, : self._dimension], values[:, self._dimension :])

    def take_all(self) -> RecordedRuns:
        """Hand over all the runs that are waiting, in the order of their numbers."""
        return self.take(np.array(sorted(self._waiting)))

    def _inputs(self, numbers: list[int]) -> Floats:
        points = [self._waiting[number][: self._dimension] for number in numbers]
        return np.reshape(points, (len(numbers), self._dimension))


def _same_points(recorded: Floats, asked: Floats) -> Bools:
    """Tell which rows are equal, but for rounding."""
    return np.all(np.abs(recorded - asked) <= _SAME_POINT * np.abs(asked), axis=1)
