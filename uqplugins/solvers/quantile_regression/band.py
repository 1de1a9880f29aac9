"""Run the simplex on one band of rows: to a certified optimum, or roughly on a thinned band.

A *band* holds the rows near the fit, copied from a wider *pool*. The other rows are assumed to
keep their sides of the fit; the caller checks that afterwards. The simplex moves a *vertex*, the
fit through as many rows (its *members*) as there are terms. It works on *jittered* outputs,
perturbed so that none tie.

The vertex's *edges* are the directions in which the fit leaves one member and keeps the others.
The *gradient* is that of the pinball loss, with the members counted as above the fit. At a start,
the members are `PLACEHOLDER`s, which are no rows. A row's *side* is the sign of its residual.
A ``kernel_step`` is compiled into its callers, and works in place on arrays allocated beforehand.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import kernel_step
from uqplugins.solvers.quantile_regression.rows import ABOVE, ON_FIT, Rows, empty_rows, multiply
from uqplugins.solvers.quantile_regression.simplex import (
    NO_EDGE,
    Scratch,
    descend,
    empty_scratch,
    steepest_edge,
)
from uqplugins.solvers.quantile_regression.vectors import copy_into, dot
from uqplugins.solvers.quantile_regression.vertex import (
    PLACEHOLDER,
    Vertex,
    fit_members,
    placeholder_vertex,
    recompute_edges,
    set_side,
)

# The loss's slope is a sum over all rows, so the rounding that counts as no slope grows with them.
_SLOPE_ROUNDING = 1e-14  # Per row.
_EXTRA_ROWS = 100  # They keep the tolerance of a tiny regression above its other rounding errors.
_MOST_RESTARTS = 3  # Of the simplex, when exact edges show that it stopped early.


class Workspace(NamedTuple):
    """What one thread needs to solve bands."""

    band: Rows
    scratch: Scratch
    backup: Vertex  # The vertex as it was before the band was cut, numbered as in the pool.
    tolerance: float  # The slope of the loss, per unit of distance, that counts as none.
    radius: Floats  # One number: how far from the fit the last band reached, to guess the next.
    inflation: Floats  # One number: the factor by which recent failures widen the next band.


def empty_workspace(terms: int, row_count: int) -> Workspace:
    """Allocate the workspace for a regression of ``row_count`` rows."""
    return Workspace(
        band=empty_rows(terms, row_count),
        scratch=empty_scratch(terms, row_count),
        backup=placeholder_vertex(np.empty(terms), np.empty(terms)),
        tolerance=_SLOPE_ROUNDING * (row_count + _EXTRA_ROWS),
        radius=np.zeros(1),
        inflation=np.ones(1),
    )


@kernel_step
def solve_band(work: Workspace, size: int, vertex: Vertex, exact_fit: Floats) -> bool:
    """Move ``vertex`` to the optimum of the band's ``size`` rows; return whether that succeeded.

    The optimum must still hold after its edges are recomputed from the data. ``exact_fit`` then
    gets the coefficients of the fit through the same members, at their outputs without jitter.
    """
    band = work.band
    for _ in range(_MOST_RESTARTS):
        if not descend(band, size, vertex, work.scratch, work.tolerance):
            return False
        recompute_edges(band, vertex, work.scratch.matrix)
        fit_members(band, band.jittered, vertex, vertex.coefficients)
        if steepest_edge(vertex, work.tolerance).leaving == NO_EDGE:
            copy_into(exact_fit, vertex.coefficients)
            fit_members(band, band.exact, vertex, exact_fit)
            return np.isfinite(dot(vertex.coefficients, vertex.coefficients))
    return False


@kernel_step
def solve_thinned(work: Workspace, size: int, every: int, vertex: Vertex, pool: Rows) -> bool:
    """Move ``vertex`` near the optimum, on a band that kept only one row in ``every``.

    Each row that changes side stands for ``every`` rows, which comes to the same as dividing the
    gradient by ``every``. That gradient is exact at the start, so only its changes are sampled.

    On success the members are rows of the ``pool``. Its other rows are still on their old sides,
    with the gradient to match, for the caller to correct.
    """
    negative_gradient = vertex.negative_gradient
    for j in range(len(negative_gradient)):
        negative_gradient[j] /= every
    if not descend(work.band, size, vertex, work.scratch, work.tolerance):
        return False
    # Keep only the new vertex. Go back to the exact gradient, and exchange the members in it.
    copy_into(negative_gradient, work.backup.negative_gradient)
    for old_member in work.backup.members:
        if old_member != PLACEHOLDER:
            pool.side[old_member] = ABOVE  # As the gradient counts it already.
    for k in range(len(vertex.members)):
        vertex.members[k] = work.band.source_row[vertex.members[k]]
        set_side(pool, vertex.members[k], ON_FIT, negative_gradient)
    return True


@kernel_step
def duality_gap(band: Rows, size: int, exact_fit: Floats) -> float:
    """Return a bound on how far the band's loss at ``exact_fit`` is above the least possible.

    The dual solution depends on the rows' sides and not on their outputs, so it stays feasible
    when the jitter is taken off. The loss then exceeds the dual's value by the sum of |residual|
    over the rows whose exact output lies on the other side.
    """
    fitted = band.rate  # Borrowed as work space.
    multiply(band.columns, size, exact_fit, fitted)
    gap = 0.0
    for i in range(size):
        gap += max(band.side[i] * (fitted[i] - band.exact[i]), 0.0)
    return gap
