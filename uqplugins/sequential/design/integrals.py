"""The quantiles of margins over their random inputs, under Gaussian processes.

Every design maps the same weighted scores, a *pool*, to its inputs. A quantile is then the mean of
the sorted margins over a narrow normal *kernel* of levels, and so is smooth in the design. The
kernel is as wide as the pool's own error in the level's normal score.

A quantile's error has two parts. One is the margins' spread under the kernel. The other is the
process's mean error there, as if it erred alike at all those points, which is the worst case.
Quantiles are of latent values, of which only the sign means anything to the user.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.sequential.design.random_inputs import RandomInputs
from uqplugins.sequential.design.surrogates import MarginSurrogate
from uqplugins.sequential.failure.pool import Pool, pool_around
from uqplugins.studies.design.margins import Effort, Quantiles

_ROUGH_POINTS = 2**10  # In a pool, and as many again for each further margin.
_SHARP_POINTS = 2**13
_ROUGH_EFFORT = Effort(screened=24, starts=1)
_SHARP_EFFORT = Effort(screened=4, starts=0)
_KERNEL_WIDTHS = (0.005, 0.3)
_NEGLIGIBLE = 1e-4  # Of the kernel's mass.


class _Kernel(NamedTuple):
    """Rows of the pool near a quantile, and their masses, which add up to one."""

    rows: Ints
    masses: Floats


class _Sorted(NamedTuple):
    """A margin's ``means`` on the pool, their ``order``, and the score of the level after each."""

    means: Floats
    order: Ints
    scores: Floats

    def kernel(self, score: float, width: float) -> _Kernel:
        cumulative = special.ndtr((self.scores - score) / width)
        cumulative[-1] = 1.0
        masses = np.diff(cumulative, prepend=0.0)
        counts = masses > _NEGLIGIBLE * masses.max()
        return _Kernel(self.order[counts], masses[counts] / masses[counts].sum())


def _sorted(means: Floats, weights: Floats) -> _Sorted:
    order = np.argsort(means)
    levels = np.minimum(np.cumsum(weights[order]), 1.0)
    return _Sorted(means, order, special.ndtri(levels))


@dataclass(frozen=True, eq=False)
class IntegratedMargins:
    """`Margins` from a surrogate of each, on a ``pool``, with a kernel of its own ``widths``."""

    surrogates: tuple[MarginSurrogate, ...]
    inputs: RandomInputs
    pool: Pool
    widths: Floats
    seed: int
    effort: Effort = _ROUGH_EFFORT

    def values(self, designs: Floats, scores: Floats) -> Floats:
        return self._quantiles(designs, scores, with_errors=False).values

    def quantiles(self, designs: Floats, scores: Floats) -> Quantiles:
        return self._quantiles(designs, scores, with_errors=True)

    def noises(self, design: Floats) -> Floats:
        latent = self.values(np.array([design, design]), np.array([[0.0], [-1.0]]))
        pairs = zip(self.surrogates, latent.T, strict=True)
        medians, lows = np.transpose([surrogate.to_margin(values) for surrogate, values in pairs])
        return medians - lows

    def sharpened(self, design: Floats, scores: Floats) -> "IntegratedMargins":
        return replace(self.focused(design, scores, _SHARP_POINTS), effort=_SHARP_EFFORT)

    def focused(
        self, design: Floats, scores: Floats, points: int = _ROUGH_POINTS
    ) -> "IntegratedMargins":
        """Return the margins on a new pool, which is dense in their lower tails at this design."""
        (quantiles,) = self.values(design[None], scores)
        tails = [
            _LowerTail(surrogate, self.inputs, design, quantile)
            for surrogate, quantile in zip(self.surrogates, quantiles, strict=True)
        ]
        size = points * len(tails)
        pool = pool_around(tails, self.inputs.law, size, np.random.default_rng(self.seed))
        rows = self.inputs.rows(design, pool.scores)
        widths = [
            _error_of_score(pool, surrogate.means(rows), score)
            for surrogate, score in zip(self.surrogates, scores, strict=True)
        ]
        return replace(self, pool=pool, widths=np.array(widths))

    def _quantiles(self, designs: Floats, scores: Floats, with_errors: bool) -> Quantiles:
        scores = np.broadcast_to(scores, (len(designs), len(self.surrogates)))
        found = Quantiles(np.empty(scores.shape), np.empty(scores.shape))
        distinct, positions = np.unique(designs, axis=0, return_inverse=True)
        for number, design in enumerate(distinct):
            rows = self.inputs.rows(design, self.pool.scores)
            own = positions.ravel() == number
            for j in range(len(self.surrogates)):
                of_margin = self._of_margin(j, rows, scores[own, j], with_errors)
                found.values[own, j], found.errors[own, j] = of_margin
        return found

    def _of_margin(self, j: int, rows: Floats, scores: Floats, with_errors: bool) -> Quantiles:
        """Return one margin's quantiles at some levels, given the pool's rows at one design."""
        surrogate = self.surrogates[j]
        margin = _sorted(surrogate.means(rows), self.pool.weights)
        found = Quantiles(np.empty(len(scores)), np.full(len(scores), np.nan))
        for i, score in enumerate(scores):
            near, masses = margin.kernel(score, self.widths[j])
            found.values[i] = masses @ margin.means[near]
            if with_errors:
                spread = np.sqrt(masses @ (margin.means[near] - found.values[i]) ** 2)
                found.errors[i] = np.hypot(spread, masses @ surrogate.errors(rows[near]))
        return found


def unfocused_margins(
    surrogates: tuple[MarginSurrogate, ...], inputs: RandomInputs, seed: int
) -> IntegratedMargins:
    """Return the margins on a pool that is merely wider than the inputs' law."""
    pool = pool_around([], inputs.law, _ROUGH_POINTS, np.random.default_rng(seed))
    widths = np.full(len(surrogates), max(_KERNEL_WIDTHS))
    return IntegratedMargins(surrogates, inputs, pool, widths, seed)


def _error_of_score(pool: Pool, means: Floats, score: float) -> float:
    """Return the pool's standard error in the level of a quantile, as a normal score."""
    margin = _sorted(means, pool.weights)
    is_below = np.zeros(len(means))
    is_below[margin.order[margin.scores <= score]] = 1.0
    density = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    error = np.sqrt(pool.variance(is_below)) / density if is_below.any() else np.inf
    return float(np.clip(error, *_KERNEL_WIDTHS))


@dataclass(frozen=True, eq=False)
class _LowerTail:
    """The `LimitState` that a margin at one design lies below its ``quantile``."""

    surrogate: MarginSurrogate
    inputs: RandomInputs
    design: Floats
    quantile: float
    threshold: float = 0.0

    @property
    def dimension(self) -> int:
        return self.inputs.law.dimension

    def heights(self, points: Floats) -> Floats:
        rows = self.inputs.rows(self.design, points[:, : self.dimension])
        return self.quantile - self.surrogate.means(rows)

    def probabilities(self, scores: Floats) -> Floats:
        return (self.heights(scores) > self.threshold).astype(float)
