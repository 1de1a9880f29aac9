"""A vertex of quantile regression's linear program: a fit through as many rows as it has terms.

Those rows are its *members* (the basic observations). *Edge* k is the direction d_k in which the
fit rises by one at member k and stays on the others: x_j·d_k is 1 if j = k, and else 0. So the
edges are the columns of the inverse of the members' matrix.

At level τ, with the members counted as above the fit, the pinball loss has the negative gradient

    g = τ Σ_{all rows} x_i - Σ_{rows below the fit} x_i.

It is updated whenever a row changes *side*: +1 above the fit, -1 below it, and 0 for a member.
Rows far from the fit act through this sum alone. Row i has x_i in ``rows.columns[:, i]``.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import inlined_step, kernel_step
from uqplugins.solvers.lanes import aligned_empty
from uqplugins.solvers.quantile_regression.rows import ABOVE, BELOW, Rows, update_residuals
from uqplugins.solvers.vectors import add_multiple, copy_into, dot

PLACEHOLDER = -1  # A member that is no row: it pins one coefficient of a start, and has no loss.
_ROUNDING = 1e-13  # The error of a residual, relative to the sizes of its row and of the fit.
_REFINEMENTS = 2  # The first pass solves the system, and the second removes its rounding.


class Vertex(NamedTuple):
    """A fit through ``terms`` rows. Kernels change its arrays in place."""

    members: Ints  # (terms,): positions among the rows in use, or `PLACEHOLDER`.
    edges: Floats  # (terms, terms): row k is d_k.
    coefficients: Floats  # β
    negative_gradient: Floats  # g


def placeholder_vertex(coefficients: Floats, negative_gradient: Floats) -> Vertex:
    """Return a vertex to start from, with no real member and the axes as its edges."""
    terms = len(coefficients)
    edges = aligned_empty((terms, terms))
    edges[:] = np.eye(terms)
    return Vertex(np.full(terms, PLACEHOLDER), edges, coefficients, negative_gradient)


def starting_vertex(rows: Rows, start: Floats, level: float) -> Vertex:
    """Put every row on its side of the fit ``start``, and return a vertex there, on no row."""
    count = len(rows.exact)
    residual = np.subtract(rows.jittered, start @ rows.columns, out=rows.residual[:count])
    is_below = (residual < 0).astype(float)
    rows.side[:count] = ABOVE + (BELOW - ABOVE) * is_below
    return placeholder_vertex(start.copy(), negative_gradient=rows.columns @ (level - is_below))


@kernel_step
def copy_vertex(source: Vertex, copy: Vertex) -> None:
    """Overwrite ``copy`` with ``source``."""
    terms = len(source.members)
    for k in range(terms):
        copy.members[k] = source.members[k]
        for j in range(terms):
            copy.edges[k, j] = source.edges[k, j]
    copy_into(copy.coefficients, source.coefficients)
    copy_into(copy.negative_gradient, source.negative_gradient)


@inlined_step
def set_side(rows: Rows, i: int, side: float, negative_gradient: Floats) -> None:
    """Put row ``i`` on a ``side``, and keep the sum over the rows below, in g, up to date."""
    was_below = rows.side[i] == BELOW
    is_below = side == BELOW
    rows.side[i] = side
    if was_below != is_below:
        sign = 1.0 if was_below else -1.0
        for j in range(len(negative_gradient)):
            negative_gradient[j] += sign * rows.columns[j, i]


@kernel_step
def correct_sides(rows: Rows, count: int, vertex: Vertex) -> int:
    """Recompute the residuals, and move the rows that are on the wrong side; return how many.

    Only the first ``count`` rows are in use. Each residual is judged relative to ``|x_i|``.
    """
    update_residuals(rows, count, vertex.coefficients)
    side = rows.side
    residual = rows.residual
    inverse_norm = rows.inverse_norm
    # A row that is on the wrong side by no more than rounding stays where it is.
    slack = _ROUNDING * np.sqrt(1.0 + dot(vertex.coefficients, vertex.coefficients))
    # Usually none is misplaced, and a loop that only counts is vectorised.
    misplaced = 0
    for i in range(count):
        if side[i] * residual[i] * inverse_norm[i] < -slack:
            misplaced += 1
    if misplaced > 0:
        for i in range(count):
            if side[i] * residual[i] * inverse_norm[i] < -slack:
                set_side(rows, i, -side[i], vertex.negative_gradient)
    return misplaced


@inlined_step
def pivot(edges: Floats, leaving: int, x: Floats) -> None:
    """Update the edges when the row ``x`` replaces member ``leaving``.

    With l for ``leaving``: d_l ← d_l / (x·d_l), and then d_k ← d_k - (x·d_k) d_l for the others.
    """
    edge = edges[leaving]
    scale = 1.0 / dot(edge, x)
    for j in range(len(edge)):
        edge[j] *= scale
    for k in range(len(edge)):
        if k != leaving:
            add_multiple(edges[k], -dot(edges[k], x), edge)


@kernel_step
def edge_error(rows: Rows, vertex: Vertex, rises: Floats, probe: Floats) -> float:
    """Return the worst error with which ``probe = Σ c_k d_k`` raises member k's fit by c_k.

    The c_k are the ``rises``. With equal ones the probe would be the intercept, however wrong each
    edge. An error that is not a number comes as infinity.
    """
    terms = len(probe)
    for j in range(terms):
        probe[j] = 0.0
    for k in range(terms):
        add_multiple(probe, rises[k], vertex.edges[k])
    worst = 0.0
    for k in range(terms):
        error = -rises[k]
        for j in range(terms):
            error += rows.columns[j, vertex.members[k]] * probe[j]
        if not abs(error) <= worst:
            worst = abs(error) if abs(error) < np.inf else np.inf
    return worst


@kernel_step
def recompute_edges(rows: Rows, vertex: Vertex, matrix: Floats) -> None:
    """Invert the members' matrix afresh, which sheds the rounding that pivots have piled up.

    Gauss-Jordan elimination with partial pivoting turns ``[matrix | I]`` into ``[I | edges]``.
    ``matrix`` (terms, terms) is work space, whose column k starts as member k's x.
    """
    edges = vertex.edges
    terms = len(edges)
    for j in range(terms):
        for k in range(terms):
            matrix[j, k] = rows.columns[j, vertex.members[k]]
            edges[j, k] = 1.0 if j == k else 0.0
    for k in range(terms):
        largest = k
        for j in range(k + 1, terms):
            if abs(matrix[j, k]) > abs(matrix[largest, k]):
                largest = j
        scale = 1.0 / matrix[largest, k]
        _swap_and_scale(matrix, k, largest, scale)
        _swap_and_scale(edges, k, largest, scale)
        for j in range(terms):
            if j != k:
                factor = -matrix[j, k]
                add_multiple(matrix[j], factor, matrix[k])
                add_multiple(edges[j], factor, edges[k])


@kernel_step
def _swap_and_scale(table: Floats, k: int, other: int, scale: float) -> None:
    """Exchange rows ``k`` and ``other``, and multiply the new row ``k`` by ``scale``."""
    for j in range(table.shape[1]):
        moved = table[other, j]
        table[other, j] = table[k, j]
        table[k, j] = moved * scale


@kernel_step
def fit_members(rows: Rows, y: Floats, vertex: Vertex, coefficients: Floats) -> None:
    """Correct ``coefficients``, in place, until their fit equals ``y`` at every member.

    Adding ``residual * d_k`` removes the residual of member k, and changes no other member's.
    """
    for _ in range(_REFINEMENTS):
        for k, member in enumerate(vertex.members):
            residual = y[member]
            for j in range(len(coefficients)):
                residual -= rows.columns[j, member] * coefficients[j]
            add_multiple(coefficients, residual, vertex.edges[k])
