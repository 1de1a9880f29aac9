"""Recognise a continuous law from its quantile function alone, whichever library it comes from.

Write ``Q(z)`` for the quantile at the level Φ(z); ``z`` is its normal *score*. A uniform, a normal
and a lognormal law are each fitted to ``Q(-a)``, ``Q(0)`` and ``Q(a)``. The first that reproduces a
table of ``Q``, its ends aside, is taken, since a closed form is faster and holds in the far tails.
Else the table is the law.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.marginals import Discrete, LogNormal, Marginal, Normal, Tabulated, Uniform

# From -6 to 6, in steps of 1 / 64. Libraries take levels, whose digits run out farther on.
_TABLE_SCORES = np.arange(-6 * 64, 6 * 64 + 1) / 64
_ANCHOR = 2.0  # The score ``a`` above. It must be one of the table's.
_IS_COMPARED = np.abs(_TABLE_SCORES) <= 5.5  # The table's own ends are its least accurate part.

# A closed form may miss a quantile by this share of its distance from the median plus the law's
# width: room for a library that inverts its distribution function numerically.
_TOLERANCE = 1e-7
_ROUNDING = 1e-14  # And by this share of the median, which matters for a law far from zero.
_LEAST_RISE = 1e-100  # Between entries; less might overflow the cubics that invert the table.


def recognise_continuous(quantile: Callable[[Floats], Floats]) -> Marginal:
    """Return the law whose quantile function, of an array of levels, is ``quantile``."""
    table = np.asarray(quantile(special.ndtr(_TABLE_SCORES)), dtype=float)
    if not np.isfinite(table).all():
        raise ValueError("An input's law has quantiles that are not finite; check its parameters.")
    low, median, high = table[np.isin(_TABLE_SCORES, (-_ANCHOR, 0, _ANCHOR))].tolist()
    if low == high:  # One value holds at least 95% of the law, which is taken for a constant.
        return Discrete(np.array([median]), probabilities=np.ones(1))

    tolerance = _TOLERANCE * (np.abs(table - median) + high - low) + _ROUNDING * abs(median)
    for guess in _closed_forms(low, median, high):
        matches = np.abs(guess.from_score(_TABLE_SCORES) - table) <= tolerance
        if matches[_IS_COMPARED].all():
            return guess
    return _strictly_increasing(table)


def _closed_forms(low: float, median: float, high: float) -> list[Marginal]:
    """Fit each family to ``low = Q(-a)``, ``median = Q(0)`` and ``high = Q(a)``."""
    # Uniform: the share 2 Φ(a) - 1 of its width lies between low and high.
    half_width = (high - low) / 2 / (2 * special.ndtr(_ANCHOR) - 1)
    uniform = Uniform(median - half_width, median + half_width)
    normal = Normal(median, std=(high - low) / (2 * _ANCHOR))

    upper_step = high - median
    lower_step = median - low
    if not upper_step > lower_step > 0:  # A lognormal law is skewed to the right.
        return [uniform, normal]
    # With growth = exp(a sigma), the steps are scale (growth - 1) and scale (1 - 1 / growth).
    growth = upper_step / lower_step
    scale = upper_step / (growth - 1)
    lognormal = LogNormal(shift=median - scale, scale=scale, sigma=float(np.log(growth)) / _ANCHOR)
    return [uniform, normal, lognormal]


def _strictly_increasing(table: Floats) -> Tabulated:
    """Keep the entries that exceed all before them: near a bound, rounding makes some equal."""
    highest_before = np.maximum.accumulate(table)[:-1]
    rises = np.r_[True, table[1:] > highest_before + _LEAST_RISE]
    return Tabulated(_TABLE_SCORES[rises], table[rises])
