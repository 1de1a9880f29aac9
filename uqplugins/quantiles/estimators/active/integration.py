"""Quantiles of a cheap function of standard normal scores, by integration along paths.

A standard normal point is a random *path*, a line or a ray, and a position ``t`` of known law on
it. The paths are a weighted sample, in `GROUPS` independent groups.

The function is tabulated along the paths, and taken as linear on the segments between the nodes, so
that its CDF is known. A segment's ``least`` and ``greatest`` values allow for the error of that.
The segments that may reach the quantile are then split, and the quantile is found again.

A segment's ``probability`` is its path's weight times the chance that ``t`` falls in it. The
segments' ``quantile(p, low, high)`` is the value with the mass ``p`` of them below it, kept within
those two limits.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.quantiles.estimators.active.paths import GROUPS, Paths
from uqplugins.quantiles.estimators.active.segments import Segments, segments_between
from uqplugins.quantiles.order_statistics import weighted_quantile

_BRACKET_MARGIN = 10  # The bracket of a quantile is widened by its tail probability over this.
_TRUNCATION_ERROR = 1e-7  # Of the tail probability: more than the grid's ends leave out.
_REFINEMENT_GAIN = 10  # Empirical: the error after a split is the change that it made, over this.
# A segment is cut in three. Around a crossing the middle piece is narrow, so that it converges
# fast, but wide enough to hold the true crossing as a rule. All are shares of the segment's width.
_HALF_WIDTH_AT_CROSSING = 0.08
_HALF_WIDTH_ELSEWHERE = 1 / 6
_END_MARGIN = 0.12  # From the middle piece's centre to either end, so that no piece is empty.


@dataclass(frozen=True, eq=False)
class Contour:
    """A quantile ``value``, and the m points at which the paths cross it."""

    value: float
    sampling_error: float  # The standard error of the value, from the integration alone.
    points: Floats  # Normal scores (m, d).
    steps: Floats  # The move (m, d) along each point's path that raises the function by one.
    densities: Floats  # Terms (m,) that add up to the density of the output at the quantile.
    radial: bool  # Whether the paths are rays.


class PathTable:
    """A function from scores (n, d) to values (n,), at the positions ``grid`` on every path."""

    def __init__(self, function: Callable[[Floats], Floats], paths: Paths, grid: Floats) -> None:
        self.function = function
        self.paths = paths
        path = np.arange(len(paths.weights))
        nodes = paths.points(np.repeat(path, len(grid)), np.tile(grid, len(path)))
        values = function(nodes).reshape(len(path), len(grid))
        self.segments = segments_between(paths, path, grid, values)

    def contour(self, level: float, refinements: int) -> Contour:
        """Return the quantile at ``level``, after so many splits of the segments near it."""
        segments = self.segments
        tail = min(level, 1 - level)

        # Counting whole segments by their least or their greatest value brackets the quantile.
        least = segments.least()
        greatest = segments.greatest()
        low = weighted_quantile(least, segments.probability, level - tail / _BRACKET_MARGIN)
        high = weighted_quantile(greatest, segments.probability, level + tail / _BRACKET_MARGIN)

        # Only the segments that meet the bracket need work. They must hold the rest of the level.
        near = segments.take((greatest >= low) & (least <= high))
        surely_below = np.where(greatest < low, segments.probability, 0.0)
        rest = level * segments.probability.sum() - surely_below.sum()
        value = near.quantile(rest, low, high)
        previous = value
        for _ in range(refinements):
            previous = value
            near = self._split(near, value)
            value = near.quantile(rest, low, high)

        # Each group of paths gives an independent estimate of the CDF at the value.
        below_near = near.sum_by_group(near.probability_below(value))
        below = segments.sum_by_group(surely_below) + below_near
        cdfs = below / segments.sum_by_group(segments.probability)
        cdf_error = np.std(cdfs, ddof=1) / np.sqrt(GROUPS) + _TRUNCATION_ERROR * tail

        # The quantile function carries that error over to the value.
        upper = near.quantile(rest + cdf_error, low, high)
        lower = near.quantile(rest - cdf_error, low, high)
        error = abs(upper - lower) / 2 + abs(value - previous) / _REFINEMENT_GAIN
        return self._contour_at(near, value, error)

    def _contour_at(self, near: Segments, value: float, error: float) -> Contour:
        """Collect the crossings. Each adds ``weight * density(t) / |slope|`` to the density."""
        paths = self.paths
        crosses, t = near.crossings(value)
        crossing = near.take(crosses)
        slopes = (crossing.end_value - crossing.start_value) / (crossing.end - crossing.start)
        return Contour(
            value,
            sampling_error=error,
            points=paths.points(crossing.path, t),
            steps=paths.directions[crossing.path] / slopes[:, None],
            densities=paths.weights[crossing.path] * paths.density(t) / np.abs(slopes),
            radial=paths.radial,
        )

    def _split(self, near: Segments, value: float) -> Segments:
        """Cut in three each segment that may reach ``value``, and keep the others."""
        crossings = near.crossings(value)
        may_reach = crossings.crosses | ((near.least() < value) & (value < near.greatest()))
        cut = near.take(may_reach)
        crosses = crossings.crosses[may_reach]

        width = cut.end - cut.start
        half_width = width * np.where(crosses, _HALF_WIDTH_AT_CROSSING, _HALF_WIDTH_ELSEWHERE)
        centre = (cut.start + cut.end) / 2
        centre[crosses] = crossings.t
        centre = np.clip(centre, cut.start + _END_MARGIN * width, cut.end - _END_MARGIN * width)

        new_t = np.column_stack([centre - half_width, centre + half_width])
        new_values = self.function(self.paths.points(np.repeat(cut.path, 2), new_t.ravel()))
        t = np.column_stack([cut.start, new_t, cut.end])
        values = np.column_stack([cut.start_value, new_values.reshape(-1, 2), cut.end_value])
        return near.take(~may_reach).join(segments_between(self.paths, cut.path, t, values))
