"""Solve quantile regressions at a monotone sequence of levels, a stretch of them at a time.

The simplex's current fit, its *vertex*, is carried from each level to the next. For each stretch,
its coefficients are forecast to stay in a *tube*, and the rows that the fit could then cross are
copied to a *pool*. The levels are solved on the pool alone. If a solution leaves the tube it is
not accepted, and a new stretch starts from it.

The tube surrounds a line along the *velocity*, dβ/dz in the level's normal score z. The pool's
*margin* is its rows beyond those that the line meets. The *path* records each level's fit, and its
duality *gap*, which bounds the excess loss. A row's *side* is the sign of its residual.

A vertex passes through as many rows as it has terms, its *members*. The simplex fits *jittered*
outputs, perturbed so that none tie. A row's *rate* is x_i·velocity, and its *distance* is how far
the coefficients must at least stray from the line for the fit to meet it.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import array_kernel, kernel_step
from uqplugins.solvers.quantile_regression.band import Workspace, empty_workspace
from uqplugins.solvers.quantile_regression.level import MOST_ATTEMPTS, solve_level
from uqplugins.solvers.quantile_regression.path import (
    SPEED_JUMP,
    Path,
    advance,
    move_to,
    recent_velocity,
)
from uqplugins.solvers.quantile_regression.rows import Rows, empty_rows, multiply
from uqplugins.solvers.quantile_regression.screening import cut, merge
from uqplugins.solvers.quantile_regression.tube import Tube, in_tube, largest_pool, plan_tube
from uqplugins.solvers.quantile_regression.vertex import Vertex, correct_sides
from uqplugins.solvers.vectors import copy_into, dot

# With k levels in stretches of s, cutting pools takes k / s passes over the rows. Checking a pool
# of about s / k of them at every level takes s more. The sum is least where s is near sqrt(k).
_STRETCH_FACTOR = 1.4  # Empirical, like the rest: they affect only the speed.
_SHORTEST_STRETCH = 2

# Factors on the margin of the next pool, by how far the last one lasted.
_AFTER_SUCCESS = 0.7
_AFTER_SOME_LEVELS = 1.3
_AFTER_NO_LEVEL = 8.0


def sweep(rows: Rows, vertex: Vertex, path: Path) -> None:
    """Solve the levels of ``path`` in turn, from a rough ``vertex``; the regressors are whitened.

    After a failure, or a request to stop, the levels left keep infinite gaps.
    """
    terms, count = rows.columns.shape
    pool = empty_rows(terms, largest_pool(count) + terms)
    start, velocity = np.empty((2, terms))
    _sweep(rows, vertex, path, empty_workspace(terms, count), pool, start, velocity)


@array_kernel
def _sweep(
    rows: Rows,
    vertex: Vertex,
    path: Path,
    work: Workspace,
    room: Rows,
    start: Floats,
    velocity: Floats,
) -> None:
    """Do the work of `sweep`, with ``room`` for a pool, and for its tube's two vectors."""
    count = path.row_count
    level_count = len(path.levels)
    longest = max(_SHORTEST_STRETCH, int(_STRETCH_FACTOR * np.sqrt(level_count)))
    inflation = 1.0  # The factor on the pool's margin.
    for _ in range(level_count * MOST_ATTEMPTS):  # Only a guard against an endless loop.
        first = path.solved[0]
        if first == level_count or path.stop[0]:
            break
        # Early stretches are short, as the forecast has little past to go on.
        end = min(first + min(longest, first + _SHORTEST_STRETCH), level_count)
        copy_into(start, vertex.coefficients)
        recent_velocity(path, end - first, velocity)  # It looks as many levels back as ahead.
        multiply(rows.columns, count, velocity, rows.rate)
        tube = plan_tube(rows, path, end, inflation, start, velocity)

        has_pool = tube.radius < np.inf
        pool = room if has_pool else rows
        size = count
        if has_pool:
            size = cut(rows, count, tube.radius, 1, vertex.members, pool)
            multiply(pool.columns, size, velocity, pool.rate)
        succeeded = _solve_stretch(pool, size, tube, vertex, path, end, work)
        if has_pool:  # Any rows that a fit outside the tube has crossed are put right.
            merge(pool, size, vertex.members, rows)
            correct_sides(rows, count, vertex)
        elif not succeeded:
            break  # There are no more rows to add.

        if succeeded:
            inflation = max(1.0, inflation * _AFTER_SUCCESS)
        elif path.solved[0] > first:
            inflation *= _AFTER_SOME_LEVELS
        else:
            inflation *= _AFTER_NO_LEVEL


@kernel_step
def _solve_stretch(
    pool: Rows, count: int, tube: Tube, vertex: Vertex, path: Path, end: int, work: Workspace
) -> bool:
    """Solve the unsolved levels before number ``end``, and record them in ``path``.

    Returns False if a level fails on the pool's ``count`` rows, if its fit leaves the tube, or on
    a request to stop. It also ends early, with True, when the fit's speed belies the forecast,
    so that the next stretch makes a new one.
    """
    speed = np.sqrt(dot(tube.velocity, tube.velocity))
    for at in range(path.solved[0], end):
        gap = solve_level(pool, count, vertex, path, at, work)
        if gap == np.inf or not in_tube(vertex.coefficients, tube) or path.stop[0]:
            return False
        advance(path, gap, vertex)
        expected = speed * abs(path.scores[at] - path.scores[max(at - 1, 0)])
        if not expected / SPEED_JUMP <= move_to(path, at) <= expected * SPEED_JUMP:
            break
    return True
