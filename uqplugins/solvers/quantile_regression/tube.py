"""Forecast a quantile regression's coefficients at the next levels, and the rows they can meet.

A *tube* is the set of coefficients within some radius of a forecast segment. Its *pool* is the set
of rows that a fit in the tube could cross, by the Cauchy-Schwarz inequality. While the fit stays
in the tube, the other rows keep their sides of the fit and need no check.
A *row* is one observation, with the terms x_i. A move of β by δ moves its fit by at most δ |x_i|.

The *path* has the levels in the order of solving, their normal scores z, and the fits so far. The
segment goes on from the latest fit at the path's recent *velocity*, dβ/dz.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import kernel_step
from uqplugins.solvers.quantile_regression.path import Path
from uqplugins.solvers.quantile_regression.rows import Rows
from uqplugins.solvers.quantile_regression.screening import (
    count_within,
    find_radius,
    measure_distances,
)
from uqplugins.solvers.vectors import dot

# The pool's margin, in rows beyond those that the segment meets. These empirical choices trade the
# cost of checking a large pool at each level against that of cutting a new one early.
_NOISE_MULTIPLE = 3  # Of terms * sqrt(rows that cross), for the chance in which rows cross.
_FORECAST_ERROR = 0.3  # As a share of the rows that cross.
_LEAST_MARGIN = 200
_LEAST_EXPECTED_SAVING = 3  # A pool is tried if it should have a third of the rows at most,
_LEAST_SAVING = 2  # and used if it has half of them at most.

_TINY = 1e-300  # Averts 0 / 0 for a fit that stands still.


class Tube(NamedTuple):
    """The coefficients within ``radius`` of ``start + t * velocity``, for t from 0 to ``span``."""

    start: Floats
    velocity: Floats  # Per unit of the level's normal score.
    span: float  # The change of normal score; negative on the way to lower levels.
    radius: float  # Infinite if no pool is cut, and all the rows are used.


@kernel_step
def largest_pool(row_count: int) -> int:
    """Return the most rows that a tube of finite radius holds."""
    return row_count // _LEAST_SAVING


@kernel_step
def plan_tube(
    rows: Rows, path: Path, end: int, inflation: float, start: Floats, velocity: Floats
) -> Tube:
    """Return a tube from the fit ``start``, over the unsolved levels before number ``end``.

    ``rows`` must hold that fit's residuals, and the rates of the velocity. ``inflation`` multiplies
    the pool's margin, after earlier pools proved too small. If the radius is finite, the pool is
    the rows whose ``distance`` is within it.
    """
    terms = len(velocity)
    count = path.row_count
    first = path.solved[0]  # The number of levels solved, and so the next one's position.
    latest = max(first - 1, 0)
    span = path.scores[end - 1] - path.scores[latest]

    # A share τ of the rows lies below the fit at level τ.
    crossing = count * abs(path.levels[end - 1] - path.levels[latest])
    noise_margin = _NOISE_MULTIPLE * terms * np.sqrt(crossing)
    margin = inflation * (noise_margin + _FORECAST_ERROR * crossing + _LEAST_MARGIN)
    radius = np.inf
    if first > 0 and crossing + margin <= count / _LEAST_EXPECTED_SAVING:
        met = measure_distances(rows, count, span)  # The rows that the segment itself meets.
        # The radius is to hold those and about ``margin`` more. Its search starts from a guess.
        # The residuals spread over about |velocity|, and a row's norm is about sqrt(terms).
        guess = margin / count * np.sqrt(dot(velocity, velocity) / terms)
        radius = find_radius(rows.distance, count, met, margin, guess)
        if count_within(rows.distance, count, radius) > largest_pool(count):
            radius = np.inf
    return Tube(start, velocity, span, radius)


@kernel_step
def in_tube(coefficients: Floats, tube: Tube) -> bool:
    """Tell whether ``coefficients`` are within the radius of the segment's nearest point."""
    along = 0.0
    for j in range(len(coefficients)):
        along += (coefficients[j] - tube.start[j]) * tube.velocity[j]
    nearest_on_line = along / (dot(tube.velocity, tube.velocity) + _TINY)
    lowest = min(tube.span, 0.0)
    highest = max(tube.span, 0.0)
    nearest = min(max(nearest_on_line, lowest), highest)
    squared_distance = 0.0
    for j in range(len(coefficients)):
        squared_distance += (coefficients[j] - tube.start[j] - nearest * tube.velocity[j]) ** 2
    return squared_distance <= tube.radius**2
