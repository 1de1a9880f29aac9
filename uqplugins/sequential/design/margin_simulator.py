"""A simulator of margins, for which the sign of every output matters, even of an infinite one.

Runs with an infinite output count as crashed, and no journal keeps them. So in the loop of runs,
the largest finite number stands in for infinity.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.execution.simulator import Simulator

_LARGEST = np.finfo(float).max


@dataclass(frozen=True)
class MarginSimulator(Simulator):
    """It refuses True and False, neither of which is below zero."""

    def as_numbers(self, result: Any) -> Floats:
        margins = super().as_numbers(result)
        if np.asarray(result).dtype == bool:
            raise ValueError(
                "A margin must be a number, not True or False. Return how far the run is from "
                "failing, or else -1 for a failure and 1 otherwise."
            )
        return np.clip(margins, -_LARGEST, _LARGEST)


def with_infinities(Y: Floats) -> Floats:
    """Return margins as the user's function gave them."""
    return np.where(np.abs(Y) == _LARGEST, np.copysign(np.inf, Y), Y)
