"""Minimise the pinball loss exactly along one direction d, as Barrodale and Roberts (1973) do.

Along β + t d the loss is convex and piecewise linear. It starts with the slope ``-descent``. The
fit crosses row i at the step t_i = residual_i / rate_i, where rate_i = x_i·d, and there the slope
grows by |rate_i|. The minimum is at the first crossing at which these gains add up to ``descent``:
a weighted quantile of the t_i, which needs no full sort.

Only a *band* of rows near the fit is searched. A row's *side* is the sign of its residual.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import inlined_step
from uqplugins.solvers.quantile_regression.masks import WORD, append_rows
from uqplugins.solvers.quantile_regression.rows import Rows
from uqplugins.solvers.vectors import swap

NO_MINIMUM = -1
# Multiples of the expected step that are searched in turn. A short horizon leaves few crossings
# to select from; the last is in effect infinite.
_HORIZON_FACTORS = (1.0, 4.0, 32.0, 1e3, 1e100)


class Crossings(NamedTuple):
    """Room for a list of the rows ahead of the fit."""

    rows: Ints  # Their positions i in the band.
    steps: Floats  # Their t_i.


class _Listed(NamedTuple):
    size: int  # The number of crossings.
    slope_gain: float  # The sum of their |rate_i|.


@inlined_step
def line_search(
    band: Rows, size: int, descent: float, horizon: float, least_rate: float, crossings: Crossings
) -> int:
    """Return the position, in ``crossings``, of the row at which the loss is least.

    The rows crossed on the way are listed before it. ``band.rate`` must hold x_i·d, and
    ``horizon`` is a guess at a step beyond the minimum. Returns `NO_MINIMUM` if the loss still
    falls after the last of the band's ``size`` rows. A rate under ``least_rate |x_i|`` is zero.
    """
    for factor in _HORIZON_FACTORS:
        listed = _list_crossings(band, size, horizon * factor, least_rate, crossings)
        if listed.size > 0 and listed.slope_gain >= descent:
            return _weighted_quickselect(crossings, listed.size, band.rate, descent)
    return NO_MINIMUM


@inlined_step
def _list_crossings(
    band: Rows, size: int, horizon: float, least_rate: float, crossings: Crossings
) -> _Listed:
    """Fill ``crossings`` with the rows that the fit meets before the step ``horizon``."""
    side = band.side
    residual = band.residual
    rate = band.rate
    inverse_norm = band.inverse_norm
    rows = crossings.rows
    found = 0
    for first in range(0, size, WORD):
        mask = 0
        for k in range(WORD):
            i = np.uint64(first + k)  # Unsigned, to spare numba's test for a negative index.
            mask |= int(side[i] * (horizon * rate[i] - residual[i]) > 0.0) << k
        found = append_rows(mask, first, size, rows, found)
    kept = 0
    slope_gain = 0.0
    for position in range(found):
        i = rows[position]
        # Rounding may leave a receding row on the wrong side.
        if side[i] * rate[i] * inverse_norm[i] > least_rate:
            rows[kept] = i
            crossings.steps[kept] = residual[i] / rate[i]
            slope_gain += abs(rate[i])
            kept += 1
    return _Listed(kept, slope_gain)


@inlined_step
def _weighted_quickselect(crossings: Crossings, size: int, rate: Floats, descent: float) -> int:
    """Find the crossing at which the gains reach ``descent``, and put the earlier ones before it.

    The answer stays between ``low`` and ``high``, and ``descent`` is what is left at ``low``.
    """
    low = 0
    high = size - 1
    while low < high:  # Each pass settles at least the crossing that it splits at.
        earlier = _partition(crossings, low, high, rate)
        split = low + earlier.size
        if earlier.size > 0 and earlier.slope_gain >= descent:
            high = split - 1
        else:
            descent -= earlier.slope_gain + abs(rate[crossings.rows[split]])
            if descent <= 0.0 or split == high:
                return split
            low = split + 1
    return low


@inlined_step
def _partition(crossings: Crossings, low: int, high: int, rate: Floats) -> _Listed:
    """Reorder ``low..high`` as: the crossings before the middle one, that one, and the rest.

    Returns the number and the gain of the first group. This is Lomuto's scheme, but it swaps at
    every turn, so that it has no branch to mispredict.
    """
    rows = crossings.rows
    steps = crossings.steps
    middle = (low + high) // 2
    swap(steps, middle, high)
    swap(rows, middle, high)
    limit = steps[high]
    split = low
    slope_gain = 0.0
    for i in range(low, high + 1):
        is_earlier = steps[i] < limit
        gain = abs(rate[rows[i]])
        swap(steps, i, split)
        swap(rows, i, split)
        slope_gain += gain if is_earlier else 0.0
        split += 1 if is_earlier else 0
    return _Listed(split - low, slope_gain)
