"""A piecewise polynomial on a tree of cubes: the surrogate of the partition estimator.

It stands in for a costly function, which is run at the nodes of each cube. Small cubes make it
accurate where the function is near the quantile that is sought.
"""

from dataclasses import dataclass, field

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.quantiles.estimators.grids import tensor_grid


@dataclass(eq=False)
class Cell:
    """The cube from ``corner`` (d,) to ``corner + width``.

    ``values`` holds the outputs at its `nodes`, with one axis of ``degree + 1`` for each input.
    ``parts`` are the smaller cubes that replace it, if it was divided.
    """

    corner: Floats
    width: float
    values: Floats = field(default_factory=lambda: np.empty(0))
    parts: list["Cell"] = field(default_factory=list)

    def nodes(self, degree: int) -> Floats:
        """Return the points to run: the centre for degree 0, else an even grid with the corners."""
        return self.corner + self.width * tensor_grid(_unit_nodes(degree), len(self.corner))

    def __call__(self, points: Floats) -> Floats:
        """Return the surrogate (n,) at points (n, d), each from the smallest cube that holds it.

        A point in a part that was never run takes the nearest part that was.
        """
        from scipy.spatial import KDTree

        if not self.parts:
            return self.interpolate(points)
        centres = [part.corner + part.width / 2 for part in self.parts]
        _distances, nearest = KDTree(centres).query(points)
        values = np.empty(len(points))
        for number in np.unique(nearest):
            inside = nearest == number
            values[inside] = self.parts[number](points[inside])
        return values

    def interpolate(self, points: Floats) -> Floats:
        """Return the polynomial through the cell's own values, at points (n, d) clipped to it."""
        in_unit_cube = np.clip((points - self.corner) / self.width, 0, 1)
        size = len(self.values)
        powers_to_lagrange = np.linalg.inv(np.vander(_unit_nodes(degree=size - 1)))

        # Lagrange's formula along one input at a time; each pass removes that input's axis.
        table = np.broadcast_to(self.values, (len(points), *self.values.shape))
        for t in in_unit_cube.T:
            lagrange = np.vander(t, size) @ powers_to_lagrange
            table = np.einsum("nk,nk...->n...", lagrange, table)
        return table


def _unit_nodes(degree: int) -> Floats:
    """Return the ``degree + 1`` nodes in [0, 1]."""
    return np.array([0.5]) if degree == 0 else np.linspace(0, 1, degree + 1)
