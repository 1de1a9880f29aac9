"""Quantiles of a cheap function of normal scores, by integrating exactly along paths.

The paths are parallel lines, or rays from the origin. The function is tabulated along each, and
more finely where it crosses the quantile. What is left to sample is smooth, so that quasi-Monte
Carlo gains several digits over counting points.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.inputs.scores import normal_points
from uqplugins.quantiles.order_statistics import weighted_quantile

_GROUPS = 8  # Independent scramblings, whose scatter gives the sampling error.


@dataclass(frozen=True, eq=False)
class Paths:
    """Points ``origins + t * directions``; ``t`` is normal on a line and chi on a ray."""

    origins: Floats
    directions: Floats
    weights: Floats
    radial: bool

    def points(self, paths: Ints, t: Floats) -> Floats:
        """Return the scores at these positions."""
        return self.origins[paths] + t[:, None] * self.directions[paths]

    def beyond(self, t: Floats) -> Floats:
        """Return the probability of a position past ``t``."""
        return special.chdtrc(self.origins.shape[1], t**2) if self.radial else special.ndtr(-t)

    def grid(self, tail: float, size: int) -> Floats:
        """Return positions that leave out a negligible part of a tail probability."""
        if not self.radial:
            return np.linspace(-1, 1, size) * -special.ndtri(1e-8 * tail)
        first, last = np.sqrt(special.chdtri(self.origins.shape[1], [1 - 1e-8 * tail, 1e-8 * tail]))
        return np.linspace(first, last, size)


def rays(dimension: int, count: int, rng: np.random.Generator) -> Paths:
    """Return rays in evenly spread directions."""
    if dimension == 2:
        turns = (np.arange(count // _GROUPS) + rng.random((_GROUPS, 1))).ravel() * _GROUPS / count
        directions = np.c_[np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)]
    else:
        directions = _grouped_points(count, dimension, rng)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return Paths(np.zeros_like(directions), directions, np.full(count, 1 / count), radial=True)


def lines(direction: Floats, count: int, rng: np.random.Generator) -> Paths:
    """Return lines along a direction, through points spread a little wider than the law."""
    frame = np.linalg.qr(np.c_[direction, np.eye(len(direction))])[0].T
    across, stretch = len(direction) - 1, 1 + 0.5 / len(direction)
    offsets = _grouped_points(count, across, rng) * stretch if across else np.zeros((_GROUPS, 0))
    log_weights = -np.sum(offsets**2, axis=1) * (1 - stretch**-2) / 2
    weights = special.softmax(log_weights.reshape(_GROUPS, -1), axis=1).ravel() / _GROUPS
    return Paths(offsets @ frame[1:], np.tile(frame[0], (len(offsets), 1)), weights, radial=False)


def _grouped_points(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    return np.concatenate([normal_points(count // _GROUPS, dimension, rng) for _ in range(_GROUPS)])


@dataclass(frozen=True, eq=False)
class Contour:
    """A quantile, and the points at which the paths cross it."""

    value: float
    points: Floats
    steps: Floats  # The move along each point's path that raises the function by one.
    densities: Floats  # Each point's part in the output's density at the quantile.
    sampling_error: float


@dataclass(frozen=True, eq=False)
class _Segments:
    """Straight pieces of a function along paths; ``t`` and ``values`` hold their two ends."""

    paths: Paths
    path: Ints
    t: Floats
    values: Floats
    masses: Floats
    bulges: Floats  # How far the function may stray from each straight piece.

    def take(self, kept: Bools) -> "_Segments":
        return _Segments(self.paths, *(array[..., kept] for array in self._arrays()))

    def join(self, other: "_Segments") -> "_Segments":
        pairs = zip(self._arrays(), other._arrays(), strict=True)
        return _Segments(self.paths, *(np.concatenate(pair, axis=-1) for pair in pairs))

    def _arrays(self) -> list[Any]:
        return [self.path, self.t, self.values, self.masses, self.bulges]

    def reach(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest value that each segment may take."""
        return np.minimum(*self.values) - self.bulges, np.maximum(*self.values) + self.bulges

    def crossings(self, value: float) -> tuple[Bools, Floats]:
        """Return which segments cross ``value``, and where."""
        crossing = (self.values[0] <= value) != (self.values[1] <= value)
        (t0, t1), (f0, f1) = self.t[:, crossing], self.values[:, crossing]
        return crossing, t0 + (t1 - t0) * (value - f0) / (f1 - f0)

    def below(self, value: float) -> Floats:
        """Return each segment's probability of a value of at most ``value``."""
        below, (crossing, t) = self.masses * (self.values[0] <= value), self.crossings(value)
        later = self.paths.beyond(t) - self.paths.beyond(self.t[1, crossing])
        later *= self.paths.weights[self.path[crossing]]
        below[crossing] += np.where(self.values[1, crossing] <= value, later, -later)
        return below

    def by_group(self, masses: Floats) -> Floats:
        groups = self.path * _GROUPS // len(self.paths.weights)
        return np.bincount(groups, masses, _GROUPS).astype(float)

    def solve(self, mass: float, low: float, high: float) -> float:
        """Return the value, between ``low`` and ``high``, that has this mass below it."""
        from scipy.optimize import brentq

        def excess(value: float) -> float:
            return float(self.below(value).sum() - mass)

        if excess(low) >= 0 or excess(high) <= 0:
            return low if excess(low) >= 0 else high
        return float(brentq(excess, low, high, xtol=1e-11, disp=False))


def _cut(paths: Paths, path: Ints, t: Floats, values: Floats) -> _Segments:
    """Cut tables (paths, nodes) into segments; the paths may share one row of ``t``."""
    masses = -np.diff(paths.beyond(t)) * paths.weights[path, None]
    tables = np.broadcast_arrays(t, values)
    ends = [np.array([table[:, :-1].ravel(), table[:, 1:].ravel()]) for table in tables]
    widths = np.diff(t)
    bends = np.abs(np.diff(np.diff(values) / widths)) / (widths[..., 1:] + widths[..., :-1])
    bulges = np.maximum(np.c_[bends[:, :1], bends], np.c_[bends, bends[:, -1:]]) * widths**2 / 2
    path = np.repeat(path, t.shape[-1] - 1)
    return _Segments(paths, path, ends[0], ends[1], masses.ravel(), bulges.ravel())


class Profile:
    """A function along paths."""

    def __init__(self, function: Callable[[Floats], Floats], paths: Paths, grid: Floats) -> None:
        self.function, self.paths, numbers = function, paths, np.arange(len(paths.weights))
        values = function(paths.points(np.repeat(numbers, len(grid)), np.tile(grid, len(numbers))))
        self.segments = _cut(paths, numbers, grid, values.reshape(len(numbers), -1))

    def contour(self, level: float, refinements: int) -> Contour:
        """Return the quantile at ``level``, after splitting the segments that cross it."""
        whole, tail = self.segments, min(level, 1 - level)
        lower, upper = whole.reach()
        # Counting whole segments by their lower or their upper ends brackets the quantile.
        low = weighted_quantile(lower, whole.masses, level - tail / 10)
        high = weighted_quantile(upper, whole.masses, level + tail / 10)
        near, settled = whole.take((upper >= low) & (lower <= high)), whole.masses * (upper < low)
        mass = level * whole.masses.sum() - settled.sum()
        value = coarser = near.solve(mass, low, high)
        for _ in range(refinements):
            near = self._split(near, value)
            value, coarser = near.solve(mass, low, high), value
        below = whole.by_group(settled) + near.by_group(near.below(value))
        scatter = np.std(below / whole.by_group(whole.masses), ddof=1) / np.sqrt(_GROUPS)
        scatter += 1e-7 * tail  # For what the grid leaves out.
        error = (near.solve(mass + scatter, low, high) - near.solve(mass - scatter, low, high)) / 2
        return self._contour(near, value, abs(error) + abs(value - coarser) / 10)

    def _contour(self, near: _Segments, value: float, error: float) -> Contour:
        crossing, t = near.crossings(value)
        part, paths = near.take(crossing), self.paths
        slopes = (part.values[1] - part.values[0]) / (part.t[1] - part.t[0])
        along = np.abs(paths.beyond(t - 1e-4) - paths.beyond(t + 1e-4)) / 2e-4
        steps = paths.directions[part.path] / slopes[:, None]
        densities = paths.weights[part.path] * along / np.abs(slopes)
        return Contour(value, paths.points(part.path, t), steps, densities, error)

    def _split(self, near: _Segments, value: float) -> _Segments:
        """Cut in three the segments that may reach ``value``; closely, around a crossing."""
        (lower, upper), (crossing, middle) = near.reach(), near.crossings(value)
        doubtful = crossing | ((lower < value) & (value < upper))
        part = near.take(doubtful)
        (t0, t1), width = part.t, part.t[1] - part.t[0]
        centre, half = (t0 + t1) / 2, width * np.where(crossing[doubtful], 0.08, 1 / 6)
        centre[crossing[doubtful]] = middle
        centre = np.clip(centre, t0 + 0.12 * width, t1 - 0.12 * width)
        t = np.c_[t0, centre - half, centre + half, t1]
        inner = self.function(self.paths.points(np.repeat(part.path, 2), t[:, 1:3].ravel()))
        values = np.c_[part.values[0], inner.reshape(-1, 2), part.values[1]]
        return near.take(~doubtful).join(_cut(self.paths, part.path, t, values))
