"""Grids that have the same nodes along every input."""

import numpy as np

from uqplugins.aliases import Floats


def largest_side(points: int, dimension: int) -> int:
    """Return the most nodes along each input of a grid of at most ``points`` points.

    It is ``floor(points ** (1 / dimension))``, safe from the rounding of the root.
    """
    side = round(points ** (1 / dimension))
    return side - 1 if side**dimension > points else side


def tensor_grid(nodes: Floats, dimension: int) -> Floats:
    """Return every combination of the nodes, one a row, the last input varying fastest."""
    axes = np.meshgrid(*[nodes] * dimension, indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, dimension)
