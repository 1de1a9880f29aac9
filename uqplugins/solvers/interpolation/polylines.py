"""Kernels for batches of increasing piecewise-linear functions."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel

_BUCKETS = 2048
_CELLS, _TAIL_CELLS = 4096, 24
CELL_SCORES = special.ndtri(np.clip(np.arange(_CELLS + 1), 1, _CELLS - 1) / _CELLS)


@array_kernel
def count_at_most(increasing: Floats, value: float) -> int:
    """Count the entries of ``increasing`` that do not exceed ``value``."""
    low, high = 0, len(increasing)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if increasing[middle] <= value else (low, middle)
    return low


@array_kernel
def locate(tables: Floats, rows: Ints, points: Floats, counts: Ints) -> None:
    """Count, for each point, the entries of its own row of ``tables`` that do not exceed it."""
    for i in range(len(points)):
        counts[i] = count_at_most(tables[rows[i]], points[i])


def interpolate_draws(knots: Floats, values: Floats, draws: Floats) -> None:
    """Replace row ``i`` of ``draws`` by its image under the polyline ``(knots, values[i])``."""
    _interpolate(*_index_knots(knots.tobytes()), knots[-1], values, draws)


@functools.lru_cache(maxsize=8)
def _index_knots(packed: bytes) -> tuple[Floats, Floats, Ints]:
    """Return the segments' starts and inverse widths, and the first segment of each bucket."""
    knots = np.frombuffer(packed)
    edges = np.linspace(knots[0], knots[-1], _BUCKETS + 1)[:-1]
    first_segment = np.searchsorted(knots, edges, "right") - 1
    return np.append(knots[:-1], np.inf), 1 / np.maximum(np.diff(knots), 1e-300), first_segment


@array_kernel
def _interpolate(
    starts: Floats, rates: Floats, first_segment: Ints, end: float, values: Floats, draws: Floats
) -> None:
    origin, per_unit, one = starts[0], _BUCKETS / (end - starts[0]), np.uint64(1)
    for row in range(len(draws)):
        heights, points = values[row], draws[row]
        for i in range(len(points)):
            bucket = min(max((points[i] - origin) * per_unit, 0.0), _BUCKETS - 1.0)
            j = np.uint64(first_segment[np.uint32(bucket)])
            j += np.uint64(points[i] >= starts[j + one])
            while points[i] >= starts[j + one]:  # Ends at the last start, which is infinite.
                j += one
            share = (points[i] - starts[j]) * rates[j]
            points[i] = heights[j] + share * (heights[j + one] - heights[j])


def draw_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw standard normals by inversion, within 1e-7, at half the cost of numpy's own."""
    return draw_by_table(rng, shape, _normal_cubics(), special.ndtri)


def draw_by_table(
    rng: np.random.Generator,
    shape: tuple[int, ...],
    cubics: Floats,
    exact: Callable[[Floats], Floats],
) -> Floats:
    """Invert uniforms by `quantile_cubics`, and by the ``exact`` quantile function in the tails."""
    draws = rng.random(shape)
    flat, in_tails = draws.reshape(-1), np.empty(draws.size, np.int64)
    in_tails = in_tails[: _invert_body(cubics, flat, in_tails)]
    flat[in_tails] = exact(np.maximum(flat[in_tails], 2.0**-54))
    return draws


def quantile_cubics(values: Floats, slopes: Floats) -> Floats:
    """Return Hermite's cubics, from a smooth law's quantiles and their slopes at `CELL_SCORES`."""
    slopes = slopes * np.sqrt(2 * np.pi) * np.exp(CELL_SCORES**2 / 2) / _CELLS
    rise, left, right = np.diff(values), slopes[:-1], slopes[1:]
    return np.column_stack(
        [values[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise]
    )


@functools.cache
def _normal_cubics() -> Floats:
    return quantile_cubics(CELL_SCORES, np.ones(_CELLS + 1))


@array_kernel
def _invert_body(cubics: Floats, draws: Floats, in_tails: Ints) -> int:
    found = 0
    for i in range(len(draws)):
        cell = np.uint32(draws[i] * _CELLS)
        if _TAIL_CELLS <= cell < _CELLS - _TAIL_CELLS:
            t = draws[i] * _CELLS - cell
            a, b, c, d = cubics[cell, 0], cubics[cell, 1], cubics[cell, 2], cubics[cell, 3]
            draws[i] = a + t * (b + t * (c + t * d))
        else:
            in_tails[found] = i
            found += 1
    return found


@array_kernel
def spread_masses(values: Floats, ranks: Ints, widths: Floats, masses: Floats) -> None:
    """Share each segment's probability among the gaps between sorted ``values`` that it spans."""
    for row in range(len(values)):
        for segment, width in enumerate(widths):
            ends = ranks[row, segment], ranks[row, segment + 1]
            low, high = min(ends), max(ends)
            span = values[row, high] - values[row, low]
            for gap in range(low, high):
                length = values[row, gap + 1] - values[row, gap]
                masses[row, gap] += width * (length / span if span > 0 else 1 / (high - low))
