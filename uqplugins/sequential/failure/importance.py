"""Importance sampling with an emulator as a control variate: unbiased, however poor that is.

A round draws its runs from ``r(x) f(x)``, with f the inputs' density. Its emulator, fitted to
earlier runs alone, gives each point a *chance* s of failure. Its estimate is

    E s(X) + mean over its runs of (failed - s(x)) / r(x).

Rounds are averaged with weights that are fixed beforehand, which keeps the mean unbiased.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats


class Round(NamedTuple):
    """The finished runs of one round, and what was known before them."""

    start: int  # The number of its first run.
    X: Floats
    failed: Bools
    ratios: Floats
    chances: Floats
    mean_chance: float  # E s(X).
    integration_variance: float  # Of that mean.
    least_ratio: float


class Unbiased(NamedTuple):
    """An estimate, which may stray past zero, and the number of plain runs that it is worth."""

    value: float
    effective_runs: float

    def interval(self, confidence: float) -> tuple[float, float]:
        """Return Wilson's interval: the P within z standard errors of the value, at that P."""
        value = min(max(self.value, 0.0), 1.0)
        spread = special.ndtri((1 + confidence) / 2) ** 2 / self.effective_runs
        centre = value + spread / 2
        half_width = np.sqrt(spread * value * (1 - value) + spread**2 / 4)
        return (centre - half_width) / (1 + spread), (centre + half_width) / (1 + spread)

    def unrefuted(self, confidence: float) -> tuple[float, float]:
        """Return Clopper and Pearson's interval, which a single failure of great weight widens."""
        failures = min(max(self.value, 0.0), 1.0) * self.effective_runs
        others = self.effective_runs - failures
        tail = (1 - confidence) / 2
        low = special.betaincinv(failures, others + 1, tail) if failures > 0 else 0.0
        high = special.betaincinv(failures + 1, others, 1 - tail) if others > 0 else 1.0
        return low, high


def unbiased_estimate(rounds: Sequence[Round], chances: Floats, probability: float) -> Unbiased:
    """Combine the rounds. The latest emulator gives ``chances`` at their runs, and ``probability``.

    The variance is the larger of two. The one that the runs show is too small if a failure of
    great weight has not come yet. The one that the emulator expects is too small if it is wrong.
    """
    counts = np.array([len(each.failed) for each in rounds])
    shares = counts * np.sqrt([each.start for each in rounds])  # Later emulators are better.
    shares /= shares.sum()
    weights = np.repeat(shares / counts, counts) / np.concatenate([each.ratios for each in rounds])
    failed = np.concatenate([each.failed for each in rounds])
    earlier_chances = np.concatenate([each.chances for each in rounds])

    corrections = weights * (failed - earlier_chances)
    value = shares @ [each.mean_chance for each in rounds] + corrections.sum()

    shown = corrections @ corrections
    expected = weights**2 @ (chances * (1 - chances) + (chances - earlier_chances) ** 2)
    variance = max(shown, expected) + shares**2 @ [each.integration_variance for each in rounds]
    typical = (min(max(value, 0.0), 1.0) + probability) / 2
    effective_runs = typical * (1 - typical) / variance if variance > 0 else 0.0
    return Unbiased(float(value), max(effective_runs, plain_runs(rounds)))


def plain_runs(rounds: Sequence[Round]) -> float:
    """Return the number of draws from the inputs' own law that the rounds include."""
    return sum(len(each.failed) * each.least_ratio for each in rounds)
