"""Two simulators whose answers are known in closed form."""

import numpy as np
from scipy import stats

import uqplugins as uq

PLANE_INPUTS = {"a": stats.norm(), "b": stats.norm()}
PLANE_OUTPUT = stats.norm(0, 5.25**0.5)
PLANE_SHARES = np.array([4, 1, 0.25]) / 5.25  # Of the output's variance: a, b and the noise.


def plane_runs(size, design_rng, noise_rng):
    """Return runs of y = 2 a + b + noise of deviation 0.5."""
    X = uq.design(PLANE_INPUTS, size, rng=design_rng)
    return X, X @ [2, 1] + 0.5 * np.random.default_rng(noise_rng).normal(size=size)


def line(size, seed, noise=None):
    """Return runs of y = 3 x + ``noise(x, rng)``, by default standard normal, for x in (-1, 1)."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, size)
    return x, 3 * x + (rng.normal(size=size) if noise is None else noise(x, rng))
