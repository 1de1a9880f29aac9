"""The bounds of a bootstrap interval: percentiles of the replicates, widened.

A replicate is a statistic of one refit of an emulator to reweighted runs. Plain percentiles treat
the replicates' spread as known. But R refits share only about R / 10 *forms* (choices of basis
terms, output transformation and tails), so that it is an estimate with few degrees of freedom, and
Student's quantile takes the normal one's place. With q the replicates' quantile function and
m = q(1/2),

    t    = Student's quantile at (1 - confidence) / 2, with ⌊2 R / 10⌋ degrees of freedom,
    p    = max(Φ(t), 2 / R),
    k    = t / Φ⁻¹(p),
    low  = m + k (q(p) - m)     + min(value - m, 0),
    high = m + k (q(1 - p) - m) + max(value - m, 0).

For normal replicates of deviation s, the first two terms are ``m ∓ |t| s``: Student's interval.
The stretch k is one, unless the replicates are too few to show the level Φ(t). The last term
covers an offset between the refits and the fitted model's ``value``: the lower bound is measured
from the lesser of the value and m, and the upper bound from the greater.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.studies.refits import REFITS_PER_FORM

# An empirical choice. It would be about 1 if the refits of a form were all alike, and about 10 if
# they were independent.
_DEGREES_OF_FREEDOM_PER_FORM = 2
_LEAST_IN_TAIL = 2  # Replicates in each tail, so that the most extreme one sets no bound.


class Bounds(NamedTuple):
    """The two ends of an interval, each of the statistic's shape."""

    low: Floats
    high: Floats


def degrees_of_freedom(refits: int) -> int:
    """Return those of the spread of so many replicates."""
    return _DEGREES_OF_FREEDOM_PER_FORM * refits // REFITS_PER_FORM


def widened_percentiles(value: Floats, replicates: Floats, confidence: float) -> Bounds:
    """Return the bounds above, for a ``value`` of any shape and its ``replicates`` (R, ...).

    They are pointwise, and always enclose the value.
    """
    count = len(replicates)
    student = special.stdtrit(degrees_of_freedom(count), (1 - confidence) / 2)
    level = max(special.ndtr(student), _LEAST_IN_TAIL / count)
    stretch = student / special.ndtri(level)

    # "nearest" does not interpolate, which would turn an infinite replicate into NaN.
    levels = [level, 0.5, 1 - level]
    lower, median, upper = np.quantile(replicates, levels, axis=0, method="nearest")
    offset = _difference_or_zero(value, median)
    low = lower + (stretch - 1) * _difference_or_zero(lower, median) + np.minimum(offset, 0)
    high = upper + (stretch - 1) * _difference_or_zero(upper, median) + np.maximum(offset, 0)

    # A statistic that was never negative, or always a probability, is taken to be so by nature.
    never_negative = replicates.min(axis=0) >= 0
    always_probability = never_negative & (replicates.max(axis=0) <= 1)
    low = np.where(never_negative, np.maximum(low, 0), low)
    high = np.where(always_probability, np.minimum(high, 1), high)
    return Bounds(np.minimum(low, value), np.maximum(high, value))


def _difference_or_zero(first: Floats, second: Floats) -> Floats:
    """Return ``first - second``, or zero where that is not finite."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(first - second, posinf=0, neginf=0)
