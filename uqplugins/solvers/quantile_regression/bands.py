"""Subsets of a regression's rows that lie near a moving fit.

The simplex only needs the rows whose residual may change sign. The same screening is used
twice: to cut a *pool* from all the rows, and a narrower *band* from the pool.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel

_BLOCK = 1024  # Rows whose partial sums stay in the first-level cache.


class Rows(NamedTuple):
    """Rows of a regression, stored by column so that loops over them vectorise."""

    columns: Floats  # (terms, capacity)
    target: Floats  # The output, jittered so that no two rows tie.
    exact: Floats  # The output itself.
    inverse_norm: Floats
    side: Floats  # +1 above the fit, -1 below it, 0 for the rows that it interpolates.
    origin: Ints  # Positions in the set that these rows were cut from.
    residual: Floats
    rate: Floats  # How fast the fit rises at each row, along the current direction.
    distance: Floats


def empty_rows(terms: int, capacity: int) -> Rows:
    """Allocate room for ``capacity`` rows."""
    capacity = capacity // 16 * 16 + 24  # An odd number of cache lines spreads the columns.
    target, exact, inverse_norm, side, residual, rate, distance = np.empty((7, capacity))
    origin = np.empty(capacity, np.int64)
    columns = np.empty((terms, capacity))
    return Rows(columns, target, exact, inverse_norm, side, origin, residual, rate, distance)


@array_kernel
def project(columns: Floats, count: int, vector: Floats, out: Floats) -> None:
    """Set ``out`` to the product of each of the first ``count`` rows with ``vector``."""
    terms = len(vector)
    for start in range(0, count, _BLOCK):
        block = out[start : min(start + _BLOCK, count)]
        for i in range(len(block)):
            block[i] = 0.0
        for j in range(0, terms - 3, 4):
            a, b = columns[j, start:], columns[j + 1, start:]
            c, d = columns[j + 2, start:], columns[j + 3, start:]
            va, vb, vc, vd = vector[j], vector[j + 1], vector[j + 2], vector[j + 3]
            for i in range(len(block)):
                block[i] += va * a[i] + vb * b[i] + vc * c[i] + vd * d[i]
        for j in range(terms - terms % 4, terms):
            a, va = columns[j, start:], vector[j]
            for i in range(len(block)):
                block[i] += va * a[i]


@array_kernel
def update_residuals(rows: Rows, count: int, point: Floats) -> None:
    """Compute the residuals of the fit with coefficients ``point``."""
    residual, target = rows.residual, rows.target
    project(rows.columns, count, point, residual)
    for i in range(count):
        residual[i] = target[i] - residual[i]


@array_kernel
def measure_distances(rows: Rows, count: int, step: float) -> int:
    """Find how far each row is from the fits met on a ``step`` along the direction.

    A fit within that distance of the segment leaves the row on its side, by Cauchy-Schwarz.
    Returns the number of rows that the segment itself meets.
    """
    side, residual, rate, distance = rows.side, rows.residual, rows.rate, rows.distance
    inverse_norm = rows.inverse_norm
    met = 0
    for i in range(count):
        gap = side[i] * residual[i] - max(side[i] * rate[i] * step, 0.0)
        distance[i] = gap * inverse_norm[i]
        met += gap <= 0.0
    return met


@array_kernel
def count_within(distance: Floats, count: int, radius: float) -> int:
    """Count the distances of at most ``radius``."""
    inside = 0
    for i in range(count):
        inside += distance[i] <= radius
    return inside


@array_kernel
def find_radius(distance: Floats, count: int, met: int, margin: float, guess: float) -> float:
    """Return a radius that holds about ``margin`` rows more than the ``met`` ones."""
    if met + 1.5 * margin >= count:
        return np.inf
    low, high = 0.0, np.inf
    radius = guess if 0.0 < guess < np.inf else 1e-2
    for attempt in range(40):
        excess = (count_within(distance, count, radius) - met + 0.5) / margin
        if 0.85 <= excess <= 1.25:
            return radius
        low, high = (radius, high) if excess < 1.0 else (low, radius)
        # Counts are proportional to the radius, except across a cluster of ties.
        radius /= excess ** (1 + attempt // 2)
        if not low < radius < high:
            radius = np.sqrt(max(low, 1e-30) * min(high, 1e30))
    return high


@array_kernel
def cut(source: Rows, count: int, radius: float, every: int, members: Ints, subset: Rows) -> int:
    """Copy one in ``every`` of the rows within ``radius`` into ``subset``; return their number.

    The ``members`` are always copied, and are renumbered as positions in ``subset``.
    """
    origin, distance = subset.origin, source.distance
    size = 0
    for k, member in enumerate(members):
        if member >= 0:
            origin[size], members[k] = member, size
            distance[member] = np.nan  # Not to be copied twice.
            size += 1
    for i in range(0, count, every):
        origin[np.uint64(size)] = i
        size += distance[np.uint64(i)] <= radius
    for j in range(len(source.columns)):
        _gather(source.columns[j], origin, size, subset.columns[j])
    _gather(source.target, origin, size, subset.target)
    _gather(source.exact, origin, size, subset.exact)
    _gather(source.inverse_norm, origin, size, subset.inverse_norm)
    _gather(source.side, origin, size, subset.side)
    _gather(source.residual, origin, size, subset.residual)
    return size


@array_kernel
def _gather(values: Floats, positions: Ints, size: int, out: Floats) -> None:
    for i in range(size):
        out[i] = values[np.uint64(positions[i])]  # Unsigned: no test for a negative index.


@array_kernel
def merge(subset: Rows, size: int, members: Ints, source: Rows) -> None:
    """Carry the sides and the interpolated rows of ``subset`` back to its ``source``."""
    for i in range(size):
        source.side[np.uint64(subset.origin[i])] = subset.side[i]
    for k in range(len(members)):
        if members[k] >= 0:
            members[k] = subset.origin[members[k]]
