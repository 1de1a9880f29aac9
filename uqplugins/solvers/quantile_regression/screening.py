"""Select the rows that lie near a moving fit. Only their residuals can change sign.

The coefficients are expected to move along a segment, from β to β + step·d. If they stay within
a distance δ of it, the fit at row i stays within δ |x_i| of the segment's fits (Cauchy-Schwarz).
So a row whose residual clears those fits by more than δ |x_i| keeps its side, and can be left out.
A row's *side* is the sign of its residual, and its *distance* is that clearance over |x_i|.

This screening is used twice: to cut from all the rows a *pool* that serves several levels of a
quantile regression, and from the pool a *band* that serves one.
Indices are cast to unsigned in the busiest loops, which spares numba's test for a negative one.
"""

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import kernel_step
from uqplugins.solvers.quantile_regression.masks import WORD, append_rows
from uqplugins.solvers.quantile_regression.rows import Rows
from uqplugins.solvers.quantile_regression.vertex import PLACEHOLDER

# The search for a radius. These empirical choices trade passes over the rows against the size of
# the subset; none affects the solution.
_NEARLY_ALL = 1.5  # If this many margins would hold every row, all are taken.
_DEFAULT_RADIUS = 1e-2  # In typical residuals.
_LEAST_FILL = 0.85  # The rows gained, as a share of the margin asked for.
_MOST_FILL = 1.25
_MOST_TRIALS = 40
_TINY_RADIUS = 1e-30  # These two stand for 0 and infinity in a geometric mean.
_HUGE_RADIUS = 1e30


@kernel_step
def measure_distances(rows: Rows, count: int, step: float) -> int:
    """Set ``rows.distance`` to the δ at which each row could change side.

    ``rows.rate`` must hold x_i·d. Returns the number of rows that the segment itself meets,
    whose distance is zero or negative.
    """
    side = rows.side
    residual = rows.residual
    rate = rows.rate
    inverse_norm = rows.inverse_norm
    distance = rows.distance
    met = 0
    for i in range(count):
        approach = max(side[i] * rate[i] * step, 0.0)  # Zero if the fit recedes from the row.
        clearance = side[i] * residual[i] - approach
        distance[i] = clearance * inverse_norm[i]
        if clearance <= 0.0:
            met += 1
    return met


@kernel_step
def count_within(distance: Floats, count: int, radius: float) -> int:
    """Count the distances of at most ``radius``, among the first ``count``."""
    inside = 0
    for i in range(count):
        if distance[i] <= radius:
            inside += 1
    return inside


@kernel_step
def find_radius(distance: Floats, count: int, met: int, margin: float, guess: float) -> float:
    """Return a radius that holds the ``met`` rows and about ``margin`` more; infinity for all.

    It divides a ``guess`` by the share of the margin that it fills, and repeats that inside a
    shrinking bracket, which is cheaper than a sort. If ties defeat that, it errs on the large side.
    """
    if met + _NEARLY_ALL * margin >= count:
        return np.inf
    too_small = 0.0
    too_large = np.inf
    radius = guess if 0.0 < guess < np.inf else _DEFAULT_RADIUS
    for trial in range(_MOST_TRIALS):
        gained = count_within(distance, count, radius) - met
        fill = (gained + 0.5) / margin  # The half keeps it from zero.
        if _LEAST_FILL <= fill <= _MOST_FILL:
            return radius
        if fill < 1.0:
            too_small = radius
        else:
            too_large = radius
        # The rows gained are about proportional to the radius, except across a cluster of ties.
        # The exponent grows with the trials, to get past such a cluster.
        radius /= fill ** (1 + trial // 2)
        if not too_small < radius < too_large:
            radius = np.sqrt(max(too_small, _TINY_RADIUS) * min(too_large, _HUGE_RADIUS))
    return too_large


@kernel_step
def cut(source: Rows, count: int, radius: float, every: int, members: Ints, subset: Rows) -> int:
    """Copy about one in ``every`` of the rows within ``radius`` to ``subset``; return how many.

    The ``members``, the rows that the fit passes through, are always copied. They are renumbered
    in place, as positions in ``subset``. A `PLACEHOLDER` is a member that is not yet a row.
    An ``every`` above 1 thins a wide band, for a cheap first approach to the fit.
    """
    chosen = subset.source_row
    distance = source.distance
    size = 0
    for k in range(len(members)):
        if members[k] != PLACEHOLDER:
            chosen[size] = members[k]
            distance[members[k]] = np.nan  # Within no radius, so that it is not copied twice.
            members[k] = size
            size += 1
    member_count = size
    for first in range(0, count, WORD):
        mask = 0
        for k in range(WORD):
            mask |= int(distance[np.uint64(first + k)] <= radius) << k
        size = append_rows(mask, first, count, chosen, size)
    if every > 1:
        others = (size - member_count + every - 1) // every
        for k in range(others):
            chosen[member_count + k] = chosen[member_count + k * every]
        size = member_count + others
    for j in range(len(source.columns)):
        _gather(source.columns[j], chosen, size, subset.columns[j])
    _gather(source.jittered, chosen, size, subset.jittered)
    _gather(source.exact, chosen, size, subset.exact)
    _gather(source.inverse_norm, chosen, size, subset.inverse_norm)
    _gather(source.side, chosen, size, subset.side)
    _gather(source.residual, chosen, size, subset.residual)
    return size


@kernel_step
def _gather(values: Floats, positions: Ints, size: int, out: Floats) -> None:
    """Set ``out[:size] = values[positions[:size]]``."""
    for i in range(size):
        out[i] = values[np.uint64(positions[i])]


@kernel_step
def merge(subset: Rows, size: int, members: Ints, source: Rows) -> None:
    """Undo `cut`: copy the sides back to ``source``, and renumber the ``members`` as its rows."""
    for i in range(size):
        source.side[np.uint64(subset.source_row[i])] = subset.side[i]
    for k in range(len(members)):
        if members[k] != PLACEHOLDER:
            members[k] = subset.source_row[members[k]]
