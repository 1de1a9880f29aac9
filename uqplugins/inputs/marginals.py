"""The law of one input, as a map to and from its normal score, free of any host."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.laws.law import normal_density, normal_score
from uqplugins.laws.score_polyline import ScorePolyline

FARTHEST_SCORE = 9.0  # Given to a value on the edge of the support or beyond it.
_TABLE_SCORES = np.arange(-384, 385) / 64  # Hosts' quantiles lose their digits past six.


class Marginal(ABC):
    """The law of one input."""

    @abstractmethod
    def from_score(self, score: Floats) -> Floats:
        """Return the quantile at a normal score."""

    @abstractmethod
    def to_score(self, x: Floats) -> Floats:
        """Return the normal score of a value."""

    def slope(self, score: Floats) -> Floats:
        """Return the derivative of `from_score`, which a discrete law lacks."""
        raise NotImplementedError


@dataclass(frozen=True)
class Uniform(Marginal):
    """A uniform law."""

    low: float
    high: float

    def from_score(self, score: Floats) -> Floats:
        return self.low + (self.high - self.low) * special.ndtr(score)

    def slope(self, score: Floats) -> Floats:
        return (self.high - self.low) * normal_density(score)

    def to_score(self, x: Floats) -> Floats:
        lower, upper = np.clip(
            np.array([x - self.low, self.high - x]) / (self.high - self.low), 0, 1
        )
        return np.clip(normal_score(lower, upper), -FARTHEST_SCORE, FARTHEST_SCORE)


@dataclass(frozen=True)
class Normal(Marginal):
    """A normal law."""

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
    """The law of ``shift + scale * exp(sigma * Z)``."""

    shift: float
    scale: float
    sigma: float

    def from_score(self, score: Floats) -> Floats:
        return self.shift + self.scale * np.exp(self.sigma * score)

    def slope(self, score: Floats) -> Floats:
        return self.sigma * self.scale * np.exp(self.sigma * score)

    def to_score(self, x: Floats) -> Floats:
        ratio = (x - self.shift) / self.scale
        if ratio.min(initial=1.0) > 0:
            return np.log(ratio) / self.sigma
        return np.where(ratio > 0, np.log(np.maximum(ratio, 1e-300)) / self.sigma, -FARTHEST_SCORE)


@dataclass(frozen=True, eq=False)
class Tabulated(Marginal):
    """Any continuous law, by its quantiles at increasing scores and monotone cubics between."""

    scores: Floats
    values: Floats

    def from_score(self, score: Floats) -> Floats:
        inside = np.clip(score, self.scores[0], self.scores[-1])
        value, slope = self._curves[0](inside), self._curves[0](inside, 1)
        # A bounded tail is flat by now, and stays put; any other goes on along its tangent.
        open_ended = np.where(score > inside, not self.bounded[1], not self.bounded[0])
        return value + slope * (score - inside) * open_ended

    def slope(self, score: Floats) -> Floats:
        return self._curves[0](np.clip(score, self.scores[0], self.scores[-1]), 1)

    def to_score(self, x: Floats) -> Floats:
        inside = np.clip(x, self.values[0], self.values[-1])
        score = self._curves[1](inside) + self._curves[1](inside, 1) * (x - inside)
        return np.clip(score, -FARTHEST_SCORE, FARTHEST_SCORE)

    @cached_property
    def bounded(self) -> tuple[bool, bool]:
        """Tell whether the quantiles level off in the lower tail, and in the upper one."""
        steps = np.diff(np.interp([-6, -5, -4, 4, 5, 6], self.scores, self.values))
        return bool(steps[0] <= 0.7 * steps[1]), bool(steps[4] <= 0.7 * steps[3])

    @cached_property
    def _curves(self) -> tuple[Any, Any]:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(self.scores, self.values), PchipInterpolator(
            self.values, self.scores
        )


@dataclass(frozen=True, eq=False)
class Discrete(Marginal):
    """A law on increasing ``values``."""

    values: Floats
    probabilities: Floats

    def from_score(self, score: Floats) -> Floats:
        return self.values[np.searchsorted(np.cumsum(self.probabilities)[:-1], special.ndtr(score))]

    def to_score(self, x: Floats) -> Floats:
        middles = special.ndtri(np.cumsum(self.probabilities) - self.probabilities / 2)
        return np.interp(x, self.values, np.clip(np.nan_to_num(middles, nan=np.inf), -9, 9))


def discrete(values: Floats, probabilities: Floats) -> Discrete:
    """Return the law with these atoms, in any order."""
    order = np.argsort(values)
    order = order[probabilities[order] > 0]
    return Discrete(values[order].astype(float), probabilities[order] / probabilities.sum())


def continuous(quantile: Callable[[Floats], Floats]) -> Marginal:
    """Recognise a law from its quantile function, whichever host it is written in."""
    values = np.asarray(quantile(special.ndtr(_TABLE_SCORES)), dtype=float)
    if not np.isfinite(values).all():
        raise ValueError("An input's law has quantiles that are not finite; check its parameters.")
    low, middle, high = (float(v) for v in values[np.isin(_TABLE_SCORES, (-2, 0, 2))])
    if low == high:
        return Discrete(np.array([middle]), np.ones(1))
    half_width = (high - low) / 2 / (2 * special.ndtr(2.0) - 1)
    guesses = [Uniform(middle - half_width, middle + half_width), Normal(middle, (high - low) / 4)]
    if high - middle > middle - low > 0:
        growth = (high - middle) / (middle - low)
        scale = (high - middle) / (growth - 1)
        guesses.append(LogNormal(middle - scale, scale, float(np.log(growth)) / 2))
    body = np.abs(_TABLE_SCORES) <= 5.5
    tolerance = 1e-7 * (np.abs(values - middle) + high - low) + 1e-14 * abs(middle)
    for guess in guesses:
        if np.all((np.abs(guess.from_score(_TABLE_SCORES) - values) <= tolerance)[body]):
            return guess
    rising = np.r_[True, values[1:] > np.maximum.accumulate(values)[:-1] + 1e-100]
    return Tabulated(_TABLE_SCORES[rising], values[rising])


def as_law(marginal: Tabulated) -> ScorePolyline:
    """Return a tabulated input with the whole interface of a law."""
    scores = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, 4609)
    return ScorePolyline(scores, marginal.from_score(scores))
