"""Points along one input of an emulator, with the other inputs fixed, for plots and curves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.categories import Category, category_at
from uqplugins.checks import check_position
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.report import plain_text

_UPRIGHT_LETTERS = 60  # Labels of more letters in all would run into one another on an axis.


@dataclass(frozen=True)
class Line:
    """Points (n, inputs) that differ only in the input of this name and position.

    If that input is a ``category``, its values are codes.
    """

    name: str
    position: int
    points: Floats
    category: Category | None = None

    @property
    def values(self) -> Floats:
        """The values (n,) of the input that varies."""
        return self.points[:, self.position]

    @property
    def shown_values(self) -> np.ndarray:
        """The values as users write them: for a category, its labels in an array of objects."""
        return self.values if self.category is None else self.category.labels_of(self.values)

    def through(self, values: Floats) -> "Line":
        """Return the same line, at other values of the input that varies."""
        points = np.repeat(self.points[:1], len(values), axis=0)
        points[:, self.position] = values
        return replace(self, points=points)


def line_along(
    fitted: FittedModel, along: int | str | None, at: Any = None, size: int = 101
) -> Line:
    """Return ``size`` evenly spaced points over the range of the input ``along`` in the fit's runs.

    The other inputs stay at the point ``at``, or else at their medians in those runs. A category
    varies over the levels that have runs, and stays at its commonest one.
    """
    runs = fitted.runs
    position = check_position(along, "along", runs.input_names)
    if at is None:
        # This median is a value that some run has, as a discrete input needs.
        centre = np.quantile(runs.X, [0.5], axis=0, method="inverted_cdf")
        for each in runs.categories:
            centre[0, each.position] = _commonest_code(runs, each)
    else:
        centre = fitted.read_one_point(at)
    seen = runs.X[:, position]
    category = category_at(runs.categories, position)
    if category is None:
        values = np.linspace(seen.min(), seen.max(), size)
    else:
        values = category.codes[np.isin(category.codes, seen)]
    return Line(runs.input_names[position], position, centre, category).through(values)


def label_axis(ax: Any, labels: np.ndarray) -> None:
    """Write a category's labels under the places 0, 1, 2 and so on of matplotlib's axes."""
    texts = [plain_text(str(label)) for label in labels]
    is_crowded = len(texts) * max(map(len, texts)) > _UPRIGHT_LETTERS
    ax.set_xticks(range(len(texts)), texts, rotation=90 if is_crowded else 0)
    ax.set_xlim(-0.5, len(texts) - 0.5)


def _commonest_code(runs: Runs, category: Category) -> float:
    levels = category.levels_at(runs.X[:, category.position])
    return category.codes[np.bincount(levels).argmax()]
