"""What a study needs of an emulator: one output's law, and the law of the inputs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_position
from uqplugins.emulators.emulator import Emulator
from uqplugins.inputs.tables import read_points


def check_model(model: Any) -> Emulator:
    """Return a fitted emulator, which may come wrapped in a host's result."""
    model = getattr(model, "model", model)
    if not isinstance(model, Emulator):
        raise ValueError(f"model must be a fitted emulator, but is a {type(model).__name__}.")
    _ = model._fitted  # Raises if it is not fitted.
    return model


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
    runs = model._fitted.runs
    position = check_position(along, "along", runs.input_names)
    if at is None:
        centre = np.quantile(runs.X, [0.5], axis=0, method="inverted_cdf")
    else:
        centre = one_point(model, at)
    points = np.repeat(centre, size, axis=0)
    points[:, position] = np.linspace(runs.X[:, position].min(), runs.X[:, position].max(), size)
    return Line(runs.input_names[position], position, points)


def one_point(model: Emulator, x: Any) -> Floats:
    """Return a single input point, as a table of one row."""
    points = read_points(x, model.input_names, model._fitted.runs.named)[0]
    if len(points) != 1:
        raise ValueError(f"Give one input point, not {len(points)}.")
    return model._points(points)[0]
