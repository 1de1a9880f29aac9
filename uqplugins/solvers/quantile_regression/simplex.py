"""Long-step simplex pivots for quantile regression, inside a band of rows.

A vertex is a fit through ``p`` rows. Along edge ``k`` the fit rises by one at member ``k`` and
stays on the other members. With ``pull = level * sum(all rows) - sum(rows below the fit)``,
the loss changes at rate ``1 - pull @ edge`` going up and ``pull @ edge`` going down, so the
vertex is optimal when every ``pull @ edge`` lies in [0, 1]. That is the dual certificate.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel
from uqplugins.solvers.quantile_regression.bands import Rows, project

FREE = -1  # A member that is no row of the data: it holds a starting point, and leaves for free.


class Vertex(NamedTuple):
    """A fit through ``p`` rows."""

    members: Ints
    edges: Floats  # Row k is the direction of edge k: the inverse of the members' matrix.
    point: Floats
    pull: Floats


class Scratch(NamedTuple):
    """Work arrays of one thread."""

    duals: Floats
    lengths: Floats  # Squared lengths of the edges.
    direction: Floats
    row: Floats
    matrix: Floats
    times: Floats  # Steps at which the fit meets the rows ahead of it.
    crossed: Ints


def free_vertex(point: Floats, pull: Floats) -> Vertex:
    """Return a vertex that stands at any ``point``."""
    return Vertex(np.full(len(point), FREE), np.eye(len(point)), point, pull)


def empty_scratch(terms: int, capacity: int) -> Scratch:
    """Allocate the work arrays for bands of up to ``capacity`` rows."""
    duals, lengths, direction, row = np.empty((4, terms))
    times, crossed = np.empty(capacity + 1), np.empty(capacity + 1, np.int64)
    return Scratch(duals, lengths, direction, row, np.empty((terms, terms)), times, crossed)


@array_kernel
def copy_vertex(source: Vertex, copy: Vertex) -> None:
    """Overwrite ``copy`` with ``source``."""
    for k in range(len(source.point)):
        copy.members[k] = source.members[k]
        copy.point[k], copy.pull[k] = source.point[k], source.pull[k]
        for j in range(len(source.point)):
            copy.edges[k, j] = source.edges[k, j]


@array_kernel
def dot(left: Floats, right: Floats) -> float:
    """Return the scalar product."""
    total = 0.0
    for j in range(len(left)):
        total += left[j] * right[j]
    return total


@array_kernel
def add_multiple(vector: Floats, factor: float, other: Floats) -> None:
    """Add ``factor * other`` to ``vector``."""
    for j in range(len(vector)):
        vector[j] += factor * other[j]


@array_kernel
def set_side(rows: Rows, i: int, side: float, pull: Floats) -> None:
    """Move row ``i`` to a ``side`` of the fit, and keep ``pull`` in step."""
    change = int(rows.side[i] < 0.0) - int(side < 0.0)
    rows.side[i] = side
    if change:
        for j in range(len(pull)):
            pull[j] += change * rows.columns[j, i]


@array_kernel
def price_edges(vertex: Vertex, scratch: Scratch) -> None:
    """Compute every edge's dual value and squared length."""
    edges, pull = vertex.edges, vertex.pull
    for k in range(len(pull)):
        dual = length = 0.0
        for j in range(len(pull)):
            dual += edges[k, j] * pull[j]
            length += edges[k, j] * edges[k, j]
        scratch.duals[k], scratch.lengths[k] = dual, length


@array_kernel
def choose_leaving(vertex: Vertex, scratch: Scratch, tolerance: float) -> tuple[int, float, float]:
    """Return the steepest edge, its sense and the loss's rate of descent; -1 at the optimum."""
    best, sense, descent, steepest = -1, 0.0, 0.0, tolerance**2
    for k in range(len(vertex.members)):
        dual = scratch.duals[k]
        free = vertex.members[k] == FREE
        fall = abs(dual) if free else max(dual - 1.0, -dual, 0.0)
        steepness = fall**2 / scratch.lengths[k] + (2 * tolerance**2 if free else 0.0)
        if steepness > steepest:
            best, sense, descent, steepest = k, 1.0 if dual > 0.0 else -1.0, fall, steepness
    return best, sense, descent


@array_kernel
def collect_crossings(band: Rows, size: int, horizon: float, scratch: Scratch) -> tuple[int, float]:
    """List the rows met before step ``horizon``; return their number and the slope they add."""
    side, residual, rate, crossed = band.side, band.residual, band.rate, scratch.crossed
    found = 0
    for i in range(size):
        crossed[np.uint64(found)] = i
        found += side[i] * (horizon * rate[i] - residual[i]) > 0.0
    kept, slope = 0, 0.0
    for position in range(found):
        i = crossed[position]
        if side[i] * rate[i] > 0.0:  # Rounding may leave a receding row on the wrong side.
            crossed[kept], scratch.times[kept] = i, residual[i] / rate[i]
            kept, slope = kept + 1, slope + abs(rate[i])
    return kept, slope


@array_kernel
def weighted_select(scratch: Scratch, count: int, rate: Floats, descent: float) -> int:
    """Find the crossing at which the loss stops falling, and put the earlier ones before it."""
    times, crossed = scratch.times, scratch.crossed
    low, high = 0, count - 1
    while low < high:  # Each pass settles at least the splitting element.
        middle = (low + high) // 2
        times[middle], times[high] = times[high], times[middle]
        crossed[middle], crossed[high] = crossed[high], crossed[middle]
        split, slope, limit = low, 0.0, times[high]
        for i in range(low, high + 1):
            earlier = times[i] < limit
            slope += abs(rate[crossed[i]]) * earlier
            times[i], times[split] = times[split], times[i]
            crossed[i], crossed[split] = crossed[split], crossed[i]
            split += earlier
        if split > low and slope >= descent:
            high = split - 1
            continue
        descent -= slope + abs(rate[crossed[split]])
        if descent <= 0.0 or split == high:
            return split
        low = split + 1
    return low


@array_kernel
def line_search(band: Rows, size: int, descent: float, horizon: float, scratch: Scratch) -> int:
    """Return how many rows to cross before the entering one, or -1 if the band runs out."""
    for widening in (1.0, 4.0, 32.0, 1e3, 1e100):
        count, slope = collect_crossings(band, size, horizon * widening, scratch)
        if count > 0 and slope >= descent:
            return weighted_select(scratch, count, band.rate, descent)
    return -1


@array_kernel
def pivot(edges: Floats, leaving: int, row: Floats) -> None:
    """Update the edges, by rank one, when ``row`` replaces member ``leaving``."""
    edge = edges[leaving]
    scale = 1.0 / dot(edge, row)
    for j in range(len(edge)):
        edge[j] *= scale
    for k in range(len(edge)):
        if k != leaving:
            add_multiple(edges[k], -dot(edges[k], row), edge)


@array_kernel
def descend(band: Rows, size: int, vertex: Vertex, scratch: Scratch, tolerance: float) -> bool:
    """Pivot to the optimum of the band; return False if the band is too narrow to hold it."""
    terms, direction = len(vertex.point), scratch.direction
    reach = 1e100  # The typical distance moved for a unit of slope.
    for _ in range(200 + 50 * terms):
        price_edges(vertex, scratch)
        leaving, sense, descent = choose_leaving(vertex, scratch, tolerance)
        if leaving < 0:
            return True
        for j in range(terms):
            direction[j] = sense * vertex.edges[leaving, j]
        project(band.columns, size, direction, band.rate)
        length = np.sqrt(scratch.lengths[leaving])
        slope = descent / length + 1.0
        passed = line_search(band, size, descent, 2.5 * reach * slope / length, scratch)
        if passed < 0:
            return False
        entering, step = scratch.crossed[passed], scratch.times[passed]
        moved = abs(step) * length / slope
        reach = moved if reach == 1e100 else 0.7 * reach + 0.3 * moved
        add_multiple(vertex.point, step, direction)
        add_multiple(band.residual[:size], -step, band.rate)
        for i in scratch.crossed[:passed]:
            set_side(band, i, -band.side[i], vertex.pull)
        if vertex.members[leaving] != FREE:
            set_side(band, vertex.members[leaving], -sense, vertex.pull)
        set_side(band, entering, 0.0, vertex.pull)
        vertex.members[leaving] = entering
        for j in range(terms):
            scratch.row[j] = band.columns[j, entering]
        pivot(vertex.edges, leaving, scratch.row)
    return False


@array_kernel
def refactor(rows: Rows, vertex: Vertex, scratch: Scratch) -> None:
    """Invert the members' matrix afresh, by Gauss-Jordan, to shed the updates' rounding."""
    matrix, edges, terms = scratch.matrix, vertex.edges, len(vertex.point)
    for j in range(terms):
        for k in range(terms):
            matrix[j, k], edges[j, k] = rows.columns[j, vertex.members[k]], int(j == k)
    for k in range(terms):
        largest = k
        for j in range(k + 1, terms):
            if abs(matrix[j, k]) > abs(matrix[largest, k]):
                largest = j
        scale = 1.0 / matrix[largest, k]
        for j in range(terms):
            matrix[largest, j], matrix[k, j] = matrix[k, j], matrix[largest, j] * scale
            edges[largest, j], edges[k, j] = edges[k, j], edges[largest, j] * scale
        for j in range(terms):
            if j != k:
                factor = -matrix[j, k]
                add_multiple(matrix[j], factor, matrix[k])
                add_multiple(edges[j], factor, edges[k])


@array_kernel
def interpolate(rows: Rows, values: Floats, vertex: Vertex, point: Floats) -> None:
    """Correct ``point`` until its fit takes ``values`` at the vertex's members."""
    for _ in range(2):
        for k, member in enumerate(vertex.members):
            miss = values[member]
            for j in range(len(point)):
                miss -= rows.columns[j, member] * point[j]
            add_multiple(point, miss, vertex.edges[k])
