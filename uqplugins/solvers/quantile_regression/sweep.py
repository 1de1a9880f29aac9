"""Follow the optimal vertex from one level to the next.

Each level is solved in a band of rows and checked against a wider pool. The rows outside the
pool need no check while the fit stays in a tube around its predicted path (see `bands`).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel
from uqplugins.solvers.quantile_regression import bands, simplex
from uqplugins.solvers.quantile_regression.bands import Rows
from uqplugins.solvers.quantile_regression.level import (
    WIDENINGS,
    Path,
    Workspace,
    realign,
    solve_level,
)
from uqplugins.solvers.quantile_regression.simplex import Vertex

_SURPRISE = 1e3  # A change of pace this large means that the fit met or left a cluster of ties.


class Tube(NamedTuple):
    """The fits within ``radius`` of ``centre + t * velocity``, for ``t`` from 0 to ``span``."""

    centre: Floats
    velocity: Floats
    span: float
    radius: float


@array_kernel
def in_tube(point: Floats, tube: Tube) -> bool:
    """Tell whether the rows left out of the pool are sure to be on their sides."""
    along = 0.0
    for j in range(len(point)):
        along += (point[j] - tube.centre[j]) * tube.velocity[j]
    along /= simplex.dot(tube.velocity, tube.velocity) + 1e-300
    along = min(max(along, min(tube.span, 0.0)), max(tube.span, 0.0))
    squared = 0.0
    for j in range(len(point)):
        squared += (point[j] - tube.centre[j] - along * tube.velocity[j]) ** 2
    return squared <= tube.radius**2


@array_kernel
def advance(
    pool: Rows, count: int, tube: Tube, vertex: Vertex, path: Path, span: Ints, work: Workspace
) -> bool:
    """Solve the levels of ``span``, moving its start; return False if the pool falls short."""
    bands.project(pool.columns, count, tube.velocity, pool.rate)
    speed = np.sqrt(simplex.dot(tube.velocity, tube.velocity))
    for at in range(span[0], span[1]):
        gap = solve_level(pool, count, vertex, path, at, work)
        if gap == np.inf or not in_tube(vertex.point, tube) or path.stop[0]:
            return False
        path.gaps[at], span[0] = gap, at + 1
        following, before = min(at + 1, len(path.levels) - 1), max(at - 1, 0)
        simplex.add_multiple(vertex.pull, path.levels[following] - path.levels[at], path.total)
        moved = 0.0
        for j in range(len(vertex.point)):
            path.trail[at, j] = vertex.point[j]
            moved += (path.trail[at, j] - path.trail[before, j]) ** 2
        predicted = speed * abs(path.clock[at] - path.clock[before])
        if not predicted / _SURPRISE <= np.sqrt(moved) <= predicted * _SURPRISE:
            break
    return True


def sweep(rows: Rows, start: Floats, levels: Floats, stop: Ints) -> tuple[Floats, Floats]:
    """Solve ``levels`` in turn, from a rough ``start``; return the fits and their duality gaps.

    ``rows`` is whitened, and its sides, residuals, rates and distances are this sweep's own.
    """
    terms, count = rows.columns.shape
    bands.update_residuals(rows, count, start)
    rows.side[:] = np.where(rows.residual < 0, -1.0, 1.0)
    total = rows.columns.sum(axis=1)
    vertex = simplex.free_vertex(start.copy(), rows.columns @ (levels[0] - (rows.side < 0)))
    points, gaps = np.zeros((len(levels), terms)), np.full(len(levels), np.inf)
    path = Path(levels, special.ndtri(levels), points.copy(), points, gaps, total, count, stop)
    backup = simplex.free_vertex(np.empty(terms), np.empty(terms))
    scratch = simplex.empty_scratch(terms, count)
    work = Workspace(bands.empty_rows(terms, count), scratch, backup, np.zeros(1), np.ones(1))
    pool = bands.empty_rows(terms, count // 2 + terms)
    at, widening = 0, 1.0
    stride = max(2, round(1.4 * np.sqrt(len(levels))))
    for _ in range(len(levels) * WIDENINGS):
        if at == len(levels) or stop[0]:
            break
        span = np.array([at, min(at + min(stride, at + 2), len(levels))])
        tube = _plan_pool(rows, vertex, path, span, widening)
        if tube.radius == np.inf:
            served = advance(rows, count, tube, vertex, path, span, work)
            if not served:
                break  # Even all the rows gave no certificate.
        else:
            size = bands.cut(rows, count, tube.radius, 1, vertex.members, pool)
            served = advance(pool, size, tube, vertex, path, span, work)
            bands.merge(pool, size, vertex.members, rows)
            realign(rows, count, vertex)
        widening = max(1.0, widening * (0.7 if served else 1.3 if span[0] > at else 8.0))
        at = span[0]
    return points, gaps


def _plan_pool(rows: Rows, vertex: Vertex, path: Path, span: Ints, widening: float) -> Tube:
    """Predict the path over ``span``; an infinite radius means that a pool would not pay."""
    terms, count = rows.columns.shape
    last, end = max(span[0] - 1, 0), span[1] - 1
    velocity = _recent_velocity(path, max(last - (span[1] - span[0]), 0), last)
    tube = Tube(vertex.point.copy(), velocity, path.clock[end] - path.clock[last], np.inf)
    crossing = count * abs(path.levels[end] - path.levels[last])
    margin = widening * (3 * terms * np.sqrt(crossing) + 0.3 * crossing + 200)
    if span[0] == 0 or crossing + margin > count / 3:
        return tube
    bands.project(rows.columns, count, velocity, rows.rate)
    met = bands.measure_distances(rows, count, tube.span)
    guess = margin / count * np.sqrt(velocity @ velocity / terms)
    radius = bands.find_radius(rows.distance, count, met, margin, guess)
    size = bands.count_within(rows.distance, count, radius)
    return tube._replace(radius=radius) if size <= count // 2 else tube


def _recent_velocity(path: Path, first: int, last: int) -> Floats:
    moves = np.abs(path.trail[first + 1 : last + 1] - path.trail[first:last]).sum(axis=1)
    if moves.size:
        unlike = np.flatnonzero((moves > _SURPRISE * moves[-1]) | (_SURPRISE * moves < moves[-1]))
        first += unlike[-1] + 1 if unlike.size else 0
    if path.clock[last] == path.clock[first]:
        return path.total / path.rows  # A plain shift, until there is a past to learn from.
    return (path.trail[last] - path.trail[first]) / (path.clock[last] - path.clock[first])
