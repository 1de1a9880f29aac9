"""Points along one input of an emulator, with the other inputs fixed, for plots and curves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_position
from uqplugins.emulators.core.fitted import FittedModel


@dataclass(frozen=True)
class Line:
    """Points (n, inputs) that differ only in the input of this name and position."""

    name: str
    position: int
    points: Floats

    @property
    def values(self) -> Floats:
        """The values (n,) of the input that varies."""
        return self.points[:, self.position]

    def through(self, values: Floats) -> "Line":
        """Return the same line, at other values of the input that varies."""
        points = np.repeat(self.points[:1], len(values), axis=0)
        points[:, self.position] = values
        return replace(self, points=points)


def line_along(
    fitted: FittedModel, along: int | str | None, at: Any = None, size: int = 101
) -> Line:
    """Return ``size`` evenly spaced points over the range of the input ``along`` in the fit's runs.

    The other inputs stay at the point ``at``, or else at their medians in those runs.
    """
    runs = fitted.runs
    position = check_position(along, "along", runs.input_names)
    if at is None:
        # This median is a value that some run has, as a discrete input needs.
        centre = np.quantile(runs.X, [0.5], axis=0, method="inverted_cdf")
    else:
        centre = fitted.read_one_point(at)
    seen = runs.X[:, position]
    values = np.linspace(seen.min(), seen.max(), size)
    return Line(runs.input_names[position], position, centre).through(values)
