"""How often an emulator is absurd on ordinary data, with no input law given.

It is absurd if its CRPS on new runs is over 3 times that of ignoring the inputs, or if a mean lies
more than 10 ranges of y from y's median. All points lie inside the box of the runs.
"""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmarks.accuracy import FITTERS
from benchmarks.measuring import print_table, repeat
from benchmarks.ordinary_data import DEVELOPMENT, HELD_BACK, DataSet, ordinary_set
from benchmarks.real_runs import LEVELS, mean_crps

SETS = 500  # Of each group of kinds.
FIRST_SEED = 1_000_000  # Lower seeds are for development and for the tests.
GROUPS = {"Development": DEVELOPMENT, "Held back": HELD_BACK}
EMULATORS = ("uq.fit", "QRGMM", "GLaM")

_MOST_CRPS_RATIO = 3
_MOST_RANGES = 10
_POINTS_IN_BOX = 400


class Verdict(NamedTuple):
    """How far off an emulator is, on one data set."""

    crps_ratio: float  # Its CRPS over that of the outputs' own law.
    ranges_off: float  # The farthest mean at the new runs, in ranges of y from y's median.
    ranges_off_in_box: float  # The same at uniform points of the box, where runs may be absent.

    @property
    def absurd_at_new_runs(self) -> bool:
        return not (self.crps_ratio <= _MOST_CRPS_RATIO and self.ranges_off <= _MOST_RANGES)

    @property
    def absurd(self) -> bool:
        return self.absurd_at_new_runs or not self.ranges_off_in_box <= _MOST_RANGES


def judge(model: Any, data: DataSet) -> Verdict:
    """Judge an emulator that was fitted to the set's runs."""
    ignoring_inputs = mean_crps(np.quantile(data.y, LEVELS), data.new_y)
    crps = mean_crps(model.quantile(data.new_X, LEVELS), data.new_y)
    shape = (_POINTS_IN_BOX, data.X.shape[1])
    in_box = np.random.default_rng(0).uniform(data.X.min(axis=0), data.X.max(axis=0), shape)

    def ranges_off(points: np.ndarray) -> float:
        distance = np.abs(model.predict(points) - np.median(data.y)).max()
        return float(distance / np.ptp(data.y))

    return Verdict(crps / ignoring_inputs, ranges_off(data.new_X), ranges_off(in_box))


def verdict_of(emulator: str, group: str, number: int) -> Verdict:
    """Fit and judge one emulator, on one of the sets that are kept for measuring."""
    data = ordinary_set(FIRST_SEED + number, GROUPS[group])
    with warnings.catch_warnings(action="ignore"):
        return judge(FITTERS[emulator](None, data.X, data.y), data)


def rows() -> Iterator[list[Any]]:
    """Yield each emulator's counts, and its typical CRPS."""
    for group in GROUPS:
        for emulator in EMULATORS:
            verdicts = [Verdict(*row) for row in repeat(verdict_of, SETS, emulator, group)]
            yield [
                group,
                emulator,
                sum(verdict.absurd_at_new_runs for verdict in verdicts),
                sum(verdict.absurd for verdict in verdicts),
                np.median([verdict.crps_ratio for verdict in verdicts]),
            ]


def run() -> None:
    """Print the table."""
    header = ["Kinds", "Emulator", "At new runs", "Anywhere in the box", "Median CRPS ratio"]
    print_table(f"Absurd answers in {SETS} ordinary data sets", header, rows())
