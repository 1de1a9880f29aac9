"""A mixture's law of a new run, in which each regime has an error of its own.

To widen the whole law about its median would move the modes, and smear the atoms. Instead, with the
error ``factor`` and the posterior variances ``v``:

- an expert's squared scale gains ``factor² (v(x) + leverage * scale²) / 2``, as for other families,
  but under a logarithm no more than moves its mean by a range of the outputs;
- a logit is divided by ``sqrt(1 + π factor² v(x) / 8)``, which is MacKay's average over its error;
- a wide regime that no run has shown gets the chance of half a run, so that no value is impossible.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.variance import RegressionVariance
from uqplugins.emulators.core.conditional import Variance, Widening
from uqplugins.emulators.mixture.em import MixtureFit, followers_of
from uqplugins.emulators.mixture.experts import ExpertFit, location_problem
from uqplugins.emulators.mixture.gates import improved_gates, log_probabilities
from uqplugins.emulators.mixture.regimes import Expert, ExpertLaws, experts_at
from uqplugins.emulators.mixture.regressions import Regression, pooled, scored, variances
from uqplugins.emulators.mixture.shape import NORMAL
from uqplugins.laws.score_polyline import SCORES, ScorePolyline
from uqplugins.laws.warps import Warp

_UNSEEN_RUNS = 0.5
_LARGEST_ERROR = 1.5  # Far from its runs, over the deviation of an expert's latent outputs.
_MOST_SHIFT = 1.0  # Of its mean, by its error, in ranges of the outputs.
_EXPONENTS = np.r_[0.0, np.geomspace(0.01, 30, 100)]
_SCORE_MASSES = special.softmax(np.log(np.gradient(SCORES)) - SCORES**2 / 2)


class FittedRegimes(Protocol):
    """What is widened."""

    @property
    def experts(self) -> tuple[Expert, ...]: ...

    def logits(self, X: Floats) -> list[Floats]: ...

    def rough(self) -> "FittedRegimes": ...

    def laws_of(
        self, X: Floats, experts: list[ExpertLaws], probabilities: Floats
    ) -> ScorePolyline: ...


@dataclass(frozen=True, eq=False)
class _ExpertError:
    """The ``variances`` in an expert's location, its mean ``leverage``, and ``largest`` error."""

    variances: tuple[Variance, ...]  # Its own, and that of any expert that it follows.
    leverage: float
    largest: float
    output_range: float

    def widened(self, laws: ExpertLaws, X: Floats, factor: float) -> ExpertLaws:
        variance = sum(part(X) for part in self.variances)
        errors = factor * np.sqrt((variance + self.leverage * laws.scales**2) / 2)
        levelled_off = errors / np.hypot(1, errors / self.largest)
        tolerable = _tolerable_scales(laws, _MOST_SHIFT * self.output_range)
        return laws._replace(scales=np.minimum(np.hypot(laws.scales, levelled_off), tolerable))


def _tolerable_scales(laws: ExpertLaws, shift: float) -> Floats | float:
    """Return the scales at which the mean of each of an expert's laws has moved by ``shift``.

    Under a logarithm of bend b, the mean's distance from the bound is the median's times
    ``E exp(b s e)``, for the scale s and the standardised noise e. That is tabulated in ``|b| s``,
    since a heavy tail makes it grow far faster than a lognormal law's.
    """
    warp = laws.warp
    if warp.bend == 0:
        return np.inf
    bend = abs(warp.bend)
    noise = np.sign(warp.bend) * laws.shape.from_score(SCORES)
    log_factors = special.logsumexp(np.outer(_EXPONENTS, noise), b=_SCORE_MASSES, axis=1)
    log_factors = np.maximum.accumulate(log_factors)
    present = np.interp(bend * laws.scales, _EXPONENTS, log_factors)
    log_distances = warp.log_slope(laws.locations) - np.log(bend)
    tolerable = np.logaddexp(present, np.log(shift) - log_distances)
    return np.maximum(np.interp(tolerable, log_factors, _EXPONENTS) / bend, laws.scales)


@dataclass(frozen=True, eq=False)
class MixtureWidening(Widening):
    """A ``mixture``, with the errors of its experts and its gates.

    The ``unseen`` regime is the standard normal law, taken through that affine warp.
    """

    mixture: FittedRegimes
    errors: tuple[_ExpertError, ...]
    gate_variances: tuple[Variance, ...]
    unseen: Warp
    unseen_chance: float

    @classmethod
    def after(cls, mixture: FittedRegimes, fit: MixtureFit) -> Self:
        """Return the widening of a mixture whose state at its runs is ``fit``."""
        errors: list[_ExpertError] = []
        for number, expert in enumerate(fit.experts):
            weights = fit.weights_of(fit.shares[number])
            own = location_problem(expert, weights)
            followers = followers_of(fit, fit.shares) if number == 0 else []
            location = scored(expert.location, pooled([own, *followers]), grows=False)
            inherited = () if expert.base is None else errors[0].variances
            leverage = min(own.precisions @ variances(location) / weights.sum(), 1.0)
            largest = _LARGEST_ERROR * _total_deviation(expert, weights)
            output_range = float(np.ptp(fit.observations.span))
            parts = (_variance(location), *inherited)
            errors.append(_ExpertError(parts, leverage, largest, output_range))

        gates = improved_gates(fit.gates, fit.shares, fit.observations.weights)
        y, weights = fit.observations.y, fit.observations.weights
        unseen = Warp(float(np.median(y)), float(y.std()))
        chance = _UNSEEN_RUNS / (weights.sum() + _UNSEEN_RUNS)
        return cls(mixture, tuple(errors), tuple(map(_variance, gates)), unseen, float(chance))

    def quantiles(self, X: Floats, factors: Sequence[float], scores: Floats) -> Floats:
        """Return those by which a factor is judged, for which rough laws do."""
        return Widening.quantiles(replace(self, mixture=self.mixture.rough()), X, factors, scores)

    def law(self, X: Floats, factor: float) -> ScorePolyline:
        experts = [
            error.widened(laws, X, factor)
            for laws, error in zip(experts_at(self.mixture.experts, X), self.errors, strict=True)
        ]
        logits = [
            logit / np.sqrt(1 + np.pi * factor**2 * variance(X) / 8)
            for logit, variance in zip(self.mixture.logits(X), self.gate_variances, strict=True)
        ]
        seen = (1 - self.unseen_chance) * np.exp(log_probabilities(logits, rows=len(X)))
        unseen = ExpertLaws(self.unseen, np.zeros(len(X)), np.ones(len(X)), NORMAL)
        probabilities = np.vstack([np.full(len(X), self.unseen_chance), seen])
        return self.mixture.laws_of(X, [unseen, *experts], probabilities)


def _variance(regression: Regression) -> Variance:
    return RegressionVariance(regression.expansion().basis, regression.posterior.root)


def _total_deviation(expert: ExpertFit, weights: Floats) -> float:
    """Return the deviation of an expert's latent outputs: of its locations, and of its noise."""
    centre = np.average(expert.locations, weights=weights)
    squares = (expert.locations - centre) ** 2 + np.exp(2 * expert.log_scales)
    return float(np.sqrt(np.average(squares, weights=weights)))
