"""How often an emulator is absurd on ordinary data, with no input law given.

It is absurd if its CRPS on new runs is over 3 times that of ignoring the inputs, or if a mean lies
more than 10 ranges of y from y's median. All points lie inside the box of the runs. The plain law
and the predictive one are both judged, and the worse of them counts.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases.ordinary_data import AWKWARD, COMMON, HELD_BACK, DataSet, ordinary_set
from benchmarks.emulators.real_runs import LEVELS, mean_crps
from benchmarks.fitters import FITTERS, OF_OTHER_SHAPES
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import some
from benchmarks.harness.tables import Rows, table

FIRST_SEED = 6_000_000  # Lower seeds are for development and for the tests.
LATER_FIRST_SEEDS = {"SPCE": 6_001_000, "Mixture": 6_002_000}  # They were mended on earlier ones.
GROUPS = {"Common": COMMON, "Awkward": AWKWARD, "Held back": HELD_BACK}
SETS = {"Common": 250, "Awkward": 250, "Held back": 500}
EMULATORS = FITTERS | OF_OTHER_SHAPES

_MOST_CRPS_RATIO = 3
_MOST_RANGES = 10
_POINTS_IN_BOX = 400


class Verdict(NamedTuple):
    """How far off an emulator is, on one data set."""

    crps_ratio: float  # Its CRPS over that of the outputs' own law.
    ranges_off: float  # The farthest mean at the new runs, in ranges of y from y's median.
    ranges_off_in_box: float  # The same at uniform points of the box, where runs may be absent.

    @property
    def absurd(self) -> bool:
        farthest = np.max([self.ranges_off, self.ranges_off_in_box])
        return not (self.crps_ratio <= _MOST_CRPS_RATIO and farthest <= _MOST_RANGES)  # Or NaN.


def judge(model: Any, data: DataSet, *, predictive: bool = False) -> Verdict:
    """Judge an emulator that was fitted to the set's runs."""
    ignoring_inputs = mean_crps(np.quantile(data.y, LEVELS), data.new_y)
    crps = mean_crps(model.quantile(data.new_X, LEVELS, predictive=predictive), data.new_y)
    shape = (_POINTS_IN_BOX, data.X.shape[1])
    in_box = np.random.default_rng(0).uniform(data.X.min(axis=0), data.X.max(axis=0), shape)

    def ranges_off(points: np.ndarray) -> float:
        means = model.distribution(points, predictive=predictive).mean()
        distance = np.abs(means - np.median(data.y)).max()
        return float(distance / np.ptp(data.y)) if distance else 0.0  # The runs may all be equal.

    return Verdict(crps / ignoring_inputs, ranges_off(data.new_X), ranges_off(in_box))


def verdicts_of(emulator: str, group: str, number: int) -> list[Verdict]:
    """Fit one emulator to a set that is kept for measuring. Judge its plain and predictive laws."""
    first_seed = LATER_FIRST_SEEDS.get(emulator, FIRST_SEED)
    data = ordinary_set(first_seed + number, GROUPS[group])
    with warnings.catch_warnings(action="ignore"):
        model = EMULATORS[emulator](None, data.X, data.y)
        return [judge(model, data), judge(model, data, predictive=True)]


def _rows(emulator: str) -> Rows:
    """Yield the count of absurd answers, the worst figures, and the typical CRPS."""
    for group, count in some(SETS.items()):
        figures = repeat(verdicts_of, count, emulator, group)  # Set, law, measure.
        worse = [Verdict(*row) for row in figures.max(axis=1)]
        worst = Verdict(*np.max(worse, axis=0))
        yield [
            emulator,
            group,
            count,
            sum(verdict.absurd for verdict in worse),
            cells.median([verdict.crps_ratio for verdict in worse]),
            worst.crps_ratio,
            max(worst.ranges_off, worst.ranges_off_in_box),
        ]


_HEADER = ("Emulator", "Kinds", "Sets", "Absurd", "Median CRPS ratio", "Worst", "Farthest mean")
_OVER = f"{sum(SETS.values()):,} data sets"


@table(*_HEADER, over=_OVER)
def automatic() -> Rows:
    """Yield the rows of `uq.fit`."""
    yield from _rows("uq.fit")


@table(*_HEADER, over=_OVER)
def families() -> Rows:
    """Yield the rows of the single emulators."""
    for emulator in some(["QRGMM", "GLaM", *OF_OTHER_SHAPES]):
        yield from _rows(emulator)
