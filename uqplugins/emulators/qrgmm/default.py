"""The default QRGMM: a location and a scale, then a quantile process of what they leave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import TermSpace
from uqplugins.chaos.bases import Basis, ChaosBasis
from uqplugins.chaos.expansions import Expansion, JointExpansions
from uqplugins.chunking import chunks
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import BasisRequest, term_space
from uqplugins.emulators.core.bounds import Bounds, bounds_of
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.location_scale.fitting import MOST_SELECTED, LocationScaleFit, Scoring
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.emulators.location_scale.search import fit_location_scale
from uqplugins.emulators.qrgmm.residual_process import ResidualProcess, fit_residual_process
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.marginal_ranks import RankWarp, has_atoms, rank_warp
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, bracket
from uqplugins.laws.scores import crps
from uqplugins.laws.smoothing import smooth_quantiles
from uqplugins.laws.warps import Warp

_SUMMARIES = 3  # The features made of the location and scale, ahead of the polynomial ones.
_MOST_SHAPE_TERMS = 48


@dataclass(frozen=True, eq=False)
class StandardisedQuantiles(Conditional):
    """``Q(z | x) = warp(location(x) + scale(x) * process(z | x))``, at normal scores ``z``."""

    warp: Warp
    ranks: RankWarp | None
    location: Expansion
    scale: Scale
    shape_basis: Basis
    process: ResidualProcess
    bounds: tuple[float, float]
    scoring: Scoring

    keeps_bounds = True

    def law(self, X: Floats) -> ScorePolyline:
        location, scale, features = self._parts(X)
        values = self.warp.to_output(location[:, None] + scale[:, None] * self.process(features))
        law = ScorePolyline(SCORES, values) if self.ranks is None else self.ranks.carry(values)
        return law.within(*self.bounds)

    def from_score(self, X: Floats, score: Floats) -> Floats:
        if self.ranks is not None:
            return super().from_score(X, score)
        (location, scale, features), (knots, shares) = self._parts(X), bracket(SCORES, score)
        values = self.warp.to_output(location + scale * self.process.at(features, knots))
        low, high = np.clip(values, *self.bounds)
        return np.clip(low + shares[1] * (high - low), *self.bounds)

    def gradient(self, X: Floats, score: Floats) -> Floats:
        if self.ranks is not None:
            raise NotImplementedError
        (location, scale, features), (knots, shares) = self._parts(X), bracket(SCORES, score)
        residuals = self.process.at(features, knots)
        of_location, of_log_scale = self.location.gradient(X), self.scale.log_gradient(X)
        latent = of_location + (scale * residuals)[..., None] * of_log_scale
        if len(self.process.slopes):
            of_terms = np.moveaxis(self.shape_basis.slopes(X), -1, 0)
            of_features = np.dstack(
                [of_location, of_log_scale, -of_log_scale / scale[:, None], of_terms]
            )
            by_feature = self.process.gradient(features, knots)
            latent += np.einsum("krf,rif,r->kri", by_feature, of_features, scale)
        t = location + scale * residuals
        free = np.clip(self.warp.to_output(t), *self.bounds) == self.warp.to_output(t)
        return np.einsum("kr,kri->ri", shares * free * np.exp(self.warp.log_slope(t)), latent)

    def expansions(self, quantity: str) -> list[Expansion]:
        return [self.location]

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        if np.ptp(self.process.baseline) == 0:
            return self
        latent = _latent(runs, self.warp, self.ranks, self.location, self.scale)
        weights = runs.effective_weights() * factors
        location, scale = self.scoring.step(self.location, self.scale, runs.X, latent, weights, rng)
        moved = replace(self, location=location, scale=scale)
        middles, scales, features = moved._parts(runs.X)
        residuals, weights = (
            (latent - middles) / scales,
            runs.reweighted(factors).effective_weights(),
        )
        baseline = smooth_quantiles(residuals, weights, _growth(self.warp)).values
        return replace(moved, process=self.process.refitted(features, residuals, weights, baseline))

    @cached_property
    def _expansions(self) -> JointExpansions:
        return JointExpansions(self.location, self.scale.expansion)

    def _parts(self, X: Floats) -> tuple[Floats, Floats, Floats]:
        location, predictor = self._expansions(X)
        scale, varies = self.scale.link(predictor), len(self.process.slopes)
        return location, scale, _features(location, scale, self.shape_basis, X) if varies else X

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        size, shape = len(self.process.slopes), "the same at every input"
        if size:
            terms = f" and {size - _SUMMARIES} terms" if size > _SUMMARIES else ""
            shape = f"quantile regressions on the location, the scale{terms}"
        return [
            ("emulates", (self.ranks or self.warp).describe(output)),
            ("location", self.location.describe(inputs)),
            ("scale" if self.scale.linear else "log scale", self.scale.expansion.describe(inputs)),
            ("shape", shape),
        ]


@dataclass(frozen=True)
class DefaultRecipe(Recipe):
    """The options of a default fit."""

    request: BasisRequest
    bounds: tuple[Bounds, ...]
    workers: int | None

    def fit(self, task: FitTask) -> StandardisedQuantiles:
        bounds = bounds_of(task, self.bounds)
        space = term_space(self.request, task.runs.thinned(MOST_SELECTED), task.law, task.notes)
        return _Fitter(bounds, self.workers).fit(space, task.runs)

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        return {"recipe": "default", "bounds": self.bounds, **self.request.stored_options(law, X)}


@dataclass(frozen=True)
class _Fitter:
    bounds: Bounds
    workers: int | None

    def fit(self, space: TermSpace, runs: Runs) -> StandardisedQuantiles:
        """Fit the output itself, or its normal scores if it has atoms or gains by them."""
        if np.ptp(runs.y) > 0 and has_atoms(runs.y):
            return self._fit(space, runs, by_ranks=True)
        plain = self._fit(space, runs, by_ranks=False)
        # Modes that the inputs explain belong to the location, not to the conditional law.
        noisy = np.median(plain.scale(runs.thinned(1000).X)) > 0.1
        return (
            self._fit(space, runs, by_ranks=True)
            if noisy and self._ranks_pay(space, runs)
            else plain
        )

    def _ranks_pay(self, space: TermSpace, runs: Runs) -> bool:
        """Cross-validate the two, if the output's own law has modes that the inputs may share."""
        runs = runs.thinned(4000)
        if len(runs) < 100 or not smooth_quantiles(runs.y, runs.effective_weights()).rough:
            return False
        fold, gains = (golden_sequence(len(runs)) * 3).astype(int), np.empty(len(runs))
        for held in (fold == number for number in range(3)):
            rest = runs.take(~held)
            part = TermSpace(space.basis, rest.X, space.growing)
            laws = [self._fit(part, rest, by_ranks).law(runs.X[held]) for by_ranks in (False, True)]
            gains[held] = crps(laws[0], runs.y[held]) - crps(laws[1], runs.y[held])
        return bool(gains @ runs.weights > 0)

    def _fit(self, space: TermSpace, runs: Runs, by_ranks: bool) -> StandardisedQuantiles:
        seen, weights = runs.thinned(MOST_SELECTED), runs.effective_weights()
        fit = fit_location_scale(
            [space] * 2, seen.y, seen.effective_weights(), runs.y, bend=not by_ranks
        )
        ranks = rank_warp(runs.y, weights) if by_ranks and not fit.noiseless else None
        if ranks is not None:
            fit = _fit_normal_scores(space, ranks, seen)
        location, scale = fit.location.expansion(), fit.fitted_scale()
        residuals = fit.standardised()
        scoring = Scoring(fit.freedom, (fit.location.log_variance, fit.scale.log_variance))
        if len(seen) < len(runs):
            latent = _latent(runs, fit.warp, ranks, location, scale)
            location, scale = scoring.step(location, scale, runs.X, latent, weights)
            residuals = (latent - location(runs.X)) / scale(runs.X)
        baseline = smooth_quantiles(
            residuals * (not fit.noiseless), weights, _growth(fit.warp)
        ).values
        basis, sizes = _shape_terms(fit)
        parts = [
            (location(runs.X[rows]), scale(runs.X[rows]), basis, runs.X[rows])
            for rows in chunks(len(runs))
        ]
        features = np.concatenate([_features(*part) for part in parts])
        sizes = [] if fit.noiseless else sizes
        process = fit_residual_process(features, sizes, residuals, weights, baseline, self.workers)
        basis = basis.select(np.arange(max(len(process.slopes) - _SUMMARIES, 0)))
        return StandardisedQuantiles(
            fit.warp, ranks, location, scale, basis, process, self.bounds, scoring
        )


def _latent(
    runs: Runs, warp: Warp, ranks: RankWarp | None, location: Expansion, scale: Scale
) -> Floats:
    if ranks is None:
        return warp.to_latent(runs.y)
    return warp.to_latent(_spread_atoms(ranks, runs.y, warp, location(runs.X), scale(runs.X)))


def _growth(warp: Warp) -> tuple[float, float]:
    """Cap the growth of each tail: an exponential on top of a growing one would have no moments."""
    return float(warp.bend >= 0), float(warp.bend <= 0)


def _features(location: Floats, scale: Floats, basis: Basis, X: Floats) -> Floats:
    return np.column_stack([location, np.log(scale), 1 / scale, basis.columns(X).T])


def _shape_terms(fit: LocationScaleFit) -> tuple[Basis, list[int]]:
    """Return the terms that the shape may follow, likeliest first, and the counts to try."""
    space = fit.location.space
    candidates = space.lowest(_MOST_SHAPE_TERMS)[1:]
    degrees = (
        candidates.sum(axis=1) if isinstance(space.basis, ChaosBasis) else np.ones(len(candidates))
    )
    order = np.argsort(degrees, kind="stable")[:_MOST_SHAPE_TERMS]
    counts = {0, *(int(np.sum(degrees[order] <= degree)) for degree in (1, 2, 4, 7))}
    return space.to_basis(candidates[order]), [_SUMMARIES + count for count in sorted(counts)]


def _fit_normal_scores(space: TermSpace, ranks: RankWarp, runs: Runs) -> LocationScaleFit:
    """Fit the scores; a run on an atom only bounds its score, so impute it and fit again."""
    rows = len(runs)
    scores = _spread_atoms(ranks, runs.y, Warp(0.0, 1.0), np.zeros(rows), np.ones(rows))
    fit = fit_location_scale([space] * 2, scores, runs.effective_weights(), scores, bend=False)
    for _ in range(6 if ranks.edges.size else 0):
        fit.retarget(
            _spread_atoms(ranks, runs.y, fit.warp, fit.latent - fit.residual, fit.scales())
        )
        fit.converge(1)
    return fit


def _spread_atoms(
    ranks: RankWarp, y: Floats, warp: Warp, location: Floats, scale: Floats
) -> Floats:
    """Return each run's score; those of an atom are spread over its interval, by a normal law."""
    (low, high), shares = ranks.intervals(y), np.empty(len(y))
    shares[np.argsort(y, kind="stable")] = golden_sequence(len(y))
    ends = [special.ndtr((warp.to_latent(end) - location) / scale) for end in (low, high)]
    inside = special.ndtri(np.clip(ends[0] + shares * (ends[1] - ends[0]), 1e-15, 1 - 1e-15))
    return np.clip(warp.to_output(location + scale * inside), low, high)
