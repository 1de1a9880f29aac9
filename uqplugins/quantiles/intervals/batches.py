"""A confidence region for quantiles, from the spread of the quantiles of batches of the sample.

With ``b`` batches, ``d`` levels, an estimate ``c`` and the covariance ``S`` of the batches'
quantiles, Hotelling's region holds the vectors ``q`` with

    b (c - q)ᵀ S⁻¹ (c - q) <= d (b - 1) / (b - d) * F,

where ``F`` is the quantile of Fisher's law ``F(d, b - d)`` at the confidence. The quantile of
``n`` values at the level ``p`` is the one of rank ``ceil(n p)``. The methods are:

======================= ============================ ============================
Method                  The estimate ``c``           ``S`` is taken about
======================= ============================ ============================
``batching``            The batches' mean            The batches' mean
``sectioning``          The whole sample's quantile  The whole sample's quantile
``sectioning_batching`` The whole sample's quantile  The batches' mean
======================= ============================ ============================
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.errors import SampleWarning, warn
from uqplugins.quantiles.intervals.ellipsoids import Ellipsoid
from uqplugins.quantiles.order_statistics import sample_quantiles

# Rules of thumb. More batches estimate S better, but smaller ones have more biased quantiles.
_LEAST_BETWEEN = 5  # Values of a batch, beyond a level or between two, for a fair quantile.
_USUAL_BATCHES = 16
_BATCHES_A_LEVEL = 3
_LEAST_SPARE_BATCHES = 4  # Beyond one for each level. With fewer, the quantile F is huge.
_LEVELS_A_SPARE_BATCH = 4  # With many levels, the spare batches grow in proportion.
_LEAST_DISTINCT = 4  # With fewer distinct quantiles among the batches, ties are suspected.

# A sample looks sorted if a trend in it is both strong and far beyond chance.
_INSPECTED_VALUES = 2000  # A bound on the work.
_STRONG_NET_RISES = 0.5  # The rises between neighbours less the falls, as a share of both.
_CHANCE_NET_RISES = 4  # The same, in units of the root of their number.
_STRONG_CORRELATION = 0.3  # Between a value's rank and its position.
_CHANCE_CORRELATION = 5  # The same, in standard errors.


def default_batches(size: int, levels: Floats) -> int:
    """Take the larger of 16 batches and three a level; or fewer, if they would be too small."""
    dimension = len(levels)
    most = max(_BATCHES_A_LEVEL * dimension, _USUAL_BATCHES)
    fewest = dimension + max(dimension // _LEVELS_A_SPARE_BATCH, _LEAST_SPARE_BATCHES)
    # This many batches each have twice the least number of values in the narrowest gap.
    affordable = size * _narrowest_gap(levels) / (2 * _LEAST_BETWEEN)
    return int(np.clip(affordable, fewest, most))


def batch_ellipsoid(
    y: Floats, levels: Floats, confidence: float, method: str, batches: int, notes: list[str]
) -> Ellipsoid:
    """Return Hotelling's region for the quantiles of ``y``, and add remarks to ``notes``."""
    dimension = len(levels)
    batch_size = len(y) // batches
    _check_batches(len(y), dimension, batches)
    notes.append(f"{batches} batches of {batch_size:,} runs, in the order given.")
    left_over = len(y) - batches * batch_size
    if left_over > 0:
        fate = "are left out" if method == "batching" else "count in the estimate, but in no batch"
        notes.append(f"The last {left_over} runs {fate}.")

    one_batch_a_row = y[: batches * batch_size].reshape(batches, batch_size)
    batch_quantiles = sample_quantiles(one_batch_a_row, levels)  # (batches, levels)
    for problem in _problems_of(y, levels, batch_quantiles):
        warn(problem, SampleWarning)
        notes.append(problem)

    # Taken about the first batch, the mean of equal quantiles is exactly their value.
    first = batch_quantiles[0]
    batch_mean = first + np.mean(batch_quantiles - first, axis=0)
    estimate = batch_mean if method == "batching" else sample_quantiles(y, levels)
    deviations = batch_quantiles - (estimate if method == "sectioning" else batch_mean)
    scatter = deviations.T @ deviations  # (b - 1) S, whose factor cancels that of the limit.
    f_quantile = special.fdtri(dimension, batches - dimension, confidence)
    limit = dimension * f_quantile / (batches - dimension)
    return Ellipsoid(estimate, shape=scatter * limit / batches)


def _check_batches(size: int, dimension: int, batches: int) -> None:
    if batches <= dimension:  # S would be singular.
        raise ValueError(
            f"{dimension} levels need more than {dimension} batches, but got {batches}. Pass "
            f'batches={2 * dimension + 2}, ask for fewer levels, or use method="exact".'
        )
    if size // batches < 2:
        raise ValueError(
            f'Too few runs: {size} for {batches} batches. Take fewer, or use method="exact".'
        )


def _narrowest_gap(levels: Floats) -> float:
    """Return the least probability between two levels, or beyond the first or the last."""
    return float(np.diff(np.r_[0.0, np.sort(levels), 1.0]).min())


def _problems_of(y: Floats, levels: Floats, batch_quantiles: Floats) -> list[str]:
    """Give the reasons, if any, why the batches' quantiles are not independent and near normal."""
    problems = []
    batches = len(batch_quantiles)
    batch_size = len(y) // batches
    values_between = batch_size * _narrowest_gap(levels)
    if values_between < _LEAST_BETWEEN:
        problems.append(
            f"A batch is too small: it has about {values_between:.2g} values beyond a level, or "
            'between two. Take fewer batches or more runs, or use method="exact".'
        )
    if _mostly_rises_or_falls(y) or _drifts(y):
        problems.append("The sample looks sorted, so its batches are not alike. Shuffle it.")
    increments = np.diff(np.sort(batch_quantiles, axis=0), axis=0)
    distinct_by_level = 1 + np.count_nonzero(increments, axis=0)
    if distinct_by_level.min() < min(_LEAST_DISTINCT, batches / 2) and np.ptp(y) > 0:
        problems.append(
            'Ties give many batches one quantile, and too narrow bounds. Use method="exact".'
        )
    return problems


def _mostly_rises_or_falls(y: Floats) -> bool:
    """Tell whether the first values mostly go one way, from each to the next."""
    signs = np.sign(np.diff(y[:_INSPECTED_VALUES]))
    changes = np.count_nonzero(signs)
    net_rises = abs(signs.sum())
    return bool(net_rises > max(_STRONG_NET_RISES * changes, _CHANCE_NET_RISES * np.sqrt(changes)))


def _drifts(y: Floats) -> bool:
    """Tell whether ranks go with positions, by Spearman's correlation on evenly spaced values."""
    spaced = y[:: len(y) // _INSPECTED_VALUES + 1]
    if np.ptp(spaced) == 0:
        return False
    ranks = np.searchsorted(np.sort(spaced), spaced)
    correlation = np.corrcoef(ranks, np.arange(len(spaced)))[0, 1]
    beyond_chance = _CHANCE_CORRELATION / np.sqrt(len(spaced))
    return bool(abs(correlation) > max(_STRONG_CORRELATION, beyond_chance))
