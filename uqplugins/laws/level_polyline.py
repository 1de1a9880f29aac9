"""Laws whose quantile function is linear between levels.

A level is the probability below a quantile. The base class works out the law of ``g(T)`` from the
``_axis`` methods, which describe ``T``. Its `_value_at` is ``g``, and its `_slope_at` is ``g'``.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.laws.law import Tails, normal_density
from uqplugins.laws.polyline import PolylineLaw
from uqplugins.solvers.interpolation import spread_masses


class LevelPolyline(PolylineLaw):
    """A law given by its quantiles, ``values``, at ``knots`` that run from level 0 to level 1.

    It is the law of ``g(T)``, for the polyline ``g`` through these, and ``T`` uniform on (0, 1).
    """

    _axis_entropy = 0.0  # That of T.

    @classmethod
    def of_curve(cls, levels: Floats, values: Floats) -> "LevelPolyline":
        """Return the exact law of ``g(T)`` for polylines ``g``, one a row, that may fall.

        They fall where quantiles that were fitted one level at a time cross. Each segment spreads
        its probability evenly over the values that it spans. So the density is constant between
        the sorted values, and the quantile function is a polyline again.
        """
        if np.all(np.diff(values) >= 0):
            return cls(levels, values)
        sorted_values = np.sort(values, axis=1)
        masses = np.zeros((len(values), len(levels) - 1))  # Between neighbouring sorted values.
        spread_masses(sorted_values, _ranks(values), np.diff(levels), masses)
        cumulative = np.zeros(values.shape)
        np.cumsum(masses, axis=1, out=cumulative[:, 1:])  # In place: fresh memory is the main cost.
        cumulative /= cumulative[:, [-1]]
        return cls(cumulative, sorted_values)

    @classmethod
    def of_atoms(cls, values: Floats, probabilities: Floats) -> "LevelPolyline":
        """Return the discrete law of these rising ``values``: a polyline with a flat step for each.

        With c_k = P(X <= v_k) and c_0 = 0, step k runs from (c_{k-1}, v_k) to (c_k, v_k).
        """
        between_steps = np.cumsum(probabilities)[:-1]  # The last sum may round off 1.
        levels = np.r_[0.0, np.repeat(between_steps, 2), 1.0]
        return cls(levels, np.repeat(values, 2))

    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        """Return the quantile whose two tails have the probabilities ``lower`` and ``upper``."""
        return self._value_at(lower)

    def _slope(self, score: Floats) -> Floats:
        """Return the derivative of the quantile in the normal score."""
        return self._slope_at(special.ndtr(score)) * normal_density(score)

    def _axis_tails(self, position: Floats) -> Tails:
        """Return ``P(T <= position)`` and ``P(T > position)``."""
        level = np.clip(position, 0.0, 1.0)
        return Tails(level, 1 - level)

    def _axis_logpdf(self, position: Floats) -> Floats:
        """Return the log of the density of ``T``."""
        outside = np.where(np.isnan(position), np.nan, -np.inf)
        return np.where((position >= 0) & (position <= 1), 0.0, outside)

    def _axis_excess(self, position: Floats) -> Floats:
        """Return ``E[max(T - position, 0)]``."""
        return (1 - np.clip(position, 0.0, 1.0)) ** 2 / 2

    def _axis_draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Return draws of ``T``."""
        return rng.random(shape)


def _ranks(values: Floats) -> Ints:
    """Return each value's position in its sorted row. Equal values keep their order."""
    order = np.argsort(values, axis=1, kind="stable")
    ranks = np.empty_like(order)
    np.put_along_axis(ranks, order, np.arange(values.shape[1]), axis=1)
    return ranks
