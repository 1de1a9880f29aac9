"""Laws whose quantile function is linear between normal scores."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.laws.law import Law, normal_density, normal_score
from uqplugins.laws.polyline import PolylineLaw
from uqplugins.solvers.interpolation import draw_normal

# Fine where atoms and gaps need resolving, and out to a tail probability of 1e-19.
_POSITIVE = np.r_[np.arange(1, 65) / 32, np.arange(33, 49) / 16, np.arange(25, 41) / 8]
_POSITIVE = np.r_[_POSITIVE, np.arange(21, 37) / 4]
SCORES = np.r_[-_POSITIVE[::-1], 0.0, _POSITIVE]
_SEGMENTS = np.searchsorted(SCORES[1:-1], np.arange(-288, 289) / 32, "right")


class Bracket(NamedTuple):
    """The two knots around each point, and their weights in a linear interpolation: (2, ...)."""

    knots: Ints
    shares: Floats


def bracket(knots: Floats, points: Floats) -> Bracket:
    """Return the two knots around each point, and their shares in it, both of shape (2, n)."""
    if knots is SCORES:  # They are all multiples of 1/32, so that no search is needed.
        first = _SEGMENTS[(32 * (np.clip(np.nan_to_num(points), -9, 9) + 9)).astype(np.intp)]
    else:
        first = np.searchsorted(knots[1:-1], points, "right")
    share = (points - knots[first]) / np.diff(knots)[first]
    return Bracket(np.array([first, first + 1]), np.array([1 - share, share]))


class ScorePolyline(PolylineLaw):
    """A law given by its quantiles at standard normal scores; the end segments never stop.

    A normal law is one such straight line, so that smooth laws need few knots even far out
    in their tails. A flat end segment bounds the support.
    """

    _axis_entropy = 0.5 * math.log(2 * math.pi * math.e)

    def to_score(self, y: Floats) -> Floats:
        """Return the normal score of ``P(Y <= y)``."""
        return self._position(self._argument(y))[0]

    def within(self, low: float, high: float) -> "ScorePolyline":
        """Return the laws with any mass beyond a finite bound moved onto it."""
        if low == -np.inf and high == np.inf:
            return self
        values = np.clip(self.values, low, high)
        values[..., 0] = values[..., int(low > -np.inf)]
        values[..., -1] = values[..., -1 - int(high < np.inf)]
        return ScorePolyline(self.knots, values)

    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        return self._height(normal_score(lower, upper))

    def _from_score(self, score: Floats) -> Floats:
        return self._height(score)

    def _slope(self, score: Floats) -> Floats:
        return self._steepness(score)

    def _axis_tails(self, position: Floats) -> tuple[Floats, Floats]:
        return special.ndtr(position), special.ndtr(-position)

    def _axis_logpdf(self, position: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return -0.5 * (position**2 + math.log(2 * math.pi))

    def _axis_excess(self, position: Floats) -> Floats:
        position = np.minimum(position, 40.0)
        return normal_density(np.maximum(position, -40.0)) - position * special.ndtr(-position)

    def _axis_draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return draw_normal(rng, shape)


def tabulate(law: Law) -> Floats:
    """Return the quantiles of any laws at `SCORES`, along a new last axis."""
    if isinstance(law, ScorePolyline) and law.knots is SCORES:
        return law.values
    if isinstance(law, PolylineLaw):
        return law[..., None].from_score(SCORES)
    return law[..., None]._from_score(SCORES)  # Spares broadcasting the scores.
