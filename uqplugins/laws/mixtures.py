"""Tabulate a weighted mixture of laws as one law.

A mixture's CDF is the weighted mean of its components', but its quantiles have no formula. So
the CDF is evaluated at some values, as normal scores, and the values are interpolated along these.
The normal score of a probability ``u`` is the ``z`` with ``Φ(z) = u``. The result holds quantiles
at `SCORES`, a fixed grid of them from -9 to 9, and is linear in between.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.law import Law, Tails, normal_score
from uqplugins.laws.score_polyline import SCORES, ScorePolyline

_FARTHEST_SCORE = 12.0  # Beyond it, a tail is taken to have ended.
_JUST_BELOW = 1e-13  # A share of the values' size that is still well above their rounding.
_ATOM_GAP = 1e-12  # Values this close, relative to their size, differ by rounding alone.
_TIE_BREAK = 1e-11  # In scores. The interpolation needs them strictly increasing.
_TAIL_CHORD = 0.5  # A tail goes on with its mean slope over this last range of scores.
_LEAST_CHORD = 1e-9  # In case all the scores are equal.

# The values at which a mixture is evaluated: a share of its draws for the body, and for the
# tails its components' most extreme quantiles at these scores. More are slower, and finer.
_DRAW_STRIDE = 3
_TAIL_SCORES = np.array([1.5, 2.0, 2.5, 3.0, 3.7, 4.5, 5.5, 7.0, 9.0])


def tabulate_mixtures(laws: Law, weights: Floats, draws: Floats) -> ScorePolyline:
    """Return n mixtures, each of a row of ``laws`` (n, m) with the same m ``weights``.

    ``draws`` (n, m) holds one draw of each component, to show where the mass lies.
    """
    tail_scores = _TAIL_SCORES[:, None, None]
    lower_tail = laws.from_score(-tail_scores).min(axis=-1).T
    upper_tail = laws.from_score(tail_scores).max(axis=-1).T
    body = np.sort(draws)[:, _DRAW_STRIDE // 2 :: _DRAW_STRIDE]  # The middle one of each group.
    y = _with_left_limits(np.sort(np.c_[lower_tail, body, upper_tail]))
    scores = mixture_scores([(laws, weights)], y)
    rows = [_onto_atoms(quantiles_through(scores[row], y[row]), y[row]) for row in range(len(y))]
    quantiles = np.array(rows).reshape(-1, len(SCORES))
    lowest_possible = laws.ppf(0).min(axis=1)  # `_with_left_limits` may have gone just below it.
    return ScorePolyline(SCORES, np.clip(quantiles, lowest_possible[:, None], None))


def mixture_scores(parts: Iterable[tuple[Law, Floats]], y: Floats) -> Floats:
    """Return the normal scores of a mixture's CDF; its weights need not add up to 1."""
    lower, upper = mixture_tails(parts, y)
    return normal_score(lower / (lower + upper), upper / (lower + upper))


def mixture_tails(parts: Iterable[tuple[Law, Floats]], y: Floats) -> Tails:
    """Return the weighted sums of the components' two tails at ``y`` (..., values).

    The components come in ``parts``: laws of shape (..., m), each time with their m weights.
    """
    lower = np.zeros(y.shape)
    upper = np.zeros(y.shape)
    for laws, weights in parts:
        components = laws[..., None]
        # One call gives P(Y <= y) and P(Y > y), for the cost of one. They are (..., m, values).
        tails = components._tails(components._argument(y[..., None, :]))
        lower += weights @ tails.lower
        upper += weights @ tails.upper
    return Tails(lower, upper)


def _with_left_limits(y: Floats) -> Floats:
    """Move the first of each group of tied values just below it; each row is sorted.

    A tied value may be an atom: the CDF just below it, and at it, then shows the whole jump.
    """
    equals_next = np.diff(y, append=np.inf) == 0
    exceeds_previous = np.diff(y, prepend=-np.inf) > 0
    sizes = np.array([_sizes(row) for row in y]).reshape(y.shape)
    return np.where(equals_next & exceeds_previous, y - _JUST_BELOW * sizes, y)


def _onto_atoms(quantiles: Floats, y: Floats) -> Floats:
    """Move the quantiles between an atom and its left limit, both among ``y``, onto the atom."""
    for place in np.flatnonzero(np.diff(y) <= _ATOM_GAP * _sizes(y)[1:]):
        just_below, atom = y[place : place + 2]
        if just_below < atom:
            quantiles = np.where((just_below <= quantiles) & (quantiles <= atom), atom, quantiles)
    return quantiles


def _sizes(y: Floats) -> Floats:
    """Return the size to which each value's rounding is in proportion: its own plus a typical one.

    The range would not do, since one far quantile of a long tail can dwarf the whole body.
    """
    sizes = np.abs(y)
    return sizes + np.median(sizes[sizes > 0]) if sizes.any() else sizes


def quantiles_through(scores: Floats, y: Floats, knots: Floats = SCORES) -> Floats:
    """Return one law's quantiles at the scores ``knots``, from sorted values and their scores.

    Between the values they follow a monotone cubic. Beyond, a tail that has ended stays flat,
    and any other goes on straight, as a normal tail does.
    """
    from scipy.interpolate import PchipInterpolator

    if y[-1] == y[0]:
        return np.full(len(knots), y[0])
    # Keep the last value below the support, and the first at or above its end.
    first = max(np.sum(scores < -_FARTHEST_SCORE) - 1, 0)
    stop = np.sum(scores <= _FARTHEST_SCORE) + 1
    scores = scores[first:stop]
    y = y[first:stop]
    if len(y) < 2:
        return np.full(len(knots), y[0])
    goes_on = np.abs(scores[[0, -1]]) <= _FARTHEST_SCORE  # For the lower tail, and the upper.

    scores = np.maximum.accumulate(np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE))
    curve = PchipInterpolator(scores + _TIE_BREAK * np.arange(len(y)), y)
    low = scores[0]
    high = scores[-1]
    chord = min(_TAIL_CHORD, (high - low) / 2) + _LEAST_CHORD
    rises = np.diff(curve([[low, low + chord], [high - chord, high]])).ravel()
    lower_slope, upper_slope = np.where(goes_on, rises / chord, 0.0)

    nearest = np.clip(knots, low, high)
    slopes = np.where(knots < nearest, lower_slope, upper_slope)
    return np.maximum.accumulate(curve(nearest) + (knots - nearest) * slopes)


def average_quantiles(weights: Sequence[float], tables: Sequence[Floats]) -> Floats:
    """Return the weighted sum of some laws' quantiles, for weights that add up to one.

    This is no mixture, but a law between the others. Where they all agree, as on an atom that they
    share, their value is returned without rounding.
    """
    first, *others = (weight * table for weight, table in zip(weights, tables, strict=True))
    agree = np.all([table == tables[0] for table in tables], axis=0)
    return np.where(agree, tables[0], sum(others, first))
