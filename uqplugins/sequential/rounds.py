"""Put a planner of rounds behind the protocol of the loop that spends the budget.

A *round* is a stretch of run numbers, whose points the planner chooses at once. All that it learns
and chooses follows from the seed and from the runs before that stretch. So a journal with runs at
other points than it would choose, as another machine may write, is gone through in the same way.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.execution.loop import Batch
from uqplugins.solvers.threads import serial_blas

GIVEN = -1  # The number of each run that the user had made already.

_WORKERS = 8  # By default, a round of more than half as many runs is a multiple of this.
_SAME_POINT = 1e-6  # A relative difference, which a spreadsheet's rounding may explain.
_CHOOSING = 0
_LEARNING = 1


class Made(NamedTuple):
    """The runs so far: inputs (n, d), outputs (n, k) with NaN where one crashed, and numbers."""

    X: Floats
    Y: Floats
    numbers: Ints

    @property
    def crashed(self) -> Bools:
        """Which runs gave no output."""
        return np.isnan(self.Y[:, 0])

    @property
    def finished(self) -> "Made":
        """The runs that gave an output."""
        return self.take(~self.crashed)

    def with_others(self, others: "Made") -> "Made":
        """Return these runs and the others, in the order of their numbers."""
        both = Made(
            np.r_[self.X, others.X], np.r_[self.Y, others.Y], np.r_[self.numbers, others.numbers]
        )
        return both.take(np.argsort(both.numbers, kind="stable"))

    def take(self, rows: Bools | Ints) -> "Made":
        """Return some of the runs."""
        return Made(self.X[rows], self.Y[rows], self.numbers[rows])


class Planner(Protocol):
    """Chooses a study's runs. Calls of `choose` and `learn` alternate."""

    def choose(self, start: int, rng: np.random.Generator) -> Floats:
        """Return the points of the round that begins at this run number, within the budget."""

    def learn(self, made: Made, rng: np.random.Generator) -> None:
        """Take in all the runs up to the end of the last round."""

    def is_finished(self) -> bool:
        """Tell whether the study may stop short of its budget."""


class InRounds:
    """A `Strategy` that asks a planner, and holds the runs as ``made``.

    ``has_other_points`` tells whether a journal held runs that the planner did not choose.
    """

    def __init__(self, planner: Planner, given: Made, budget: int, seed: int) -> None:
        self.made = given
        self.has_other_points = False
        self._planner = planner
        self._budget = budget
        self._seed = seed
        self._start = 0  # Of the round under way, or else of the next.
        self._points: Floats | None = None  # Of the round under way.

    def propose(self, left: int) -> Floats | None:
        """Learn from each round that has ended, and return the runs that the next one lacks."""
        upcoming = int(self.made.numbers.max(initial=GIVEN)) + 1
        with serial_blas():  # Only here, so that the user's simulator keeps its threads.
            while self._start < self._budget:  # Each pass ends a round, or returns.
                if self._points is None:
                    if 0 < self._start == upcoming and self._planner.is_finished():
                        break
                    self._points = self._planner.choose(self._start, self._generator(_CHOOSING))
                if upcoming < self._start + len(self._points):
                    return self._points[upcoming - self._start :]
                self._end_round(self._points)
        return None

    def update(self, batch: Batch) -> None:
        """Add the runs to those that are made."""
        made = self.made
        Y = batch.y.reshape(len(batch.X), -1)
        if len(made.Y) and made.Y.shape[1] != Y.shape[1]:
            raise ValueError(
                f"The given runs have {made.Y.shape[1]} outputs, and the simulator {Y.shape[1]}."
            )
        earlier = made._replace(Y=made.Y.reshape(-1, Y.shape[1]))
        self.made = earlier.with_others(Made(batch.X, Y, batch.numbers))

    def _end_round(self, points: Floats) -> None:
        end = self._start + len(points)
        # A journal keeps no crashed run. Those that it lacks are put where they were to be made.
        lacking = np.setdiff1d(np.arange(self._start, end), self.made.numbers)
        unknown = np.full((len(lacking), self.made.Y.shape[1]), np.nan)
        self.made = self.made.with_others(Made(points[lacking - self._start], unknown, lacking))

        made = self.made.take(self.made.numbers < end)
        latest = made.take(made.numbers >= self._start)
        chosen = points[latest.numbers - self._start]
        self.has_other_points |= not np.allclose(latest.X, chosen, rtol=_SAME_POINT, atol=0)
        self._planner.learn(made, self._generator(_LEARNING))
        self._start = end
        self._points = None

    def _generator(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, self._start, purpose])


def round_size(wanted: float, left: int, batch: int | None, least: int = 1) -> int:
    """Return about ``wanted`` runs, in whole batches; or all those ``left``, if few would stay."""
    if batch is None:
        batch = _WORKERS if wanted > max(_WORKERS / 2, least) else 1
    size = batch * max(math.floor(wanted / batch + 0.5), math.ceil(least / batch))
    return left if left - size < size / 2 else size
