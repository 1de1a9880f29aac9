"""Copulas whose conditional laws have closed forms: the normal one, Student's and Clayton's.

Below, ``u`` is the kept columns and ``r`` the rest. *Scores* are independent standard normals.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats
from uqplugins.inputs.conditioning.blocks import Block, Part, linked_sets

_SINGULAR = 1e-12  # An eigenvalue under this share of the largest is a rounded zero.
_TINY = 1e-300
_MOST_COLUMNS_TO_REMEMBER = 12  # The slopes of all their subsets take 3 MB.


@dataclass(frozen=True, eq=False)
class NormalCopula(Block):
    """Points are N(0, C), for a ``correlation`` matrix C that may be singular.

    A fresh point b is the `noise`. Its residual ``b_r - C_ru C_uu⁻¹ b_u`` is independent of b_u.
    Added to the conditional mean at the kept values, it is a conditional draw (Matheron's rule).
    That draw is as near to b as the kept values allow, which steadies differences between them.
    """

    correlation: Floats
    _known_slopes: dict[bytes, Floats] = field(default_factory=dict, init=False, repr=False)

    def draw(self, scores: Floats) -> Floats:
        return scores @ self._root

    def noise(self, scores: Floats) -> Floats:
        return self.draw(scores)

    def redraw(self, points: Floats, kept: Bools, noise: Floats) -> Floats:
        return noise + (points - noise)[:, kept] @ self.slopes(kept)

    def one_given(self, points: Floats, given: Bools, column: int, scores: Floats) -> Floats:
        slopes = self.slopes(given)[:, column]
        variance = 1 - self.correlation[column, given] @ slopes
        return points[:, given] @ slopes + np.sqrt(np.maximum(variance, 0.0)) * scores

    def slopes(self, kept: Bools) -> Floats:
        """Return the regression of every column on the kept ones, as (kept, columns)."""
        key = kept.tobytes()
        if key in self._known_slopes:
            return self._known_slopes[key]
        of_kept = self.correlation[kept]
        solution, *_ = np.linalg.lstsq(of_kept[:, kept], of_kept, rcond=_SINGULAR)
        slopes = np.asarray(solution, dtype=float)
        if len(kept) <= _MOST_COLUMNS_TO_REMEMBER:
            self._known_slopes[key] = slopes
        return slopes

    @cached_property
    def _root(self) -> Floats:
        """The symmetric square root of C."""
        variances, axes = np.linalg.eigh(self.correlation)
        variances[variances < _SINGULAR * variances.max()] = 0.0
        return (axes * np.sqrt(variances)) @ axes.T


def normal_parts(correlation: Floats) -> list[Part]:
    """Split a normal copula into the sets of inputs that no correlation links."""
    sets = linked_sets(correlation != 0)
    return [Part(each, NormalCopula(correlation[np.ix_(each, each)])) for each in sets]


@dataclass(frozen=True, eq=False)
class StudentCopula(Block):
    """Points follow Student's law with ν degrees of ``freedom``, and the ``normal``'s matrix C.

    Given ``x_u``, the residual of the regression has a fixed law times
    ``sqrt(ν + x_u' C_uu⁻¹ x_u)``. So a fresh point's residual serves, once it is rescaled.
    """

    normal: NormalCopula
    freedom: float

    def draw(self, scores: Floats) -> Floats:
        """Draw uncorrelated coordinates, each given those before it, and then correlate them."""
        freedoms = self.freedom + np.arange(scores.shape[1], dtype=np.float64)
        standard = _student_quantiles(freedoms, scores)
        # Each coordinate multiplies ν + (the sum of the squares so far) by this.
        growth = 1 + standard**2 / freedoms
        before = self.freedom * np.cumprod(growth, axis=1) / growth
        return self.normal.draw(standard * np.sqrt(before / freedoms))

    def noise(self, scores: Floats) -> Floats:
        return self.draw(scores)

    def redraw(self, points: Floats, kept: Bools, noise: Floats) -> Floats:
        slopes = self.normal.slopes(kept)
        residuals = noise - noise[:, kept] @ slopes
        stretch = self._spread(points, kept) / self._spread(noise, kept)
        return points[:, kept] @ slopes + stretch[:, None] * residuals

    def one_given(self, points: Floats, given: Bools, column: int, scores: Floats) -> Floats:
        freedom = self.freedom + given.sum()
        stretch = self._spread(points, given) / np.sqrt(freedom)
        residuals = stretch * _student_quantiles(freedom, scores)
        return self.normal.one_given(points, given, column, residuals)

    def values(self, points: Floats) -> Floats:
        tails = special.stdtr(self.freedom, -np.abs(points))
        return -np.sign(points) * special.ndtri(np.maximum(tails, _TINY))

    def _spread(self, points: Floats, kept: Bools) -> Floats:
        precision = np.linalg.inv(self.normal.correlation[np.ix_(kept, kept)])
        held = points[:, kept]
        return np.sqrt(self.freedom + np.sum(held @ precision * held, axis=1))


def _student_quantiles(freedom: Floats | float, scores: Floats) -> Floats:
    """Go through the lower tail, where a level keeps its digits."""
    return -np.sign(scores) * special.stdtrit(freedom, special.ndtr(-np.abs(scores)))


@dataclass(frozen=True)
class ClaytonCopula(Block):
    """Points are ``log t``, with ``t = level^-θ - 1``, for a positive ``theta``.

    Given k others, ``t / (1 + their sum)`` exceeds s with probability ``(1 + s)^-(1/θ + k)``.
    """

    theta: float

    def one_given(self, points: Floats, given: Bools, column: int, scores: Floats) -> Floats:
        log_sum = np.logaddexp.reduce(points[:, given], axis=1, initial=0.0)  # With the 1.
        log_1_plus_s = -special.log_ndtr(scores) / (1 / self.theta + given.sum())
        return log_sum + log_1_plus_s + np.log(-np.expm1(-log_1_plus_s))

    def values(self, points: Floats) -> Floats:
        return special.ndtri_exp(-np.logaddexp(0, points) / self.theta)
