"""Laws whose quantile function is linear between levels."""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.laws.law import normal_density
from uqplugins.laws.polyline import PolylineLaw
from uqplugins.solvers.interpolation import spread_masses


class LevelPolyline(PolylineLaw):
    """A law given by its quantiles at knots that run from level 0 to level 1."""

    _axis_entropy = 0.0

    @classmethod
    def of_curve(cls, levels: Floats, values: Floats) -> "LevelPolyline":
        """Return the exact law of ``g(U)`` for polylines ``g``, one a row, that may fall."""
        if np.all(np.diff(values) >= 0):
            return cls(levels, values)
        order = np.argsort(values, axis=1, kind="stable")
        ordered = np.take_along_axis(values, order, axis=1)
        masses = np.zeros((len(values), len(levels) - 1))
        spread_masses(ordered, np.argsort(order, axis=1), np.diff(levels), masses)
        knots = np.cumsum(np.pad(masses, ((0, 0), (1, 0))), axis=1)
        return cls(knots / knots[:, -1:], ordered)

    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        return self._height(lower)

    def _slope(self, score: Floats) -> Floats:
        return self._steepness(special.ndtr(score)) * normal_density(score)

    def _axis_tails(self, position: Floats) -> tuple[Floats, Floats]:
        level = np.clip(position, 0.0, 1.0)
        return level, 1 - level

    def _axis_logpdf(self, position: Floats) -> Floats:
        outside = np.where(np.isnan(position), np.nan, -np.inf)
        return np.where((position >= 0) & (position <= 1), 0.0, outside)

    def _axis_excess(self, position: Floats) -> Floats:
        return (1 - np.clip(position, 0.0, 1.0)) ** 2 / 2

    def _axis_draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return rng.random(shape)
