"""A weighted average of quantile functions, and the choice of its weights."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.emulators.bounds import Bounds
from uqplugins.emulators.conditional import Conditional
from uqplugins.inputs.runs import Runs
from uqplugins.laws.law import Law
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, bracket, tabulate
from uqplugins.laws.scores import quantile_crps

JUDGED_SCORES = np.linspace(-2.5, 2.5, 21)
_REPLICATES = 200
_LEAST_WEIGHT = 0.12


@dataclass(frozen=True, eq=False)
class Candidate:
    """An emulator that was tried, with its score; ``fit`` is None at weight zero."""

    name: str
    crps: float
    weight: float
    fit: Conditional | None


@dataclass(frozen=True, eq=False)
class Blended(Conditional):
    """The candidates' quantile functions, averaged at `SCORES`; a lone one keeps its own law."""

    candidates: tuple[Candidate, ...]
    crps: float
    bounds: Bounds
    converged: bool

    @property
    def members(self) -> list[tuple[float, Conditional]]:
        """The weights and fits of the candidates that count."""
        return [(c.weight, c.fit) for c in self.candidates if c.fit is not None]

    @property
    def sole(self) -> Conditional | None:
        """The member that is the whole blend, if there is one."""
        fit = self.members[0][1]
        bounded = np.isinf(self.bounds).all() or hasattr(fit, "bounds")
        return fit if len(self.members) == 1 and bounded else None

    def law(self, X: Floats) -> Law:
        if self.sole:
            return self.sole.law(X)
        return ScorePolyline(SCORES, self._average(lambda fit: tabulate(fit.law(X)))).within(
            *self.bounds
        )

    def from_score(self, X: Floats, score: Floats) -> Floats:
        if self.sole:
            return self.sole.from_score(X, score)
        knots, shares = bracket(SCORES, score)
        low, high = np.clip(
            self._average(lambda fit: fit.from_score(X, SCORES[knots])), *self.bounds
        )
        return np.clip(low + shares[1] * (high - low), *self.bounds)

    def gradient(self, X: Floats, score: Floats) -> Floats:
        if self.sole:
            return self.sole.gradient(X, score)
        knots, shares = bracket(SCORES, score)
        values = self._average(lambda fit: fit.from_score(X, SCORES[knots]))
        slopes = self._average(
            lambda fit: np.array([fit.gradient(X, end) for end in SCORES[knots]])
        )
        return np.einsum("kr,kri->ri", shares * (np.clip(values, *self.bounds) == values), slopes)

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        weights = iter(rng.dirichlet([2 * weight for weight, _ in self.members]))  # A doubt, too.
        candidates = [
            c
            if c.fit is None
            else replace(c, weight=next(weights), fit=c.fit.refitted(runs, factors, rng))
            for c in self.candidates
        ]
        return replace(self, candidates=tuple(candidates))

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        rows = [(c.name, f"weight {c.weight:.2f}{_scored(c.crps)}") for c in self.candidates]
        rows += [("blend", f"weight 1.00{_scored(self.crps)}")] * (len(self.members) > 1)
        for c in self.candidates:
            details = c.fit.describe(inputs, output) if c.fit else []
            rows += [(f"{c.name}: {label}", text) for label, text in details]
        return rows

    def _average(self, of_fit: Callable[[Conditional], Floats]) -> Floats:
        first, *others = (weight * of_fit(fit) for weight, fit in self.members)
        return sum(others, first)


def _scored(crps: float) -> str:
    return "" if np.isnan(crps) else f", cross-validated CRPS {crps:.5g}"


def stack(
    quantiles: Floats, y: Floats, weights: Floats, sites: Ints, rng: np.random.Generator
) -> Floats:
    """Return the weights of least CRPS for held-out quantiles (candidates, runs, scores).

    They come in rows, one for each resampling of the sites. Each run's score is taken over its
    own spread, so that quiet regions count as much as noisy ones.
    """
    count = len(quantiles)
    mixes = np.array([m for m in itertools.product(range(9), repeat=count) if sum(m) == 8]) / 8
    spreads = np.mean(quantiles[..., 14] - quantiles[..., 6], axis=0)
    shares = weights / (spreads + 0.1 * spreads.mean() + 1e-300)
    losses = [
        np.bincount(
            sites, shares * quantile_crps(np.tensordot(mix, quantiles, 1), JUDGED_SCORES, y)
        )
        for mix in mixes
    ]
    return mixes[np.argmin(losses @ rng.exponential(size=(sites.max() + 1, _REPLICATES)), axis=0)]


def settle(replicates: Floats) -> Floats:
    """Average the rows of `stack`, and drop the weights that are too slight to pay their way."""
    weights = replicates.mean(axis=0)
    weights[weights < _LEAST_WEIGHT] = 0.0
    return weights / weights.sum()
