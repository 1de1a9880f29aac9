"""Straight paths through the space of normal scores: parallel lines, or rays from the origin.

A standard normal point is a random path, and a position ``t`` on it. On a line ``t`` is standard
normal, and on a ray it has the chi law. So a probability can be integrated exactly along each path,
and only the paths are sampled. What is sampled is then smooth, and quasi-Monte Carlo gains several
digits over counting points.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.inputs.scores import normal_points

GROUPS = 8  # Independent randomisations of the paths, whose scatter gives the sampling error.
_NEGLECTED = 1e-8  # The share of a tail probability that a grid leaves out, at each end.
_DIFFERENCE_STEP = 1e-4  # In t, for the density as a central difference.
_EXTRA_WIDTH = 0.5  # Widens the lines' offsets, by this over the dimension to keep weights even.


@dataclass(frozen=True, eq=False)
class Paths:
    """The n paths ``origins + t * directions``, each array (n, d), with directions of length one.

    The ``weights`` (n,) add up to one. The paths come in `GROUPS` consecutive groups of one size.
    """

    origins: Floats
    directions: Floats
    weights: Floats
    radial: bool  # Whether they are rays.

    @property
    def dimension(self) -> int:
        """The number of inputs."""
        return self.origins.shape[1]

    def points(self, path: Ints, t: Floats) -> Floats:
        """Return the normal scores (m, d) at the positions ``t`` (m,) on the paths numbered so."""
        return self.origins[path] + t[:, None] * self.directions[path]

    def group(self, path: Ints) -> Ints:
        """Return the group of the paths numbered so."""
        return path * GROUPS // len(self.weights)

    def survival(self, t: Floats) -> Floats:
        """Return the probability of a position beyond ``t``, on any one path."""
        if self.radial:
            return special.chdtrc(self.dimension, t**2)
        return special.ndtr(-t)

    def density(self, t: Floats) -> Floats:
        """Return the density of the position ``t``, on any one path."""
        drop = self.survival(t - _DIFFERENCE_STEP) - self.survival(t + _DIFFERENCE_STEP)
        return np.abs(drop) / (2 * _DIFFERENCE_STEP)

    def grid(self, tail: float, size: int) -> Floats:
        """Return even positions (size,), beyond whose ends lies a negligible share of ``tail``.

        That is the least tail probability to be integrated.
        """
        neglected = _NEGLECTED * tail
        if self.radial:
            first, last = np.sqrt(special.chdtri(self.dimension, [1 - neglected, neglected]))
            return np.linspace(first, last, size)
        reach = -special.ndtri(neglected)
        return np.linspace(-1, 1, size) * reach


def rays(dimension: int, count: int, rng: np.random.Generator) -> Paths:
    """Return ``count`` rays of equal weight, in evenly spread directions."""
    if dimension == 2:  # Each group is a regular star, turned by a random angle.
        spokes = np.arange(count // GROUPS) + rng.random((GROUPS, 1))
        turns = spokes.ravel() * GROUPS / count
        angles = 2 * np.pi * turns
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        directions = _grouped_normal_points(count, dimension, rng)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return Paths(np.zeros_like(directions), directions, np.full(count, 1 / count), radial=True)


def lines(direction: Floats, count: int, rng: np.random.Generator) -> Paths:
    """Return ``count`` lines parallel to ``direction`` (d,); with one input, one in each group.

    Their offsets u across that direction come from N(0, width² I), a little wider than the law
    so as to reach its tails. The weights are proportional to the ratio of the two densities,
    ``exp(-|u|² (1 - 1 / width²) / 2)``.
    """
    dimension = len(direction)
    # An orthonormal basis whose first vector is parallel to the direction.
    basis = np.linalg.qr(np.column_stack([direction, np.eye(dimension)])).Q.T
    along = basis[0]
    across = basis[1:]

    width = 1 + _EXTRA_WIDTH / dimension
    if dimension == 1:
        offsets = np.zeros((GROUPS, 0))
    else:
        offsets = _grouped_normal_points(count, dimension - 1, rng) * width
    log_weights = -np.sum(offsets**2, axis=1) * (1 - width**-2) / 2
    weights_in_group = special.softmax(log_weights.reshape(GROUPS, -1), axis=1)

    return Paths(
        origins=offsets @ across,
        directions=np.tile(along, (len(offsets), 1)),
        weights=weights_in_group.ravel() / GROUPS,
        radial=False,
    )


def _grouped_normal_points(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    """Return normal points (count, dimension): one scrambled Sobol' set for each group."""
    return np.concatenate([normal_points(count // GROUPS, dimension, rng) for _ in range(GROUPS)])
