"""The law of an expert's standardised noise: Jones and Pewsey's sinh-arcsinh law.

For a standard normal ``Z``,

    W = sinh(exp(tail) * (asinh(Z) + skew)),    and the noise is    R = (W - E[W]) / std(W).

So an expert's location and scale are a mean and a deviation whatever its shape, and the three can
be fitted in turn. With both parameters at zero, R is normal.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(48)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
_LARGEST_ANGLE = 30.0  # Of asinh(Z). A run that is farther is impossible, but its square is finite.


class Noise(NamedTuple):
    """What a shape makes of some standardised residuals ``r``."""

    score: Floats  # The normal score of their levels.
    log_density: Floats
    influence: Floats  # Minus the derivative of the log density. For normal noise it is r.


class _Parts(NamedTuple):
    score: Floats
    log_density: Floats
    w: Floats


class Information(NamedTuple):
    """Fisher's information in one run, at a scale of one."""

    location: float
    log_scale: float


@dataclass(frozen=True)
class Shape:
    """A positive ``skew`` stretches the upper tail, and a positive ``tail`` makes both heavier."""

    skew: float = 0.0
    tail: float = 0.0

    def from_score(self, score: Floats) -> Floats:
        """Return the noise's quantiles at normal scores."""
        mean, deviation = self._moments
        return (self._unstandardised(score) - mean) / deviation

    def to_score(self, residuals: Floats) -> Floats:
        """Return the normal scores of the residuals' levels. It keeps infinite ones."""
        if self == NORMAL:
            return residuals
        mean, deviation = self._moments
        with np.errstate(over="ignore"):
            return np.sinh(np.arcsinh(mean + deviation * residuals) / np.exp(self.tail) - self.skew)

    def log_density(self, residuals: Floats) -> Floats:
        """Return that alone, at finite residuals."""
        return self._parts(residuals).log_density

    def at(self, residuals: Floats) -> Noise:
        """Return the scores, the log density and its slope, at finite residuals."""
        score, log_density, w = self._parts(residuals)
        if self == NORMAL:
            return Noise(score, log_density, influence=residuals)
        _, deviation = self._moments
        squared_root = 1 + w**2
        angle_slope = deviation / np.exp(self.tail) / np.sqrt(squared_root)
        of_score = angle_slope * score * score**2 / np.sqrt(1 + score**2)
        return Noise(score, log_density, of_score + deviation * w / squared_root)

    def _parts(self, residuals: Floats) -> _Parts:
        if self == NORMAL:
            return _Parts(residuals, -0.5 * residuals**2 - _LOG_ROOT_TWO_PI, residuals)
        mean, deviation = self._moments
        w = mean + deviation * residuals
        angle = np.arcsinh(w) / np.exp(self.tail) - self.skew
        score = np.sinh(np.minimum(np.maximum(angle, -_LARGEST_ANGLE), _LARGEST_ANGLE))
        square = score**2
        constant = np.log(deviation) - self.tail - _LOG_ROOT_TWO_PI
        return _Parts(score, (np.log((1 + square) / (1 + w**2)) - square) / 2 + constant, w)

    def describe(self) -> str:
        """Name the shape's most marked departure from the normal law."""
        if abs(self.skew) > abs(self.tail):
            return f"skewed {'upwards' if self.skew > 0 else 'downwards'}"
        return "heavy-tailed" if self.tail > 0 else "light-tailed"

    @cached_property
    def information(self) -> Information:
        """The variances of the two scores, by Gauss and Hermite's rule."""
        residuals = self.from_score(_NODES)
        influence = self.at(residuals).influence
        return Information(
            location=float(_WEIGHTS @ influence**2),
            log_scale=float(_WEIGHTS @ (influence * residuals - 1) ** 2),
        )

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The mean and the deviation of W."""
        values = self._unstandardised(_NODES)
        mean = _WEIGHTS @ values
        return float(mean), float(np.sqrt(_WEIGHTS @ (values - mean) ** 2))

    def _unstandardised(self, score: Floats) -> Floats:
        return np.sinh(np.exp(self.tail) * (np.arcsinh(score) + self.skew))


NORMAL = Shape()
