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
from uqplugins.solvers.quantile_regression.rows import (
    ABOVE,
    ON_FIT,
    Coarse,
    Rows,
    empty_coarse,
    empty_rows,
    multiply,
)
from uqplugins.solvers.quantile_regression.simplex import (
    Scratch,
    descend,
    empty_scratch,
)
from uqplugins.solvers.quantile_regression.vertex import (
    PLACEHOLDER,
    Vertex,
    edge_error,
    fit_members,
    placeholder_vertex,
    recompute_edges,
    set_side,
)
from uqplugins.solvers.vectors import copy_into, dot

_SINGULAR = 1e-4  # An error of edges that have just been recomputed.


class Workspace(NamedTuple):
    """What one thread needs to solve bands."""

    band: Rows
    coarse: Coarse
    scratch: Scratch
    backup: Vertex  # The vertex as it was before the band was cut, numbered as in the pool.
    radius: Floats  # One number: how far from the fit the last band reached, to guess the next.
    inflation: Floats  # One number: the factor by which recent failures widen the next band.


def empty_workspace(terms: int, row_count: int) -> Workspace:
    """Allocate the workspace for a regression of ``row_count`` rows."""
    return Workspace(
        band=empty_rows(terms, row_count),
        coarse=empty_coarse(terms, row_count),
        scratch=empty_scratch(terms, row_count),
        backup=placeholder_vertex(np.empty(terms), np.empty(terms)),
        radius=np.zeros(1),
        inflation=np.ones(1),
    )


@kernel_step
def descend_band(work: Workspace, size: int, every: int, vertex: Vertex, is_coarse: bool) -> bool:
    """Pivot to the optimum of the band's ``size`` rows; return False if it lies beyond them.

    In a band that kept one row in ``every``, each row that changes side stands for that many. That
    comes to the same as dividing the gradient, which is exact at the start, by ``every``.
    """
    terms = len(vertex.members)
    for j in range(terms):
        vertex.negative_gradient[j] /= every
    if is_coarse:
        for j in range(terms):
            copy_into(work.coarse.columns[j, :size], work.band.columns[j])
    return descend(work.band, size, vertex, work.scratch, work.coarse, is_coarse)


@kernel_step
def settle(band: Rows, vertex: Vertex, scratch: Scratch, exact_fit: Floats) -> bool:
    """Shed the rounding of a descent's pivots; return False if its members are no vertex at all.

    ``exact_fit`` gets the fit through the same members, at their outputs without jitter.
    """
    if edge_error(band, vertex, scratch.rises, scratch.direction) > scratch.tolerance:
        recompute_edges(band, vertex, scratch.matrix)
        if edge_error(band, vertex, scratch.rises, scratch.direction) > _SINGULAR:
            return False
    fit_members(band, band.jittered, vertex, vertex.coefficients)
    copy_into(exact_fit, vertex.coefficients)
    fit_members(band, band.exact, vertex, exact_fit)
    return np.isfinite(dot(vertex.coefficients, vertex.coefficients))


@kernel_step
def leave_thinned(band: Rows, vertex: Vertex, before: Vertex, pool: Rows) -> None:
    """Carry the optimum of a thinned band to the ``pool``, whose vertex it was ``before``.

    The pool's other rows stay on their old sides, with the gradient to match.
    """
    negative_gradient = vertex.negative_gradient
    copy_into(negative_gradient, before.negative_gradient)
    for old_member in before.members:
        if old_member != PLACEHOLDER:
            pool.side[old_member] = ABOVE  # As the gradient counts it already.
    for k in range(len(vertex.members)):
        vertex.members[k] = band.source_row[vertex.members[k]]
        set_side(pool, vertex.members[k], ON_FIT, negative_gradient)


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
