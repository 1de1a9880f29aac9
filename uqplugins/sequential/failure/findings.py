"""What a method of estimating a failure probability takes, and what it concludes."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.sequential.failure.pool import Pool

ON_EMULATOR = "emulator"
ON_RUNS = "runs"

# While every run has the same outcome, past this share of the budget, this share of each round
# is drawn from the inputs' own law. Only such draws can bound the probability.
_PATIENCE = 1 / 3
_PLAIN_SHARE_IF_UNSEEN = 0.6


class Outcomes(NamedTuple):
    """Finished runs, with their one output and whether each failed; and the inputs that crashed."""

    X: Floats
    y: Floats
    failed: Bools
    numbers: Ints
    crashed_X: Floats

    @property
    def are_all_alike(self) -> bool:
        """Whether no run failed, or every run did."""
        return bool(self.failed.all() or not self.failed.any())


class Estimate(NamedTuple):
    """A probability, and its interval."""

    value: float
    low: float
    high: float

    def is_within(self, tolerance: float) -> bool:
        """Tell whether half the interval is at most this share of the value, or of one less it."""
        return (self.high - self.low) / 2 <= tolerance * min(self.value, 1 - self.value)

    def around_value(self) -> "Estimate":
        """Return the estimate between zero and one, with an interval that holds its value."""
        value, low, high = np.clip(self, 0.0, 1.0).tolist()
        return Estimate(value, min(low, value), max(high, value))


class Finding(NamedTuple):
    """A study's answer, what it ``rests_on``, and what the user should know of it.

    ``chances`` maps inputs to the chance of failure there, and the ``pool`` covers its regions.
    """

    estimate: Estimate
    rests_on: str
    notes: tuple[str, ...]
    model: Emulator
    chances: Callable[[Floats], Floats]
    pool: Pool


class Method(Protocol):
    """Chooses the rounds that follow the first. Calls of `learn` and `choose` alternate."""

    def learn(self, outcomes: Outcomes, rng: np.random.Generator) -> Estimate:
        """Take in all the runs so far, and return a quick estimate."""

    def choose(self, start: int, rng: np.random.Generator) -> Floats:
        """Return the points of the round that begins at this run number."""

    def may_stop(self, history: list[Estimate]) -> bool:
        """Tell whether anything but a narrow interval speaks for an early stop."""

    def conclude(self, fit: Callable[[], Emulator], rng: np.random.Generator) -> Finding:
        """Return the answer from the runs last learnt; ``fit`` gives the user's emulator."""


def plain_share_if_unseen(outcomes: Outcomes, start: int, budget: int) -> float:
    """Return the share of a round that must go to bounding an event that no run has shown."""
    is_unseen = outcomes.are_all_alike and start >= _PATIENCE * budget
    return _PLAIN_SHARE_IF_UNSEEN if is_unseen else 0.0


def if_unseen(value: float, outcomes: Outcomes, plain_runs: float, confidence: float) -> Estimate:
    """Return bounds that hold for any simulator, when every run has had the same outcome.

    An event of probability P escapes n draws from the inputs' law with a chance under exp(-n P).
    """
    bound = min(-np.log1p(-confidence) / plain_runs, 1.0) if plain_runs > 0 else 1.0
    low, high = (1 - bound, 1.0) if outcomes.failed.any() else (0.0, bound)
    return Estimate(value, low, high).around_value()
