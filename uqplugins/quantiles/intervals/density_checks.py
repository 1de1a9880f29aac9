"""Refuse, or warn of, estimates of the output's density that cannot be right.

The width of an interval is inversely proportional to the density at its quantile, so a wrong
density gives a wrong confidence. The limits here are rules of thumb, set wide so that a right
density seldom alarms the user.
"""

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.errors import SampleWarning, warn
from uqplugins.quantiles.intervals.densities import Densities
from uqplugins.quantiles.order_statistics import sample_quantiles

_HARMLESS_TIES = 3  # Runs that may equal a quantile, however small the sample.
_NOTEWORTHY_ERROR = 0.3  # The relative error of a density that the summary mentions.
_TOLERATED_RISK = 1.5  # Bounds may fail so many times as often as stated, through that noise.

# The window of levels, on each side of a level, in which the sample's spacing is measured.
_WINDOWS_IN_TAIL = 3  # It takes at most a third of the nearer tail, in which the density changes.
_MOST_VALUES = 150  # It holds at most about so many of the sample's values.
_LEAST_VALUES = 2  # With no more values than this, the spacing says nothing.

# How far the two densities may differ.
_ESTIMATE_ERRORS = 4  # Standard errors of the estimate that is checked.
_SPACING_ERRORS = 5  # Standard errors of the log of the spacing.
_SPACING_BIAS = 1.2  # A factor, for the change of the density within the window.
_TINY_COUNT = 1e-3  # Keeps the allowance finite for an empty window.


def check_no_atom(y: Floats, quantiles: Floats) -> None:
    """Refuse a quantile that many runs equal, since an atom has no density.

    Many is ``√n / 2``: the standard deviation of the count of runs below the median.
    """
    most_ties = max(_HARMLESS_TIES, np.sqrt(len(y)) / 2)
    for quantile in quantiles:
        if np.count_nonzero(y == quantile) > most_ties:
            raise ValueError(
                f'Many runs equal {quantile:g}: there is no density there. Use method="exact".'
            )


def review_densities(y: Floats, levels: Floats, densities: Densities, notes: list[str]) -> None:
    """Refuse densities that are not positive; add their noise, cost and oddities to ``notes``."""
    impossible_levels = levels[densities.values <= 0]
    if impossible_levels.size > 0:
        raise ValueError(
            f"The estimated density at level {impossible_levels[0]:g} is not above zero: "
            'the estimator is too noisy there. Give more runs, or use method="sectioning".'
        )
    noise = np.max(densities.standard_errors / densities.values)
    if noise > _NOTEWORTHY_ERROR:
        notes.append(f"The estimated density, and so the width, is uncertain by {noise:.0%}.")
    if densities.calls > 0:  # The estimate ran the user's simulator again.
        notes.append(f"It cost {densities.calls:,} extra calls of the function.")
    suspect_levels = levels[_contradicts_spacing(y, levels, densities)]
    if suspect_levels.size > 0:
        message = (
            f"The estimated density at level {suspect_levels[0]:g} disagrees with the sample's own "
            "spacing. Check the function and the input law; the bounds may not hold."
        )
        notes.append(message)
        warn(message, SampleWarning)


def warn_if_too_noisy(
    levels: Floats, densities: Densities, confidence: float, notes: list[str]
) -> None:
    """Warn if the densities' own noise would cost the bounds much of their confidence."""
    coverage = densities.coverage(levels, confidence)
    if 1 - coverage > _TOLERATED_RISK * (1 - confidence):
        notes.append(
            f"The estimated density is too noisy: the bounds hold with a chance of about "
            f'{coverage:.1%} or less. Give more runs or fewer levels, or use method="exact".'
        )
        warn(notes[-1], SampleWarning)


def _contradicts_spacing(y: Floats, levels: Floats, densities: Densities) -> Bools:
    """Tell, for each level ``p``, whether its density is far from one that needs no assumption.

    That one is ``2 h / spacing``, where ``spacing = Q(p + h) - Q(p - h)`` for the sample quantiles
    ``Q``. The spacing adds up ``m = 2 h n`` nearly exponential gaps between neighbouring values, so
    its log has the standard error ``1 / √m``.
    """
    size = len(y)
    nearer_tail = np.minimum(levels, 1 - levels)
    half_window = np.minimum(nearer_tail / _WINDOWS_IN_TAIL, _MOST_VALUES / size)
    below, above = sample_quantiles(y, np.array([levels - half_window, levels + half_window]))
    spacing = above - below
    gap_count = 2 * half_window * size
    allowed_ratio = _SPACING_BIAS * np.exp(_SPACING_ERRORS / np.sqrt(gap_count + _TINY_COUNT))

    margin = _ESTIMATE_ERRORS * densities.standard_errors
    least_ratio = (densities.values - margin) * spacing / (2 * half_window)
    greatest_ratio = (densities.values + margin) * spacing / (2 * half_window)
    is_far = (least_ratio > allowed_ratio) | (greatest_ratio < 1 / allowed_ratio)
    return is_far & (half_window * size > _LEAST_VALUES)
