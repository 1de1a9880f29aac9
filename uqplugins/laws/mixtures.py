"""Tabulate a weighted mixture of laws as one law."""

from collections.abc import Iterable

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.law import Law, normal_score
from uqplugins.laws.score_polyline import SCORES, ScorePolyline

_FARTHEST = 12.0  # Beyond this score, a tail is taken to have ended.


def mixture_scores(parts: Iterable[tuple[Law, Floats]], y: Floats) -> Floats:
    """Return the normal scores of ``y`` (..., values) under laws (..., m) with m weights."""
    tails = np.zeros((2, *y.shape))
    for laws, weights in parts:
        laws = laws[..., None]
        for total, tail in zip(tails, laws._tails(laws._argument(y[..., None, :])), strict=True):
            total += weights @ tail
    return normal_score(*(tails / tails.sum(axis=0)))


def with_left_limits(y: Floats, tolerance: Floats | float = 0.0) -> Floats:
    """Move the first of repeated values, along a sorted last axis, just below its atom."""
    repeated = np.diff(y, append=np.inf) <= tolerance
    first = repeated & (np.diff(y, prepend=-np.inf) > tolerance)
    return np.where(first, y - 1e-13 * (np.abs(y) + np.ptp(y, axis=-1, keepdims=True)), y)


def quantiles_through(scores: Floats, y: Floats, knots: Floats = SCORES) -> Floats:
    """Interpolate increasing values at their ``scores``; unbounded tails go on straight."""
    from scipy.interpolate import PchipInterpolator

    if y[-1] == y[0]:
        return np.full(len(knots), y[0])
    # Keep the last value below the support, and the first at or above its end.
    inside = slice(max(np.sum(scores < -_FARTHEST) - 1, 0), np.sum(scores <= _FARTHEST) + 1)
    open_ends = np.abs(scores[inside][[0, -1]]) <= _FARTHEST
    scores, y = np.maximum.accumulate(np.clip(scores[inside], -_FARTHEST, _FARTHEST)), y[inside]
    if len(y) < 2:
        return np.full(len(knots), y[0])
    curve = PchipInterpolator(scores + 1e-11 * np.arange(len(y)), y)
    within = np.clip(knots, scores[0], scores[-1])
    reach = min(0.5, (scores[-1] - scores[0]) / 2) + 1e-9
    slopes = np.diff(curve([[scores[0], scores[0] + reach], [scores[-1] - reach, scores[-1]]]))
    slopes = slopes.ravel() / reach * open_ends
    values = curve(within) + (knots - within) * np.where(knots < within, *slopes)
    return np.maximum.accumulate(values)


def tabulate_mixtures(laws: Law, weights: Floats, draws: Floats) -> ScorePolyline:
    """Return n mixtures of laws (n, m); ``draws`` (n, m) show where their mass lies."""
    tail = np.array([1.5, 2.0, 2.5, 3.0, 3.7, 4.5, 5.5, 7.0, 9.0])[:, None, None]
    lowest, highest = laws.from_score(-tail).min(axis=-1), laws.from_score(tail).max(axis=-1)
    y = with_left_limits(np.sort(np.c_[lowest.T, np.sort(draws)[:, 1::3], highest.T]))
    scores = mixture_scores([(laws, weights)], y)
    values = np.array(list(map(quantiles_through, scores, y))).reshape(-1, len(SCORES))
    return ScorePolyline(SCORES, np.clip(values, laws.ppf(0).min(axis=1)[:, None], None))
