"""Solve one level: guess a band of rows that holds the optimum, solve it, and check the guess.

At the level τ, the coefficients β minimise the pinball loss of the residuals y_i - x_i·β, summed
over the *rows* (x_i, y_i). A row's *side* is the sign of its residual.

The *vertex* is the simplex's current fit of a quantile regression. It passes through as many rows,
its *members*, as it has terms. The *pool* has the rows that it may cross soon, and the *path* has
the levels and their fits so far. The coefficients are forecast to move in a line, at a *velocity*
dβ/dz in the level's normal score z. A row's *distance* is how far they must stray to meet it.

The band has the rows within a *radius* in that distance: those that the forecast meets, and a
*margin* of the next nearest. If no row outside the band has changed side of the fit at the band's
optimum, that is the pool's optimum too. Otherwise another band is cut. This is the preprocessing of
Portnoy and Koenker (1997), started from the previous level.

A wide band is first *thinned* to one row in a few. Its optimum is only a cheap step towards the
true one, after which a narrow band will do.

The constants are empirical. They trade the cost of a wide band against that of a second attempt,
and have no say in whether a solution is accepted.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.solvers.compilation import kernel_step
from uqplugins.solvers.quantile_regression.band import (
    Workspace,
    descend_band,
    duality_gap,
    leave_thinned,
    settle,
)
from uqplugins.solvers.quantile_regression.path import Path
from uqplugins.solvers.quantile_regression.rows import Rows
from uqplugins.solvers.quantile_regression.screening import (
    cut,
    find_radius,
    measure_distances,
    merge,
)
from uqplugins.solvers.quantile_regression.simplex import is_optimal
from uqplugins.solvers.quantile_regression.vertex import Vertex, copy_vertex, correct_sides

MOST_ATTEMPTS = 40  # A margin doubled this often holds every row.

_LEAST_COARSE_TERMS = 16  # From which a first band is *coarse*: searched in single precision.

# The first margin, in rows.
_NOISE_MULTIPLE = 3.0  # Of the number of rows by which the optimum strays from a right forecast.
_LEAST_MARGIN = 8.0
_FORECAST_ERROR = 0.3  # As a share of the rows expected to cross.

# A forecast that meets this multiple of the rows expected runs through a cluster of tied outputs.
_IMPLAUSIBLE_MULTIPLE = 4
_UNFORECAST_MARGIN = 2  # Added in place of such a forecast, per row expected to cross.

# Thinning.
_FIRST_LEVEL_THINNINGS = 3  # Attempts that may thin at the first level; at others, one or none.
_WORTH_THINNING = 4  # The size of band above which it pays, in noise margins,
_THINNED_SIZE = 1.5  # and the size that it aims for.
_LEAST_THINNING = 3  # Keeping more than one row in three would save too little.
_THINNING_ERROR_MULTIPLE = 4  # The next margin, in sampling errors of the thinned optimum.

# A miss multiplies the margin, except at the first attempt. An overrun sets it to a multiple of the
# band's size before thinning. Both raise the *inflation*, a factor on later levels' first margins.
_MARGIN_AFTER_MISS = 2.0  # A *miss*: rows outside the band changed side.
_INFLATION_AFTER_MISS = 1.2
_MARGIN_AFTER_OVERRUN = 6.0  # An *overrun*: the simplex found no optimum inside the band.
_INFLATION_AFTER_OVERRUN = 1.5
_INFLATION_AFTER_SUCCESS = 0.9
_MOST_INFLATION = 4.0


class _Forecast(NamedTuple):
    """What is expected of the move from the previous level."""

    step: float  # The change of normal score.
    crossing: float  # The number of rows that change side.
    noise_margin: float  # The rows to add for chance, were the forecast's velocity right.
    margin: float  # The rows to add at the first attempt.
    thinnings: int  # The number of attempts that may use a thinned band.


@kernel_step
def solve_level(
    pool: Rows, count: int, vertex: Vertex, path: Path, at: int, work: Workspace
) -> float:
    """Move ``vertex`` to the optimum of the pool's ``count`` rows, at level number ``at``.

    ``pool.rate`` must hold x_i·velocity, for the forecast. Fills ``path.fits[at]``, and returns
    its duality gap, a bound on the excess loss; or infinity on failure.

    ``work`` has room for the band, and keeps the radius and the inflation from level to level.
    `cut` copies the band out of the pool, and `merge` writes its sides back. `correct_sides` then
    moves, and counts, the pool's rows that are on the wrong side of the new fit.
    """
    terms = len(vertex.members)
    band = work.band
    inflation = work.inflation[0]
    forecast = _forecast(path, at, terms, count, inflation)
    step = forecast.step  # Zero once the vertex has moved: the band is then centred on it.
    margin = forecast.margin
    for attempt in range(MOST_ATTEMPTS):
        met = measure_distances(pool, count, step)  # How many rows the forecast meets.
        if met > _IMPLAUSIBLE_MULTIPLE * forecast.crossing + forecast.noise_margin:
            step = 0.0
            margin += _UNFORECAST_MARGIN * forecast.crossing
            met = measure_distances(pool, count, step)
        every = 1
        if attempt < forecast.thinnings:
            every = _thinning(met + margin, forecast.noise_margin, count, terms)
        work.radius[0] = find_radius(pool.distance, count, met, margin, work.radius[0])
        copy_vertex(vertex, work.backup)
        size = cut(pool, count, work.radius[0], every, vertex.members, band)
        is_coarse = attempt == 0 and terms >= _LEAST_COARSE_TERMS

        has_arrived = descend_band(work, size, every, vertex, is_coarse)
        if has_arrived and every == 1:
            has_arrived = settle(band, vertex, work.scratch, path.fits[at])

        if not has_arrived:  # An overrun.
            copy_vertex(work.backup, vertex)
            if size == count and not is_coarse:
                break
            margin = _MARGIN_AFTER_OVERRUN * size * every
            inflation *= _INFLATION_AFTER_OVERRUN
        elif every > 1:
            leave_thinned(band, vertex, work.backup, pool)
            # Counting m rows from a sample of one in ``every`` has a variance near every * m.
            crossed = correct_sides(pool, count, vertex)
            sampling_error = np.sqrt(terms * every * crossed)
            step = 0.0
            margin = max(forecast.noise_margin, _THINNING_ERROR_MULTIPLE * sampling_error)
        else:
            merge(band, size, vertex.members, pool)
            missed = correct_sides(pool, count, vertex)
            if missed == 0 and is_optimal(vertex, work.scratch):
                relaxed = max(1.0, _INFLATION_AFTER_SUCCESS * inflation)
                work.inflation[0] = min(relaxed, _MOST_INFLATION)
                return duality_gap(band, size, path.fits[at])
            step = 0.0
            inflation *= _INFLATION_AFTER_MISS
            if attempt > 0:  # After the first attempt, centring the band is usually enough.
                margin *= _MARGIN_AFTER_MISS
        if path.stop[0]:  # Another thread asks to stop, as on Ctrl-C.
            break
    return np.inf


@kernel_step
def _forecast(path: Path, at: int, terms: int, count: int, inflation: float) -> _Forecast:
    """Return the forecast for level number ``at``, in a pool of ``count`` rows."""
    if at == 0:  # From a rough start any row may cross, and the band is the whole pool.
        crossing = float(path.row_count)
        noise_margin = _noise_margin(terms, crossing)
        return _Forecast(0.0, crossing, noise_margin, float(count), _FIRST_LEVEL_THINNINGS)
    step = path.scores[at] - path.scores[at - 1]
    # A share τ of the rows lies below the fit at level τ.
    crossing = path.row_count * abs(path.levels[at] - path.levels[at - 1])
    noise_margin = _noise_margin(terms, crossing)
    margin = inflation * (noise_margin + _FORECAST_ERROR * crossing)
    thinnings = 1 if inflation == 1.0 else 0  # Failures hint at ties, where thinning misleads.
    return _Forecast(step, crossing, noise_margin, margin, thinnings)


@kernel_step
def _noise_margin(terms: int, crossing: float) -> float:
    """Return the rows to add to a band for the chance in which rows cross.

    Each crossing row adds its whitened x_i, of squared length about ``terms``, to the gradient.
    Like a random walk, their sum strays by about sqrt(terms * crossing). Along any one direction
    a row adds about 1, so about that many more must cross to cancel it. The members need room too.
    """
    return _NOISE_MULTIPLE * (np.sqrt(terms * crossing) + terms) + _LEAST_MARGIN


@kernel_step
def _thinning(wanted: float, noise_margin: float, count: int, terms: int) -> int:
    """Return k, to keep one row in k of a band of ``wanted`` rows; 1 unless the band is wide.

    Thinning costs one more pass over the pool's ``count`` rows. It saves on every pivot, and a
    level takes some multiple of ``terms`` pivots.
    """
    size = min(wanted, count)
    if size > max(_WORTH_THINNING * noise_margin, count / terms):
        return max(int(size / noise_margin / _THINNED_SIZE), _LEAST_THINNING)
    return 1
