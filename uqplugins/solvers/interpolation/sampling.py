"""Draw from a smooth law by inversion, with a table of cubics in place of its quantile function.

The levels from 0 to 1 are cut into equal cells. In each, the quantile function is replaced by the
cubic that has its values and slopes at both ends (Hermite's). In the outermost cells it bends too
sharply for that, and the exact function is used. A level u has the normal *score* z with Φ(z) = u.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel, inlined_step

_CELLS = 4096
_TAIL_CELLS = 24  # At each end. More would be more accurate, and slower.
_LEAST_UNIFORM = 2.0**-54  # Replaces a draw of exactly zero: half of the generator's resolution.

# The normal scores of the cells' ends. The first and the last would be infinite, and as no cubic of
# theirs is used, they repeat their neighbours.
CELL_SCORES = special.ndtri(np.clip(np.arange(_CELLS + 1), 1, _CELLS - 1) / _CELLS)


def quantile_cubics(values: Floats, slopes: Floats) -> Floats:
    """Return each cell's coefficients (cells, 4) of 1, t, t² and t³, as t crosses it from 0 to 1.

    ``values`` are a law's quantiles Q at the `CELL_SCORES` z, and ``slopes`` are dQ/dz there.
    """
    # dQ/dt = dQ/dz * dz/du * du/dt, where dz/du is one over the normal density at z.
    slopes_in_t = slopes * np.sqrt(2 * np.pi) * np.exp(CELL_SCORES**2 / 2) / _CELLS
    left = slopes_in_t[:-1]
    right = slopes_in_t[1:]
    rise = np.diff(values)
    quadratic = 3 * rise - 2 * left - right
    cubic = left + right - 2 * rise
    return np.column_stack([values[:-1], left, quadratic, cubic])


def draw_by_table(
    rng: np.random.Generator,
    shape: tuple[int, ...],
    cubics: Floats,
    exact: Callable[[Floats], Floats],
) -> Floats:
    """Invert uniforms by `quantile_cubics`, and by the ``exact`` quantile function in the tails."""
    draws = rng.random(shape)
    flat = draws.reshape(-1)  # A view: filling it fills the draws.
    positions = np.empty(draws.size, np.int64)
    tail_count = _invert_body(cubics, flat, positions)
    in_tails = positions[:tail_count]
    flat[in_tails] = exact(np.maximum(flat[in_tails], _LEAST_UNIFORM))
    return draws


def draw_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw standard normals by inversion, within 1e-7, at half the cost of numpy's own."""
    return draw_by_table(rng, shape, _normal_cubics(), special.ndtri)


def draw_through_polyline(
    rng: np.random.Generator, size: int, knots: Floats, values: Floats
) -> Floats:
    """Return the images of `draw_normal` under a polyline, in one pass.

    Between the tails, no cell may hold two of the increasing ``knots``.
    """
    draws = rng.random(size)
    positions = np.empty(size, np.int64)
    slopes = np.diff(values) / np.diff(knots)
    cells = _cells_among(knots.tobytes())
    tail_count = _invert_body_through(
        _normal_cubics(), cells, knots, values, slopes, draws, positions
    )
    in_tails = positions[:tail_count]
    scores = special.ndtri(np.maximum(draws[in_tails], _LEAST_UNIFORM))
    segments = np.searchsorted(knots[1:-1], scores, side="right")
    draws[in_tails] = values[segments] + slopes[segments] * (scores - knots[segments])
    return draws


@functools.lru_cache(maxsize=1)
def _cells_among(packed_knots: bytes) -> Ints:
    """Return the segment in which each cell begins. A cache cannot take an array as its key."""
    return np.searchsorted(np.frombuffer(packed_knots)[1:-1], CELL_SCORES, "right").astype(
        np.uint16
    )


@functools.cache
def _normal_cubics() -> Floats:
    return quantile_cubics(values=CELL_SCORES, slopes=np.ones(_CELLS + 1))


@array_kernel
def _invert_body(cubics: Floats, draws: Floats, in_tails: Ints) -> int:
    """Replace uniform ``draws`` by quantiles. List those left ``in_tails``, and return how many."""
    tail_count = 0
    for i in range(len(draws)):
        cell = np.uint32(draws[i] * _CELLS)
        if _TAIL_CELLS <= cell < _CELLS - _TAIL_CELLS:
            draws[i] = _cubic_at(cubics, cell, draws[i])
        else:
            in_tails[tail_count] = i
            tail_count += 1
    return tail_count


@array_kernel
def _invert_body_through(
    cubics: Floats,
    first_segments: Ints,
    knots: Floats,
    values: Floats,
    slopes: Floats,
    draws: Floats,
    in_tails: Ints,
) -> int:
    """Do as `_invert_body`, and take each quantile through the polyline."""
    tail_count = 0
    one = np.uint64(1)  # Unsigned indices spare numba's test for a negative one.
    for i in range(len(draws)):
        cell = np.uint32(draws[i] * _CELLS)
        if _TAIL_CELLS <= cell < _CELLS - _TAIL_CELLS:
            score = _cubic_at(cubics, cell, draws[i])
            segment = np.uint64(first_segments[cell])
            segment += np.uint64(score >= knots[segment + one])
            draws[i] = values[segment] + slopes[segment] * (score - knots[segment])
        else:
            in_tails[tail_count] = i
            tail_count += 1
    return tail_count


@inlined_step
def _cubic_at(cubics: Floats, cell: Any, level: float) -> float:
    t = level * _CELLS - cell
    return cubics[cell, 0] + t * (cubics[cell, 1] + t * (cubics[cell, 2] + t * cubics[cell, 3]))
