"""Points along one input of an emulator, with the other inputs fixed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_position
from uqplugins.emulators.core.emulator import Emulator


@dataclass(frozen=True)
class Line:
    """Points along one input, with the others fixed."""

    name: str
    position: int
    points: Floats

    @property
    def values(self) -> Floats:
        """The values of the input that varies."""
        return self.points[:, self.position]


def line_along(model: Emulator, along: int | str | None, at: Any = None, size: int = 101) -> Line:
    """Span the runs' range of one input; the others stay at ``at``, or at their medians."""
    runs = model.fitted.runs
    position = check_position(along, "along", runs.input_names)
    if at is None:
        centre = np.quantile(runs.X, [0.5], axis=0, method="inverted_cdf")
    else:
        centre = model.fitted.read_one_point(at)
    points = np.repeat(centre, size, axis=0)
    points[:, position] = np.linspace(runs.X[:, position].min(), runs.X[:, position].max(), size)
    return Line(runs.input_names[position], position, points)
