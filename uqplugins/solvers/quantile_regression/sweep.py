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

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel
from uqplugins.solvers.quantile_regression.band import Workspace, empty_workspace
from uqplugins.solvers.quantile_regression.level import MOST_ATTEMPTS, solve_level
from uqplugins.solvers.quantile_regression.path import SPEED_JUMP, Path, empty_path
from uqplugins.solvers.quantile_regression.rows import (
    ABOVE,
    BELOW,
    Rows,
    empty_rows,
    multiply,
    update_residuals,
)
from uqplugins.solvers.quantile_regression.screening import cut, merge
from uqplugins.solvers.quantile_regression.tube import Tube, in_tube, largest_pool, plan_tube
from uqplugins.solvers.quantile_regression.vectors import (
    add_multiple,
    copy_into,
    dot,
    squared_distance,
)
from uqplugins.solvers.quantile_regression.vertex import Vertex, correct_sides, placeholder_vertex

# With k levels in stretches of s, cutting pools takes k / s passes over the rows. Checking a pool
# of about s / k of them at every level takes s more. The sum is least where s is near sqrt(k).
_STRETCH_FACTOR = 1.4  # Empirical, like the rest: they affect only the speed.
_SHORTEST_STRETCH = 2

# Factors on the margin of the next pool, by how far the last one lasted.
_AFTER_SUCCESS = 0.7
_AFTER_SOME_LEVELS = 1.3
_AFTER_NO_LEVEL = 8.0


def sweep(rows: Rows, start: Floats, levels: Floats, stop: Ints) -> Path:
    """Solve ``levels`` in turn, from rough coefficients ``start``; return the fits and their gaps.

    The regressors of ``rows`` are whitened. Its sides, residuals, rates and distances are
    overwritten. After a failure, or once ``stop[0]`` is set, the levels left keep infinite gaps.
    """
    terms, count = rows.columns.shape
    vertex = _starting_vertex(rows, start, levels[0])
    path = empty_path(rows.columns, levels, stop)
    work = empty_workspace(terms, count)
    pool = empty_rows(terms, largest_pool(count) + terms)
    longest = max(_SHORTEST_STRETCH, round(_STRETCH_FACTOR * np.sqrt(len(levels))))
    inflation = 1.0  # The factor on the pool's margin.
    for _ in range(len(levels) * MOST_ATTEMPTS):  # Only a guard against an endless loop.
        first = int(path.solved[0])
        if first == len(levels) or stop[0]:
            break
        # Early stretches are short, as the forecast has little past to go on.
        length = min(longest, first + _SHORTEST_STRETCH)
        end = min(first + length, len(levels))
        tube = plan_tube(rows, vertex.coefficients, path, end, inflation)
        if tube.radius == np.inf:  # No pool is worth cutting.
            succeeded = _solve_stretch(rows, count, tube, vertex, path, end, work)
            if not succeeded:
                break  # There are no more rows to add.
        else:
            # The pool takes every row whose distance is within the radius. Its sides then go back
            # to `rows`, where any that a fit outside the tube has crossed are put right.
            size = cut(rows, count, tube.radius, every=1, members=vertex.members, subset=pool)
            succeeded = _solve_stretch(pool, size, tube, vertex, path, end, work)
            merge(pool, size, vertex.members, rows)
            correct_sides(rows, count, vertex)
        if succeeded:
            inflation = max(1.0, inflation * _AFTER_SUCCESS)
        elif path.solved[0] > first:
            inflation *= _AFTER_SOME_LEVELS
        else:
            inflation *= _AFTER_NO_LEVEL
    return path


def _starting_vertex(rows: Rows, start: Floats, level: float) -> Vertex:
    """Put every row on its side of the fit ``start``, and return a vertex there, on no row."""
    update_residuals(rows, len(rows.side), start)
    is_below = rows.residual < 0
    rows.side[:] = np.where(is_below, BELOW, ABOVE)
    pinball_slopes = np.where(is_below, level - 1, level)
    return placeholder_vertex(start.copy(), negative_gradient=rows.columns @ pinball_slopes)


@array_kernel
def _solve_stretch(
    pool: Rows, count: int, tube: Tube, vertex: Vertex, path: Path, end: int, work: Workspace
) -> bool:
    """Solve the unsolved levels before number ``end``, and record them in ``path``.

    Returns False if a level fails on the pool's ``count`` rows, if its fit leaves the tube, or on
    a request to stop. It also ends early, with True, when the fit's speed belies the forecast,
    so that the next stretch makes a new one.
    """
    multiply(pool.columns, count, tube.velocity, pool.rate)
    speed = np.sqrt(dot(tube.velocity, tube.velocity))
    for at in range(path.solved[0], end):
        gap = solve_level(pool, count, vertex, path, at, work)
        if gap == np.inf or not in_tube(vertex.coefficients, tube) or path.stop[0]:
            return False
        copy_into(path.jittered_fits[at], vertex.coefficients)
        path.gaps[at] = gap
        path.solved[0] = at + 1

        # The level τ enters the negative gradient only through its term τ Σ x_i.
        following = min(at + 1, len(path.levels) - 1)
        level_change = path.levels[following] - path.levels[at]
        add_multiple(vertex.negative_gradient, level_change, path.row_sum)

        previous = max(at - 1, 0)
        moved = np.sqrt(squared_distance(path.jittered_fits[at], path.jittered_fits[previous]))
        expected = speed * abs(path.scores[at] - path.scores[previous])
        if not expected / SPEED_JUMP <= moved <= expected * SPEED_JUMP:
            break
    return True
