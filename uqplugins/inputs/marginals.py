"""The law of one input, in a form that a saved emulator can hold.

A law is held as its quantile function at a normal score, ``Q(z) = F⁻¹(Φ(z))``, and the inverse of
that. So ``Q(Z)`` has the law if ``Z`` is standard normal. Neither OpenTURNS nor chaospy is needed.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.laws.law import normal_density, normal_score
from uqplugins.laws.score_polyline import ScorePolyline

# Stands in for the infinite score of a value on the edge of the support, or beyond it. The
# tail past this score has a probability of about 1e-19.
FARTHEST_SCORE = 9.0

# A tail levels off if the quantile's step from score 5 to 6 is at most this share of that from 4
# to 5. A normal law has 1, and a uniform law 0.009; where to draw the line is a matter of choice.
_LEVELLING_OFF = 0.7
_POLYLINE_KNOTS = 4609  # From score -9 to 9, in steps of 1 / 256.
_NEGLIGIBLE_MASS = 1e-5  # So much may be flat by rounding, against a bound.
_TINY = 1e-300  # Keeps a logarithm finite.


class Support(NamedTuple):
    """The least and the greatest value that an input can take."""

    low: float = -np.inf
    high: float = np.inf


class Marginal(ABC):
    """The law of one input. Every method works element by element."""

    @property
    def support(self) -> Support:
        """The ends of the law."""
        return Support()

    @property
    def has_atoms(self) -> bool:
        """Whether any of its probability lies on single values."""
        return False

    @abstractmethod
    def from_score(self, score: Floats) -> Floats:
        """Return ``Q(score)``: the quantile at the level ``Φ(score)``."""

    @abstractmethod
    def to_score(self, x: Floats) -> Floats:
        """Return the normal score of a value: the inverse of `from_score`."""

    def slope(self, score: Floats) -> Floats:
        """Return ``Q'(score)``, which a discrete law lacks. The density is ``φ / Q'``."""
        raise NotImplementedError


@dataclass(frozen=True)
class Uniform(Marginal):
    """A uniform law: ``Q(z) = low + (high - low) Φ(z)``."""

    low: float
    high: float

    @property
    def support(self) -> Support:
        return Support(self.low, self.high)

    def from_score(self, score: Floats) -> Floats:
        return self.low + (self.high - self.low) * special.ndtr(score)

    def slope(self, score: Floats) -> Floats:
        return (self.high - self.low) * normal_density(score)

    def to_score(self, x: Floats) -> Floats:
        # Each tail's probability is measured from its own end, so a small one keeps its digits.
        distances = np.array([x - self.low, self.high - x])
        below, above = np.clip(distances / (self.high - self.low), 0, 1)
        return _held_finite(normal_score(below, above))


@dataclass(frozen=True)
class Normal(Marginal):
    """A normal law: ``Q(z) = mean + std * z``."""

    mean: float
    std: float

    def from_score(self, score: Floats) -> Floats:
        return self.mean + self.std * score

    def slope(self, score: Floats) -> Floats:
        return np.full_like(score, self.std)

    def to_score(self, x: Floats) -> Floats:
        return (x - self.mean) / self.std


@dataclass(frozen=True)
class LogNormal(Marginal):
    """A shifted lognormal law: ``Q(z) = shift + scale * exp(sigma * z)``."""

    shift: float
    scale: float
    sigma: float

    @property
    def support(self) -> Support:
        return Support(low=self.shift)

    def from_score(self, score: Floats) -> Floats:
        return self.shift + self.scale * np.exp(self.sigma * score)

    def slope(self, score: Floats) -> Floats:
        return self.sigma * self.scale * np.exp(self.sigma * score)

    def to_score(self, x: Floats) -> Floats:
        ratio = (x - self.shift) / self.scale
        if ratio.min(initial=1.0) > 0:  # The usual case: every value lies in the support.
            return np.log(ratio) / self.sigma
        score = np.log(np.maximum(ratio, _TINY)) / self.sigma
        return np.where(ratio > 0, score, -FARTHEST_SCORE)


@dataclass(frozen=True, eq=False)
class Tabulated(Marginal):
    """Any continuous law, by its quantiles ``values`` at the strictly increasing ``scores``.

    Monotone cubics interpolate the table in each direction. Beyond it they go on along their
    tangents, except that a quantile stays constant in a tail that is `bounded`, and that a score
    stops at ±`FARTHEST_SCORE`. No quantile passes ``low`` or ``high``.
    """

    scores: Floats
    values: Floats
    low: float = -np.inf
    high: float = np.inf

    @property
    def support(self) -> Support:
        return Support(self.low, self.high)

    def from_score(self, score: Floats) -> Floats:
        nearest = np.clip(score, self.scores[0], self.scores[-1])
        bounded_below, bounded_above = self.bounded
        stays_constant = np.where(score > nearest, bounded_above, bounded_below)
        tail_slope = np.where(stays_constant, 0.0, self._value_curve(nearest, nu=1))
        quantile = self._value_curve(nearest) + tail_slope * (score - nearest)
        return np.clip(quantile, self.low, self.high)

    def slope(self, score: Floats) -> Floats:
        """Return ``Q'(score)``; beyond the table, that at its end, even in a bounded tail."""
        nearest = np.clip(score, self.scores[0], self.scores[-1])
        return self._value_curve(nearest, nu=1)

    def to_score(self, x: Floats) -> Floats:
        nearest = np.clip(x, self.values[0], self.values[-1])
        tail_slope = self._score_curve(nearest, nu=1)
        return _held_finite(self._score_curve(nearest) + tail_slope * (x - nearest))

    @cached_property
    def bounded(self) -> tuple[bool, bool]:
        """Whether the lower tail and the upper one seem to end, since the quantiles level off."""
        return self._levels_off(at_scores=[-4, -5, -6]), self._levels_off(at_scores=[4, 5, 6])

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cached curves, which another release of scipy may not read."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _levels_off(self, at_scores: list[int]) -> bool:
        """Compare the two steps between the quantiles at three scores that go out into a tail."""
        quantiles = np.interp(at_scores, self.scores, self.values)
        inner_step, outer_step = np.abs(np.diff(quantiles))
        return bool(outer_step <= _LEVELLING_OFF * inner_step)

    @cached_property
    def _value_curve(self) -> Any:
        """The value as a function of the score; called with ``nu=1``, its derivative."""
        return _monotone_cubic(self.scores, self.values)

    @cached_property
    def _score_curve(self) -> Any:
        """The score as a function of the value; called with ``nu=1``, its derivative."""
        return _monotone_cubic(self.values, self.scores)


@dataclass(frozen=True, eq=False)
class Mixed(Tabulated):
    """A law with atoms or gaps: its table is flat on the ones, and leaps across the others."""

    @property
    def has_atoms(self) -> bool:
        masses = np.diff(special.ndtr(self.scores))
        return bool(masses[np.diff(self.values) == 0].sum() > _NEGLIGIBLE_MASS)

    def to_score(self, x: Floats) -> Floats:
        """Give an atom the score of the middle of its range of levels."""
        last = np.interp(x, self.values, self.scores)
        first = np.interp(-x, -self.values[::-1], self.scores[::-1])
        below = (special.ndtr(first) + special.ndtr(last)) / 2
        above = (special.ndtr(-first) + special.ndtr(-last)) / 2
        return normal_score(below, above)


@dataclass(frozen=True, eq=False)
class Discrete(Marginal):
    """A law on increasing ``values``, whose ``probabilities`` are positive and sum to one."""

    values: Floats
    probabilities: Floats

    @property
    def support(self) -> Support:
        return Support(float(self.values[0]), float(self.values[-1]))

    @property
    def has_atoms(self) -> bool:
        return True

    def from_score(self, score: Floats) -> Floats:
        return self.quantile(special.ndtr(score))

    def quantile(self, levels: Floats) -> Floats:
        """Return the first atom whose cumulative probability reaches each level."""
        # The last sum is left out: were it rounded below one, a level could pass every atom.
        cumulative = np.cumsum(self.probabilities)[:-1]
        return self.values[np.searchsorted(cumulative, levels)]

    def to_score(self, x: Floats) -> Floats:
        """Give an atom the score of the middle of its range of levels; interpolate between."""
        middle_levels = np.cumsum(self.probabilities) - self.probabilities / 2
        atom_scores = special.ndtri(np.minimum(middle_levels, 1.0))  # Rounding may pass one.
        return np.interp(x, self.values, _held_finite(atom_scores))


def discrete(values: Floats, probabilities: Floats) -> Discrete:
    """Return the law with these atoms, which may be in any order or have no probability."""
    order = np.argsort(values)
    kept = order[probabilities[order] > 0]
    return Discrete(values[kept].astype(float), probabilities[kept] / probabilities.sum())


def as_law(marginal: Tabulated) -> ScorePolyline:
    """Return a tabulated input as a law with a density and moments, to export it as a distribution.

    Its quantile function is piecewise linear in the score, on a fine grid.
    """
    scores = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, _POLYLINE_KNOTS)
    scores = np.union1d(scores, marginal.scores)  # Those at the edges of atoms and gaps.
    return ScorePolyline(scores, marginal.from_score(scores))


def _held_finite(score: Floats) -> Floats:
    return np.clip(score, -FARTHEST_SCORE, FARTHEST_SCORE)


def _monotone_cubic(x: Floats, y: Floats) -> Any:
    from scipy.interpolate import PchipInterpolator  # Slow to import, and seldom needed.

    return PchipInterpolator(x, y)
