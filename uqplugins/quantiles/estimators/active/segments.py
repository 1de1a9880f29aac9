"""A function that is piecewise linear along paths, and the exact law of its value.

Each path is a line or a ray of normal scores, on which the position ``t`` has a known law. A
segment is the piece between two positions. The function is at most q on an interval of it, whose
probability is a difference of that law's survival function, times the path's weight. The paths are
a weighted sample, in `GROUPS` independent groups whose scatter gives the sampling error.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.quantiles.estimators.active.paths import GROUPS, Paths

_TOLERANCE = 1e-11  # Of a quantile, for values of order one.


class Crossings(NamedTuple):
    """Which segments (n,) cross a value, and the position ``t`` at which each of those does."""

    crosses: Bools
    t: Floats


@dataclass(frozen=True, eq=False)
class Segments:
    """Linear pieces of a function. Each array has one entry a segment."""

    paths: Paths
    path: Ints  # The number of the path that it lies on.
    start: Floats  # The positions of its ends.
    end: Floats
    start_value: Floats  # The function at its ends.
    end_value: Floats
    probability: Floats  # That the position lies in it, times the weight of its path.
    error: Floats  # An estimate of how far the true function may stray from the linear piece.

    def take(self, kept: Bools) -> "Segments":
        """Return the marked segments."""
        return Segments(self.paths, *(array[kept] for array in self.columns()))

    def join(self, other: "Segments") -> "Segments":
        """Return these segments and then the others, which lie on the same paths."""
        pairs = zip(self.columns(), other.columns(), strict=True)
        return Segments(self.paths, *(np.concatenate(pair) for pair in pairs))

    def least(self) -> Floats:
        """Return the least value that the true function may take on each segment."""
        return np.minimum(self.start_value, self.end_value) - self.error

    def greatest(self) -> Floats:
        """Return the greatest value that the true function may take on each segment."""
        return np.maximum(self.start_value, self.end_value) + self.error

    def crossings(self, value: float) -> Crossings:
        """Return where the linear pieces equal ``value``."""
        crosses = (self.start_value <= value) != (self.end_value <= value)
        t0 = self.start[crosses]
        t1 = self.end[crosses]
        f0 = self.start_value[crosses]
        f1 = self.end_value[crosses]
        return Crossings(crosses, t0 + (t1 - t0) * (value - f0) / (f1 - f0))

    def probability_below(self, value: float) -> Floats:
        """Return the probability of the part of each segment that is at most ``value``."""
        # Count whole segments by their start, then correct the part after each crossing.
        below = np.where(self.start_value <= value, self.probability, 0.0)
        crosses, t = self.crossings(value)
        after = self.paths.survival(t) - self.paths.survival(self.end[crosses])
        after *= self.paths.weights[self.path[crosses]]
        falls = self.end_value[crosses] <= value
        below[crosses] += np.where(falls, after, -after)
        return below

    def quantile(self, probability: float, low: float, high: float) -> float:
        """Return the value with this total probability below it, held within [low, high]."""
        from scipy.optimize import brentq

        def excess(value: float) -> float:
            return float(self.probability_below(value).sum() - probability)

        if excess(low) >= 0:
            return low
        if excess(high) <= 0:
            return high
        return float(brentq(excess, low, high, xtol=_TOLERANCE, disp=False))

    def sum_by_group(self, terms: Floats) -> Floats:
        """Add up one term a segment, within each independent group of paths."""
        return np.bincount(self.paths.group(self.path), terms, minlength=GROUPS).astype(float)

    def columns(self) -> list[np.ndarray]:
        """Return the arrays with one entry a segment, in the order of the fields."""
        return [
            self.path,
            self.start,
            self.end,
            self.start_value,
            self.end_value,
            self.probability,
            self.error,
        ]


def segments_between(paths: Paths, path: Ints, t: Floats, values: Floats) -> Segments:
    """Return the segments between the nodes of a table, whose rows lie on the paths ``path`` (m,).

    ``values`` is (m, nodes). The positions ``t`` are (m, nodes), or (nodes,) for all the rows.
    """
    probability = -np.diff(paths.survival(t)) * paths.weights[path, None]
    positions = np.broadcast_to(t, values.shape)
    return Segments(
        paths,
        path=np.repeat(path, values.shape[1] - 1),
        start=positions[:, :-1].ravel(),
        end=positions[:, 1:].ravel(),
        start_value=values[:, :-1].ravel(),
        end_value=values[:, 1:].ravel(),
        probability=probability.ravel(),
        error=_interpolation_errors(t, values).ravel(),
    )


def _interpolation_errors(t: Floats, values: Floats) -> Floats:
    """Return ``|f''| h² / 4`` (m, nodes - 1): twice the error of a chord of width h on a parabola.

    A second divided difference estimates ``f'' / 2`` at each inner node. A segment takes the
    larger of those at its ends. Doubling the error is a margin, since ``f''`` is only estimated.
    """
    widths = np.diff(t)
    slopes = np.diff(values) / widths
    at_inner_nodes = np.abs(np.diff(slopes)) / (widths[..., 1:] + widths[..., :-1])
    at_starts = np.hstack([at_inner_nodes[:, :1], at_inner_nodes])
    at_ends = np.hstack([at_inner_nodes, at_inner_nodes[:, -1:]])
    return np.maximum(at_starts, at_ends) * widths**2 / 2
