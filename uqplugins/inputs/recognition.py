"""Recognise a law from its quantile function alone, whichever library it comes from.

Write ``Q(z)`` for the quantile at the level Φ(z); ``z`` is its normal *score*. A uniform, a normal
and a lognormal law are each fitted to ``Q(-a)``, ``Q(0)`` and ``Q(a)``. The first that reproduces a
table of ``Q``, its ends aside, is taken, since a closed form is faster and holds in the far tails.
Else the table is the law. ``Q`` is flat on an *atom*, and jumps across a *gap*; the table gets more
entries where either begins or ends.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats
from uqplugins.inputs.marginals import (
    Discrete,
    LogNormal,
    Marginal,
    Mixed,
    Normal,
    Support,
    Tabulated,
    Uniform,
)

Quantile = Callable[[Floats], Floats]  # Of an array of levels.

# From -6 to 6, in steps of 1 / 64. Libraries take levels, whose digits run out farther on.
_TABLE_SCORES = np.arange(-6 * 64, 6 * 64 + 1) / 64
_ANCHOR = 2.0  # The score ``a`` above. It must be one of the table's.
_IS_COMPARED = np.abs(_TABLE_SCORES) <= 5.5  # The table's own ends are its least accurate part.

# A closed form may miss a quantile by this share of its distance from the median plus the law's
# width: room for a library that inverts its distribution function numerically.
_TOLERANCE = 1e-7
_ROUNDING = 1e-14  # And by this share of the median, which matters for a law far from zero.
_LEAST_RISE = 1e-100  # Between entries; less might overflow the cubics that invert the table.

_SEARCHED_SCORE = 4.5  # Atoms and gaps are sought within it. Beyond, a library's errors mimic them.
_ABRUPT = 4.0  # A step that rises this many times as fast as its neighbour is halved,
_HALVINGS = 30  # down to a probability of 1e-11,
_MOST_ENTRIES = 20_000  # or until the table is this long.
_NEGLIGIBLE_RISE = 1e-9  # Over the law's range within the searched scores, as is the next.
_LEAST_GAP = 3e-5  # A density that merely vanishes at a point rises less in the finest step.


class _Table(NamedTuple):
    """Quantiles at increasing scores."""

    scores: Floats
    values: Floats


def recognise(quantile: Quantile, support: Support) -> Marginal:
    """Return the law with this quantile function, whose values lie within ``support``."""
    values = np.asarray(quantile(special.ndtr(_TABLE_SCORES)), dtype=float)
    if not np.isfinite(values).all():
        raise ValueError("it has quantiles that are not finite; check its parameters")
    if np.ptp(values) == 0:
        return Discrete(values[:1], probabilities=np.ones(1))

    low, median, high = values[np.isin(_TABLE_SCORES, (-_ANCHOR, 0, _ANCHOR))].tolist()
    tolerance = _TOLERANCE * (np.abs(values - median) + high - low) + _ROUNDING * abs(median)
    for guess in _closed_forms(low, median, high):
        matches = np.abs(guess.from_score(_TABLE_SCORES) - values) <= tolerance
        if matches[_IS_COMPARED].all():
            return guess

    searched = values[np.abs(_TABLE_SCORES) <= _SEARCHED_SCORE]
    negligible = _NEGLIGIBLE_RISE * np.ptp(searched) + _ROUNDING * abs(median)
    table = _Table(_TABLE_SCORES, np.maximum.accumulate(values))
    refined = _refined(table, quantile, negligible)
    # If the quantiles at -a and a are equal, one atom holds all the levels between them.
    if low == high or _has_atom_or_gap(refined, negligible):
        return Mixed(*refined, *support)
    return Tabulated(*_strictly_increasing(table), *support)


def _closed_forms(low: float, median: float, high: float) -> list[Marginal]:
    """Fit each family to ``low = Q(-a)``, ``median = Q(0)`` and ``high = Q(a)``."""
    if not low < high:
        return []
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


def _refined(table: _Table, quantile: Quantile, negligible: float) -> _Table:
    """Halve, again and again, each step that is far steeper than a neighbour."""
    for _ in range(_HALVINGS):
        steps = np.flatnonzero(_is_abrupt(table, negligible))
        if steps.size == 0 or len(table.scores) > _MOST_ENTRIES:
            break
        middles = (table.scores[steps] + table.scores[steps + 1]) / 2
        values = np.clip(
            quantile(special.ndtr(middles)), table.values[steps], table.values[steps + 1]
        )
        table = _Table(
            np.insert(table.scores, steps + 1, middles), np.insert(table.values, steps + 1, values)
        )
    return table


def _is_abrupt(table: _Table, negligible: float) -> Bools:
    """Tell which steps between entries are far steeper than a neighbour."""
    rises = np.diff(table.values)
    slopes = rises / np.diff(table.scores)
    gentler_neighbour = np.minimum(np.r_[np.inf, slopes[:-1]], np.r_[slopes[1:], np.inf])
    is_searched = np.abs(table.scores[1:]) <= _SEARCHED_SCORE
    return is_searched & (rises > negligible) & (slopes > _ABRUPT * gentler_neighbour)


def _has_atom_or_gap(table: _Table, negligible: float) -> bool:
    """Look for a jump in the finest steps, and for a flat stretch that is left abruptly.

    A continuous law may be flat too, where it crowds against a bound, but it gets so by degrees.
    """
    widths = np.diff(table.scores)
    rises = np.diff(table.values)
    first_width = _TABLE_SCORES[1] - _TABLE_SCORES[0]
    is_finest = widths <= first_width / 2**_HALVINGS
    has_gap = np.any(rises[is_finest] > negligible * (_LEAST_GAP / _NEGLIGIBLE_RISE))

    was_halved = widths < first_width
    is_flat = (rises <= negligible) & (widths >= first_width / _ABRUPT)
    touches_halved = np.r_[False, was_halved[:-1]] | np.r_[was_halved[1:], False]
    return bool(has_gap or np.any(is_flat & touches_halved))


def _strictly_increasing(table: _Table) -> _Table:
    """Keep the entries that exceed the one before: near a bound, rounding makes some equal."""
    rises = np.r_[True, table.values[1:] > table.values[:-1] + _LEAST_RISE]
    return _Table(table.scores[rises], table.values[rises])
