"""The long-step simplex for quantile regression, inside a *band* of the rows near the fit.

A vertex is a fit through as many rows, its *members*, as it has terms. Along its edge d_k the fit
rises by one at member k and stays on the others. With g = τ Σ_{all} x_i - Σ_{below the fit} x_i,
edge k has the *dual value* u_k = g·d_k, and the pinball loss at the level τ has the slope

    1 - u_k along +d_k,        u_k along -d_k.

So the vertex is optimal when every u_k lies in [0, 1]. Otherwise a pivot follows the steepest
edge, past any number of rows, to the row at which the loss is least. That row becomes a member.

A start passes through no row. Its members are `PLACEHOLDER`s, each of which pins one coefficient
until a row replaces it. A row's *side* is the sign of its residual. The regressors are whitened.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import inlined_step, kernel_step
from uqplugins.solvers.quantile_regression.line_search import NO_MINIMUM, Crossings, line_search
from uqplugins.solvers.quantile_regression.rows import (
    ON_FIT,
    Coarse,
    Rows,
    multiply,
    multiply_coarsely,
)
from uqplugins.solvers.quantile_regression.vertex import PLACEHOLDER, Vertex, pivot, set_side
from uqplugins.solvers.vectors import add_multiple, dot

NO_EDGE = -1

# The loss's slope is a sum over all rows, so the rounding that counts as no slope grows with them.
_SLOPE_ROUNDING = 1e-14  # Per row.
_EXTRA_ROWS = 100  # They keep the tolerance of a tiny regression above its other rounding errors.

# The error of a rate x·d, over |x| |d|. A copy of a member has no other, and must never enter.
_RATE_ROUNDING = 1e-13
_COARSE_ROUNDING = 1e-5

# A bound on the pivots, in case rounding makes them cycle.
_BASE_PIVOTS = 200
_PIVOTS_PER_TERM = 50

# The line search first looks a little farther than recent pivots went. Looking too far lists
# needless rows, and too near takes another pass. The numbers are empirical, and affect only speed.
_HORIZON_MARGIN = 1.8
_PAST_WEIGHT = 0.7  # Of the moving average of recent pivots.
_LATEST_WEIGHT = 0.3
_UNKNOWN_REACH = 1e100  # Before the first pivot, the search takes in the whole band.


class Scratch(NamedTuple):
    """Work arrays of one thread."""

    direction: Floats  # (terms,)
    entering_x: Floats  # (terms,)
    matrix: Floats  # (terms, terms): for the caller, to invert the members' matrix afresh.
    rises: Floats  # (terms,): numbers without a pattern, by which the caller tries the edges.
    crossings: Crossings  # The rows that the line search meets, and the step to each.
    tolerance: float  # The slope of the loss, per unit of distance, that counts as none.


class Edge(NamedTuple):
    """A way out of a vertex: the direction ``sign * d_k``."""

    leaving: int  # k, the member that the fit leaves; `NO_EDGE` at the optimum.
    sign: float
    descent: float  # Minus the slope of the loss, in that direction.
    length: float  # |d_k|


def empty_scratch(terms: int, row_count: int) -> Scratch:
    """Allocate the work arrays for a regression of ``row_count`` rows."""
    return Scratch(
        direction=np.empty(terms),
        entering_x=np.empty(terms),
        matrix=np.empty((terms, terms)),
        rises=np.sin(np.arange(1.0, terms + 1) ** 2),  # No whole numbers relate these.
        crossings=Crossings(rows=np.empty(row_count, np.int64), steps=np.empty(row_count)),
        tolerance=_SLOPE_ROUNDING * (row_count + _EXTRA_ROWS),
    )


@kernel_step
def descend(
    band: Rows, size: int, vertex: Vertex, scratch: Scratch, coarse: Coarse | None, is_coarse: bool
) -> bool:
    """Pivot ``vertex`` to the optimum, with the rows outside the band held on their sides.

    Returns False if the loss falls on past the band's ``size`` rows, so that it is too narrow, or
    if the pivots run out. If it ``is_coarse``, the rates come from the band's ``coarse`` copy.
    Either way, the caller must check the rows' sides afterwards.
    """
    terms = len(vertex.members)
    direction = scratch.direction
    reach = _UNKNOWN_REACH  # The distance that recent pivots went, per unit of steepness.
    for _ in range(_BASE_PIVOTS + _PIVOTS_PER_TERM * terms):
        edge = steepest_edge(vertex, scratch.tolerance)
        if edge.leaving == NO_EDGE:
            return _is_sound(vertex)
        for j in range(terms):
            direction[j] = edge.sign * vertex.edges[edge.leaving, j]
        if coarse is not None and is_coarse:
            multiply_coarsely(coarse, size, direction, band.rate)
        else:
            multiply(band.columns, size, direction, band.rate)

        # Each row crossed adds about 1 to the slope per unit of distance. So the steepness is about
        # the number of rows up to the minimum, and the distance to it is in proportion. The + 1 is
        # for the entering row, which even a flat edge must reach.
        steepness = edge.descent / edge.length + 1.0
        horizon = _HORIZON_MARGIN * reach * steepness / edge.length
        least_rate = edge.length * (_COARSE_ROUNDING if is_coarse else _RATE_ROUNDING)
        position = line_search(band, size, edge.descent, horizon, least_rate, scratch.crossings)
        if position == NO_MINIMUM:
            return False

        step = scratch.crossings.steps[position]
        add_multiple(vertex.coefficients, step, direction)
        add_multiple(band.residual[:size], -step, band.rate)
        for i in scratch.crossings.rows[:position]:
            set_side(band, i, -band.side[i], vertex.negative_gradient)
        entering = scratch.crossings.rows[position]
        _exchange_member(band, vertex, edge, entering, scratch.entering_x)
        # The step is negative if rounding had left the entering row just behind the fit.
        reach = _average_reach(reach, abs(step) * edge.length / steepness)
    return False


@kernel_step
def is_optimal(vertex: Vertex, scratch: Scratch) -> bool:
    """Tell whether the loss falls along no edge."""
    return steepest_edge(vertex, scratch.tolerance).leaving == NO_EDGE


@inlined_step
def _is_sound(vertex: Vertex) -> bool:
    """Tell whether every member is a row with a finite edge. No other kind shows a slope."""
    for k in range(len(vertex.members)):
        squared_length = dot(vertex.edges[k], vertex.edges[k])
        if vertex.members[k] == PLACEHOLDER or not squared_length < np.inf:
            return False
    return True


@inlined_step
def steepest_edge(vertex: Vertex, tolerance: float) -> Edge:
    """Return the edge with the greatest ``descent / length``, if that exceeds ``tolerance``.

    A placeholder's edge gets a bonus of ``2 * tolerance**2`` on the square of that ratio. With a
    positive ``tolerance`` it qualifies even if it is flat, so no optimum keeps a placeholder.
    """
    edges = vertex.edges
    negative_gradient = vertex.negative_gradient
    terms = len(edges)
    best = Edge(NO_EDGE, sign=0.0, descent=0.0, length=0.0)
    best_square = tolerance**2
    for k in range(terms):
        dual = dot(edges[k], negative_gradient)
        squared_length = dot(edges[k], edges[k])
        if vertex.members[k] == PLACEHOLDER:
            # It has no loss of its own, so the slopes are ∓u_k.
            descent = abs(dual)
            square = descent**2 / squared_length + 2 * tolerance**2
        else:
            descent = max(dual - 1.0, -dual, 0.0)
            square = descent**2 / squared_length
        if square > best_square:
            sign = 1.0 if dual > 0.0 else -1.0
            best = Edge(k, sign, descent, np.sqrt(squared_length))
            best_square = square
    return best


@inlined_step
def _exchange_member(band: Rows, vertex: Vertex, edge: Edge, entering: int, x: Floats) -> None:
    """Make row ``entering`` a member, in place of the one that the fit left; overwrite ``x``."""
    left_row = vertex.members[edge.leaving]
    if left_row != PLACEHOLDER:  # A fit that rose leaves this row below it.
        set_side(band, left_row, -edge.sign, vertex.negative_gradient)
    set_side(band, entering, ON_FIT, vertex.negative_gradient)
    vertex.members[edge.leaving] = entering
    for j in range(len(x)):
        x[j] = band.columns[j, entering]
    pivot(vertex.edges, edge.leaving, x)


@inlined_step
def _average_reach(past: float, latest: float) -> float:
    """Return the exponential moving average, which starts at its first value."""
    if past == _UNKNOWN_REACH:
        return latest
    return _PAST_WEIGHT * past + _LATEST_WEIGHT * latest
