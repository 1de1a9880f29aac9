"""Laws whose quantile function is linear between normal scores.

The normal score of a probability ``u`` is the ``z`` with ``Φ(z) = u``. The base class works out the
law of ``g(T)`` from the ``_axis`` methods, which describe ``T``. Its `_value_at` is ``g``, its
`_slope_at` is ``g'``, and its `_invert` finds the *position*, the value of ``T``, that gives a y.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.laws.law import Law, Tails, normal_density, normal_score
from uqplugins.laws.polyline import PolylineLaw
from uqplugins.solvers.interpolation import draw_normal, draw_through_polyline

# The usual knots: fine where atoms and gaps need resolving, and out to a probability of 1e-19.
_POSITIVE_SCORES = np.r_[
    np.arange(1, 65) / 32,  # Up to 2,
    np.arange(33, 49) / 16,  # to 3,
    np.arange(25, 41) / 8,  # to 5,
    np.arange(21, 37) / 4,  # and to 9.
]
SCORES = np.r_[-_POSITIVE_SCORES[::-1], 0.0, _POSITIVE_SCORES]

# They are all multiples of 1/32, so that each cell of that width lies in a single segment.
_CELLS_PER_SCORE = 32
_LAST_SCORE = 9
_CELL_STARTS = np.arange(2 * _LAST_SCORE * _CELLS_PER_SCORE + 1) / _CELLS_PER_SCORE - _LAST_SCORE
_SEGMENT_OF_CELL = np.searchsorted(SCORES[1:-1], _CELL_STARTS, "right")

_UNDERFLOW_SCORE = 40.0  # The normal density and tail are exactly zero from here on.
_TIE_BREAK = 1e-11  # In scores. Knots this far apart keep the density in a gap above zero.


class Bracket(NamedTuple):
    """A linear interpolation is the sum of ``shares * values[knots]`` along the first axis."""

    knots: Ints  # (2, ...): the numbers of the knots before and after each point.
    shares: Floats  # (2, ...): their weights, which add up to 1.


def bracket(knots: Floats, points: Floats) -> Bracket:
    """Return the two knots around each point; one beyond the knots extends the end segment."""
    if knots is SCORES:  # A look-up is faster than a search.
        inside = np.clip(np.nan_to_num(points), -_LAST_SCORE, _LAST_SCORE)
        cell = (_CELLS_PER_SCORE * (inside + _LAST_SCORE)).astype(np.intp)
        before = _SEGMENT_OF_CELL[cell]
    else:
        before = np.searchsorted(knots[1:-1], points, "right")
    share = (points - knots[before]) / np.diff(knots)[before]
    return Bracket(np.array([before, before + 1]), np.array([1 - share, share]))


class ScorePolyline(PolylineLaw):
    """A law given by its quantiles, ``values``, at the normal scores ``knots``.

    It is the law of ``g(T)``, for the polyline ``g`` through these, and a standard normal ``T``.
    A normal law is one straight line, so that smooth laws need few knots even far out in their
    tails. The end segments never stop, and a flat one bounds the support.
    """

    _axis_entropy = 0.5 * math.log(2 * math.pi * math.e)

    def to_score(self, y: Floats) -> Floats:
        """Return the normal score of ``P(Y <= y)``."""
        return self._invert(self._argument(y)).position

    def within(self, low: float, high: float) -> "ScorePolyline":
        """Return the laws kept within bounds, by clipping their quantiles at the knots."""
        if low == -np.inf and high == np.inf:
            return self
        values = np.clip(self.values, low, high)
        # An end segment must be flat, or it would pass the bound beyond the knots.
        if low > -np.inf:
            values[..., 0] = values[..., 1]
        if high < np.inf:
            values[..., -1] = values[..., -2]
        return ScorePolyline(self.knots, values)

    def censored(self, low: Floats | float, high: Floats | float) -> "ScorePolyline":
        """Return the laws of ``clip(Y, low, high)``; the bounds broadcast against the batch.

        Unlike `within`, it adds a knot where a law reaches a bound. So the atom there has exactly
        the mass that lay beyond.
        """
        bounds = np.stack([np.broadcast_to(bound, self.shape) for bound in (low, high)], axis=-1)
        lows, highs = bounds[..., :1], bounds[..., 1:]
        knots, values = self.knots, self.values
        if np.any(values < lows) or np.any(values > highs):
            crossings = self[..., None].to_score(bounds)
            is_crossed = (knots[..., 1:2] < crossings) & (crossings < knots[..., -2:-1])
            # Elsewhere the new knot is a copy of an old one.
            new_knots = np.where(is_crossed, crossings, knots[..., 1:2])
            new_values = np.where(is_crossed, bounds, values[..., 1:2])
            knots, values = merged(knots, values, new_knots, new_values)
        values = np.clip(values, lows, highs)
        # An end segment must be flat, or it would pass the bound beyond the knots.
        values[..., :1] = np.where(np.isfinite(lows), values[..., 1:2], values[..., :1])
        values[..., -1:] = np.where(np.isfinite(highs), values[..., -2:-1], values[..., -1:])
        return ScorePolyline(knots, values)

    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        """Return the quantile whose two tails have the probabilities ``lower`` and ``upper``."""
        return self._value_at(normal_score(lower, upper))

    def _from_score(self, score: Floats) -> Floats:
        return self._value_at(score)

    def _slope(self, score: Floats) -> Floats:
        """Return the derivative of the quantile in the normal score."""
        return self._slope_at(score)

    def _axis_tails(self, position: Floats) -> Tails:
        """Return ``P(T <= position)`` and ``P(T > position)``."""
        return Tails(special.ndtr(position), special.ndtr(-position))

    def _axis_logpdf(self, position: Floats) -> Floats:
        """Return the log of the density of ``T``."""
        with np.errstate(over="ignore"):
            return -0.5 * (position**2 + math.log(2 * math.pi))

    def _axis_excess(self, position: Floats) -> Floats:
        """Return ``E[max(T - t, 0)] = φ(t) - t Φ(-t)``; the limits keep a huge t from NaN."""
        position = np.minimum(position, _UNDERFLOW_SCORE)
        density = normal_density(np.maximum(position, -_UNDERFLOW_SCORE))
        return density - position * special.ndtr(-position)

    def _draw(self, size: int, rng: np.random.Generator) -> Floats:
        if self.knots is not SCORES or math.prod(self.shape) != 1:
            return super()._draw(size, rng)
        draws = draw_through_polyline(rng, size, SCORES, self.values.ravel())
        return draws.reshape(*self.shape, size)

    def _axis_draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Return draws of ``T``."""
        return draw_normal(rng, shape)


@cache
def mean_weights() -> Floats:
    """Return the weight of each quantile at `SCORES` in a polyline's mean."""
    return ScorePolyline(SCORES, np.eye(len(SCORES))).mean()


def tabulate(law: Law) -> Floats:
    """Return the quantiles of any laws at `SCORES`, along a new last axis."""
    if isinstance(law, ScorePolyline) and law.knots is SCORES:
        return law.values
    if isinstance(law, PolylineLaw):  # It needs the scores broadcast against its batch.
        return law[..., None].from_score(SCORES)
    # `_from_score` does not broadcast them, so their levels are computed once for all the laws.
    return law[..., None]._from_score(SCORES)


def has_own_knots(law: Law) -> bool:
    """Tell whether laws have knots beside `SCORES`, at the edges of their atoms or gaps."""
    return isinstance(law, ScorePolyline) and law.knots is not SCORES


def as_polyline(law: Law) -> ScorePolyline:
    """Return any laws as polylines: themselves if they are, and else through `SCORES`."""
    return law if isinstance(law, ScorePolyline) else ScorePolyline(SCORES, tabulate(law))


def rough_through_points(scores: Floats, values: Floats) -> ScorePolyline:
    """Return `through_points` with no further knots, and so with rough moments and far tails."""
    return ScorePolyline(_increasing(scores, farthest=_LAST_SCORE), values)


def _increasing(scores: Floats, farthest: float) -> Floats:
    finite = np.clip(scores, -farthest, farthest)
    return np.maximum.accumulate(finite, axis=-1) + _TIE_BREAK * np.arange(scores.shape[-1])


def through_points(scores: Floats, values: Floats) -> ScorePolyline:
    """Return the laws that have these ``scores`` at increasing ``values``, both (..., points).

    The scores may be infinite where a law has ended. Knots are added at `SCORES`, so that no
    segment is too long to integrate over. A tail that has not ended goes on with the slope from
    the median to its last point.
    """
    scores = _increasing(scores, farthest=_UNDERFLOW_SCORE)
    coarse = ScorePolyline(scores, values)[..., None]
    nearest = np.clip(SCORES, scores[..., :1], scores[..., -1:])
    on_grid = coarse.from_score(nearest)
    slopes = np.abs(on_grid - coarse.from_score(0.0)) / np.maximum(np.abs(nearest), 1.0)
    return ScorePolyline(*merged(scores, values, SCORES, on_grid + slopes * (SCORES - nearest)))


def merged(
    knots: Floats, values: Floats, new_knots: Floats, new_values: Floats
) -> tuple[Floats, Floats]:
    """Return the knots and the values of a polyline, with more of its points."""
    all_knots = [np.broadcast_to(knots, values.shape), np.broadcast_to(new_knots, new_values.shape)]
    # Both rise together, so that sorting each keeps them paired.
    return (
        np.sort(np.concatenate(all_knots, axis=-1)),
        np.sort(np.concatenate([values, new_values], axis=-1)),
    )
