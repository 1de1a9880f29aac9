"""Evenly spread standard normal points, with which to integrate over inputs."""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.inputs.from_scipy import unit_design

# scipy's Sobol' points are multiples of 2**-30, and may be 0, whose normal score is infinite.
# Half a step moves each to the middle of its cell.
_HALF_STEP = 2.0**-31


def normal_points(size: int, dimension: int, rng: Seed) -> Floats:
    """Return scrambled Sobol' points that follow N(0, I), of shape (size, dimension)."""
    levels = unit_design(dimension, size, "sobol", np.random.default_rng(rng))
    return special.ndtri(levels + _HALF_STEP)
