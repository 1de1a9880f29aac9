"""An importance sample of the standard normal law that reaches its tails."""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.scores import normal_points


class WeightedPoints(NamedTuple):
    """Points (n, d), and weights (n,) that add up to one."""

    points: Floats
    weights: Floats

    @property
    def standard_half(self) -> Floats:
        """The points of a `defensive_sample` that come from N(0, I), and so need no weights."""
        return self.points[: len(self.points) // 2]


def defensive_sample(
    size: int, dimension: int, width: float, rng: np.random.Generator
) -> WeightedPoints:
    """Draw half from N(0, I) and half from N(0, width² I), weighted to stand for N(0, I).

    With p and w the densities of these two laws, the weights are proportional to
    ``p / (p + w) = 1 / (1 + w / p)``. The wide half reaches the tails. The standard half keeps
    every weight under about twice the mean.
    """
    points = normal_points(size, dimension, rng)
    # Each half of these Sobol' points fills the space, which alternate points would not.
    points[size // 2 :] *= width
    squared_radii = np.sum(points**2, axis=1)
    log_wide_over_standard = squared_radii * (1 - width**-2) / 2 - dimension * np.log(width)
    log_weights = -np.logaddexp(0, log_wide_over_standard)
    return WeightedPoints(points, weights=special.softmax(log_weights))
