"""Solve one level in a band of rows, and check the solution against the whole pool."""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel
from uqplugins.solvers.quantile_regression import bands, simplex
from uqplugins.solvers.quantile_regression.bands import Rows
from uqplugins.solvers.quantile_regression.simplex import Scratch, Vertex

WIDENINGS = 40  # A margin doubled this often holds every row.
_ROUNDING = 1e-13  # Of a residual, relative to the sizes of its row and of the fit.
_FLAT = 1e-14  # The slope of the loss, per row and unit distance, that counts as none.


class Path(NamedTuple):
    """The levels of one sweep, in the order visited, and what was found at each."""

    levels: Floats
    clock: Floats  # Their normal scores, along which fits move at a steadier pace.
    trail: Floats  # The fits to the jittered outputs.
    points: Floats  # The fits to the exact ones.
    gaps: Floats  # Duality gaps on the exact outputs; infinite until a level is solved.
    total: Floats  # The sum of all rows.
    rows: int
    stop: Ints  # Set by another thread to end the sweep.


class Workspace(NamedTuple):
    """What one thread overwrites as it goes."""

    band: Rows
    scratch: Scratch
    backup: Vertex
    radius: Floats  # One number: the band's last radius.
    caution: Floats  # One number: the factor that recent failures have put on the band's margin.


@array_kernel
def realign(rows: Rows, count: int, vertex: Vertex) -> int:
    """Put each row on the side that its residual says; return how many had to move."""
    bands.update_residuals(rows, count, vertex.point)
    side, residual, inverse_norm = rows.side, rows.residual, rows.inverse_norm
    slack = _ROUNDING * np.sqrt(1.0 + simplex.dot(vertex.point, vertex.point))
    misplaced = 0
    for i in range(count):
        misplaced += side[i] * residual[i] * inverse_norm[i] < -slack
    for i in range(count if misplaced else 0):
        if side[i] * residual[i] * inverse_norm[i] < -slack:
            simplex.set_side(rows, i, -side[i], vertex.pull)
    return misplaced


@array_kernel
def duality_gap(band: Rows, size: int, point: Floats) -> float:
    """Return the loss that ``point`` owes to exact outputs that fall on the other side."""
    bands.project(band.columns, size, point, band.rate)
    gap = 0.0
    for i in range(size):
        gap += max(band.side[i] * (band.rate[i] - band.exact[i]), 0.0)
    return gap


@array_kernel
def solve_band(size: int, vertex: Vertex, path: Path, at: int, work: Workspace) -> bool:
    """Find the band's optimum, certify it afresh, and record its fit to the exact outputs."""
    band, scratch, tolerance = work.band, work.scratch, _FLAT * (path.rows + 100)
    for _ in range(3):
        if not simplex.descend(band, size, vertex, scratch, tolerance):
            break
        simplex.refactor(band, vertex, scratch)
        simplex.interpolate(band, band.target, vertex, vertex.point)
        simplex.price_edges(vertex, scratch)
        if simplex.choose_leaving(vertex, scratch, tolerance)[0] < 0:
            for j in range(len(vertex.point)):
                path.points[at, j] = vertex.point[j]
            simplex.interpolate(band, band.exact, vertex, path.points[at])
            return np.isfinite(simplex.dot(vertex.point, vertex.point))
    return False


@array_kernel
def solve_thinned(
    pool: Rows, size: int, every: int, vertex: Vertex, path: Path, work: Workspace
) -> bool:
    """Move near the optimum of a band that stands for ``every`` times as many rows.

    The pull is exact at the start, so only the changes of side are sampled.
    """
    for j in range(len(vertex.pull)):
        vertex.pull[j] /= every
    if not simplex.descend(work.band, size, vertex, work.scratch, _FLAT * (path.rows + 100)):
        return False
    for k, member in enumerate(work.backup.members):
        vertex.pull[k] = work.backup.pull[k]
        if member != simplex.FREE:
            pool.side[member] = 1.0
    for k, member in enumerate(vertex.members):
        vertex.members[k] = work.band.origin[member]
        simplex.set_side(pool, vertex.members[k], 0.0, vertex.pull)
    return True


@array_kernel
def solve_level(
    pool: Rows, count: int, vertex: Vertex, path: Path, at: int, work: Workspace
) -> float:
    """Move ``vertex`` to the pool's optimum; return its duality gap, infinite on failure."""
    band, terms, before = work.band, len(vertex.point), max(at - 1, 0)
    step, caution = path.clock[at] - path.clock[before], work.caution[0]
    # The rows that cross between two levels push the fit about like a random walk.
    crossing = path.rows * abs(path.levels[at] - path.levels[before]) if at else path.rows
    usual = 3.5 * (np.sqrt(terms * crossing) + terms) + 8.0
    margin = caution * (usual + 0.3 * crossing) if at else count
    rough_attempts = 3 if at == 0 else int(caution == 1.0)  # Thinning misleads near ties.
    for attempt in range(WIDENINGS):
        met = bands.measure_distances(pool, count, step)
        if met > 4 * crossing + usual:  # A stale velocity runs through a cluster of ties.
            step, margin = 0.0, margin + 2 * crossing
            met = bands.measure_distances(pool, count, step)
        wanted, every = min(met + margin, count), 1
        if attempt < rough_attempts and wanted > max(4 * usual, count / terms):
            every = max(int(wanted / usual / 1.5), 3)
        work.radius[0] = bands.find_radius(pool.distance, count, met, margin, work.radius[0])
        simplex.copy_vertex(vertex, work.backup)
        size = bands.cut(pool, count, work.radius[0], every, vertex.members, band)
        if every > 1 and solve_thinned(pool, size, every, vertex, path, work):
            changes = realign(pool, count, vertex)
            step, margin = 0.0, max(usual, 4 * np.sqrt(terms * every * changes))
        elif every == 1 and solve_band(size, vertex, path, at, work):
            bands.merge(band, size, vertex.members, pool)
            if realign(pool, count, vertex) == 0:
                work.caution[0] = min(max(1.0, 0.9 * caution), 4.0)
                return duality_gap(band, size, path.points[at])
            step, margin, caution = 0.0, margin * (2.0 if attempt else 1.0), 1.2 * caution
        else:
            simplex.copy_vertex(work.backup, vertex)
            if size == count:
                break
            margin, caution = 4.0 * size * every, 1.5 * caution
        if path.stop[0]:
            break
    return np.inf
