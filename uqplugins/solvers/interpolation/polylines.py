"""Compiled loops for batches of piecewise-linear functions, one function a row."""

import functools
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel, kernel_step

_BUCKETS = 2048  # Several for each segment, so that a bucket seldom holds more than one knot.
_LEAST_WIDTH = 1e-300  # Stands for the width of a segment between equal knots.
_CACHED_GUIDES = 8


class _GuideTable(NamedTuple):
    """Finds a point's segment with almost no search, from equal buckets over the knots' range."""

    starts: Floats  # The first knot of each segment, and then infinity.
    inverse_widths: Floats
    first_segments: Ints  # The segment in which each bucket begins.


@array_kernel
def locate(tables: Floats, rows: Ints, points: Floats, counts: Ints) -> None:
    """Set ``counts[i]`` to how many entries of ``tables[rows[i]]`` are at most ``points[i]``.

    Each row of ``tables`` must be sorted. If it has a polyline's knots, this finds the segment.
    """
    for i in range(len(points)):
        counts[i] = _count_at_most(tables[rows[i]], points[i])


@kernel_step
def _count_at_most(increasing: Floats, value: float) -> int:
    """Count the entries of ``increasing`` that do not exceed ``value``, by bisection."""
    low = 0
    high = len(increasing)
    while low < high:
        middle = (low + high) // 2
        if increasing[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low


def interpolate_draws(knots: Floats, values: Floats, draws: Floats) -> None:
    """Replace row ``i`` of ``draws`` by its image under the polyline ``(knots, values[i])``.

    The draws must be finite. Beyond the increasing ``knots``, the end segments are extended.
    If the polylines are quantile functions, this samples each law by inversion.
    """
    guide = _guide_table(knots.tobytes())
    _interpolate(guide.starts, guide.inverse_widths, guide.first_segments, knots[-1], values, draws)


@functools.lru_cache(maxsize=_CACHED_GUIDES)
def _guide_table(packed_knots: bytes) -> _GuideTable:
    """Index the knots, which come as bytes because a cache can't take an array as its key."""
    knots = np.frombuffer(packed_knots)
    bucket_starts = np.linspace(knots[0], knots[-1], _BUCKETS + 1)[:-1]
    return _GuideTable(
        starts=np.append(knots[:-1], np.inf),
        inverse_widths=1 / np.maximum(np.diff(knots), _LEAST_WIDTH),
        first_segments=np.searchsorted(knots, bucket_starts, side="right") - 1,
    )


@array_kernel
def _interpolate(
    starts: Floats,
    inverse_widths: Floats,
    first_segments: Ints,
    last_knot: float,
    values: Floats,
    draws: Floats,
) -> None:
    """Do the work of `interpolate_draws`, given the fields of a `_GuideTable`."""
    first_knot = starts[0]
    buckets_per_unit = _BUCKETS / (last_knot - first_knot)
    one = np.uint64(1)  # Unsigned indices spare numba's test for a negative one.
    for row in range(len(draws)):
        heights = values[row]
        points = draws[row]
        for i in range(len(points)):
            point = points[i]
            bucket = min(max((point - first_knot) * buckets_per_unit, 0.0), _BUCKETS - 1.0)
            j = np.uint64(first_segments[np.uint32(bucket)])
            # The first knot passed is counted without a branch, which could not be predicted.
            is_past_knot = point >= starts[j + one]
            j += np.uint64(is_past_knot)
            while point >= starts[j + one]:  # Ends at the last start, which is infinite.
                j += one
            share = (point - starts[j]) * inverse_widths[j]
            points[i] = heights[j] + share * (heights[j + one] - heights[j])


@array_kernel
def spread_masses(values: Floats, ranks: Ints, widths: Floats, masses: Floats) -> None:
    """Find the law of g(U), for a uniform U and polylines g that may rise and fall.

    On each segment g(U) is uniform between the segment's two heights. So the segment's probability
    is shared among the gaps between sorted heights that it spans, in proportion to their lengths.

    Parameters
    ----------
    values : (rows, knots) ndarray
        Each polyline's heights, sorted.
    ranks : (rows, knots) ndarray
        The position in ``values`` of each knot's height.
    widths : (knots - 1,) ndarray
        The probability of each segment.
    masses : (rows, knots - 1) ndarray
        Zeros, to which the probability of each gap is added.
    """
    for row in range(len(values)):
        for segment, width in enumerate(widths):
            low = min(ranks[row, segment], ranks[row, segment + 1])
            high = max(ranks[row, segment], ranks[row, segment + 1])
            span = values[row, high] - values[row, low]
            for gap in range(low, high):
                length = values[row, gap + 1] - values[row, gap]
                share = length / span if span > 0 else 1 / (high - low)  # Flat: an atom.
                masses[row, gap] += width * share
