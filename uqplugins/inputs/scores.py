"""Evenly spread standard normal points, with which to integrate over inputs."""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.inputs.from_scipy import unit_design


def normal_points(size: int, dimension: int, rng: Seed) -> Floats:
    """Return scrambled Sobol' points, as normal scores."""
    points = unit_design(dimension, size, "sobol", np.random.default_rng(rng))
    return special.ndtri(points + 2.0**-31)  # The points are multiples of 2**-30.
