"""A fitted law: a location and a scale, and the quantiles of what they leave.

`SCORES` is a fixed grid of normal scores, whose points are the *knots*. The *latent* variable is
the one in which the fit was made: the output, or the normal score of its rank, before a warp that
is affine or exponential. The *features* are the location, the log scale, one over the scale, and
some polynomial terms.

The first three features are the `SUMMARIES`. The *process* gives the standardised residual's
quantiles at the knots, as ``sort(baseline + features @ slopes)``, with the features clipped near
their range on the runs. If it takes no features, the *baseline* is the shape at every input.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import Basis
from uqplugins.chaos.expansions import Expansion, JointExpansions
from uqplugins.chaos.term_space import TermSpace
from uqplugins.chunking import chunks
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.location_scale.refit import LocationAndScale
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.emulators.standardised.features import (
    SUMMARIES,
    shape_feature_gradients,
    shape_features,
    shape_terms,
)
from uqplugins.emulators.standardised.imputation import latent_outputs
from uqplugins.emulators.standardised.residual_fitting import (
    fit_residual_process,
    refit_residual_process,
)
from uqplugins.emulators.standardised.residual_process import ResidualProcess
from uqplugins.emulators.standardised.residual_regressions import Residuals
from uqplugins.laws.marginal_ranks import RankWarp
from uqplugins.laws.output_map import OutputMap
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, bracket, mean_weights
from uqplugins.laws.smoothing import smooth_quantiles
from uqplugins.laws.warps import Warp
from uqplugins.supports.record import Bounds


class _AtRows(NamedTuple):
    """All that the laws take from the inputs."""

    location: Floats  # (rows,)
    scale: Floats  # (rows,)
    features: Floats  # (rows, features)


class FirstStage(NamedTuple):
    """A location and a scale, with what they leave at the runs that they were fitted to."""

    functions: LocationAndScale
    errors: Floats  # (runs,): the standardised residuals.
    # (runs,): the location, as a feature. A local fit gives zeros, which leaves that feature out:
    # its location follows each run's noise, and so would seem to predict it.
    locations: Floats

    def residuals(self, runs: Runs, basis: Basis) -> Residuals:
        """Return the errors, with the runs' weights and the features of this polynomial basis."""
        features = [
            shape_features(
                self.locations[rows], self.functions.scale(runs.X[rows]), basis, runs.X[rows]
            )
            for rows in chunks(len(runs))
        ]
        return Residuals(self.errors, runs.effective_weights(), np.concatenate(features))


def plain_first_stage(functions: LocationAndScale, X: Floats, latent: Floats) -> FirstStage:
    """Return the first stage whose errors are ``(latent - location) / scale``."""
    locations = functions.location(X)
    return FirstStage(functions, (latent - locations) / functions.scale(X), locations)


@dataclass(frozen=True, eq=False)
class Standardised(Conditional):
    """``Q(z | x) = warp(location(x) + scale(x) * process(z | x))``, clipped to the bounds.

    This holds at the normal scores ``z`` in `SCORES`, and the law is linear between them. With
    ``ranks``, that further map comes between the warp and the clip; `output_map` holds all three.
    Each family subclasses it, to say how its location and its scale are refitted.

    Attributes
    ----------
    warp : Warp
        The map from the latent variable to the output, or to its normal score.
    ranks : RankWarp or None
        The further map from that score to the output, if the fit is of the scores.
    location : Expansion
        In latent units.
    scale : Scale
        In latent units.
    shape_basis : Basis
        The polynomial terms that the process takes as features, after the location and scale.
    process : ResidualProcess
        The quantiles of the standardised residual.
    bounds : (float, float)
        What the output cannot go beyond.
    """

    warp: Warp
    ranks: RankWarp | None
    location: Expansion
    scale: Scale
    shape_basis: Basis
    process: ResidualProcess
    bounds: Bounds

    keeps_bounds = True

    def law(self, X: Floats) -> ScorePolyline:
        return self.output_map.laws(self.warp.to_output(self.latent_quantiles(X)))

    @property
    def output_map(self) -> OutputMap:
        return OutputMap(self.warp, self.ranks, self.bounds)

    def latent_quantiles(self, X: Floats) -> Floats:
        location, scale, features = self._at_rows(X)
        return location[:, None] + scale[:, None] * self.process(features)

    def latent_at(self, X: Floats, knots: Ints) -> Floats:
        location, scale, features = self._at_rows(X)
        return location[:, None] + scale[:, None] * self.process(features)[..., knots]

    def mean(self, X: Floats) -> Floats:
        """Return the means; without the whole laws, if the output is affine in the residual."""
        if self.ranks is not None or self.warp.bend or np.isfinite(self.bounds).any():
            return super().mean(X)
        location, scale, features = self._at_rows(X)
        return self.warp.to_output(location + scale * (self.process(features) @ mean_weights()))

    def from_score(self, X: Floats, score: Floats) -> Floats:
        """Return the quantiles from the two knots around each score, without the whole laws."""
        if self.ranks is not None:  # Atoms add knots of their own.
            return super().from_score(X, score)
        location, scale, features = self._at_rows(X)
        around = bracket(SCORES, score)
        values = self.warp.to_output(location + scale * self.process.at(features, around.knots))
        below, above = np.clip(values, *self.bounds)
        _, share_above = around.shares
        return np.clip(below + share_above * (above - below), *self.bounds)

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Return ``warp' * (d location + scale * (e * d log scale + de/df · df))``.

        Here ``e`` is the process, and ``f`` its features. This is taken at the two knots around
        each score, and then interpolated. Axes are knots k, rows r, inputs i and features f.
        """
        if self.ranks is not None:
            raise NotImplementedError  # Callers then take difference quotients.
        location, scale, features = self._at_rows(X)
        around = bracket(SCORES, score)
        deviations = scale * self.process.at(features, around.knots)
        of_location = self.location.gradient(X)
        of_log_scale = self.scale.log_gradient(X)
        of_latent = of_location + deviations[..., None] * of_log_scale
        if self.process.feature_count:
            along_features = self.process.gradient(features, around.knots)
            of_features = shape_feature_gradients(
                of_location, of_log_scale, scale, self.shape_basis, X
            )
            of_latent += np.einsum("krf,rif,r->kri", along_features, of_features, scale)

        latent = location + deviations
        values = self.warp.to_output(latent)
        unclipped = np.clip(values, *self.bounds) == values
        weights = np.where(unclipped, around.shares, 0.0) * np.exp(self.warp.log_slope(latent))
        return np.einsum("kr,kri->ri", weights, of_latent)

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        outermost = self.warp if self.ranks is None else self.ranks
        return [
            ("emulates", outermost.describe(output)),
            *self.describe_location_and_scale(inputs),
            ("shape", _describe_shape(self.process.feature_count)),
        ]

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        """Return a bootstrap replicate, in which the random ``factors`` multiply the runs' weights.

        The location and the scale move first, and then the law of their residuals is refitted.
        """
        if self.noiseless:
            return self
        latent = latent_outputs(runs, self.warp, self.ranks, self.functions)
        moved = self.moved_stage(runs, latent, runs.effective_weights() * factors, rng)
        residuals = moved.residuals(runs.reweighted(factors), self.shape_basis)
        baseline = baseline_quantiles(residuals, self.warp)
        process = refit_residual_process(self.process, residuals, baseline)
        location, scale = moved.functions
        return replace(self, location=location, scale=scale, process=process)

    @property
    def functions(self) -> LocationAndScale:
        """The location and the scale."""
        return LocationAndScale(self.location, self.scale)

    @property
    def noiseless(self) -> bool:
        """Whether the location explains the runs to rounding, so that the laws have no width."""
        return bool(np.ptp(self.process.baseline) == 0)

    @abstractmethod
    def moved_stage(
        self, runs: Runs, latent: Floats, weights: Floats, rng: np.random.Generator
    ) -> FirstStage:
        """Refit the location and the scale to the ``latent`` outputs, under drawn priors.

        Each prior's centre is drawn from that prior, so that what it shrinks away varies too.
        """

    @abstractmethod
    def describe_location_and_scale(self, inputs: Sequence[str]) -> list[tuple[str, str]]:
        """Return their rows of a summary."""

    @cached_property
    def _expansions(self) -> JointExpansions:
        """The location and the scale's predictor, to be evaluated in one pass."""
        return JointExpansions(self.location, self.scale.expansion)

    def _at_rows(self, X: Floats) -> _AtRows:
        location, predictor = self._expansions(X)
        scale = self.scale.link(predictor)
        if not self.process.feature_count:
            return _AtRows(location, scale, features=np.empty((len(X), 0)))
        return _AtRows(location, scale, shape_features(location, scale, self.shape_basis, X))


def baseline_quantiles(residuals: Residuals, warp: Warp) -> Floats:
    """Return the residuals' smoothed quantiles at `SCORES`, whatever their features.

    Along a tail, the log of their slope may rise by one for each unit of score. On the side that
    the ``warp`` exponentiates it may not rise at all, lest the output lose its moments.
    """
    left_growth = 0.0 if warp.bend < 0 else 1.0
    right_growth = 0.0 if warp.bend > 0 else 1.0
    growth = (left_growth, right_growth)
    return smooth_quantiles(residuals.values, residuals.weights, growth).values


class Shape(NamedTuple):
    """The fields ``shape_basis`` and ``process`` of a `Standardised` law."""

    basis: Basis
    process: ResidualProcess


def fit_shape(
    first_stage: FirstStage,
    runs: Runs,
    space: TermSpace,
    warp: Warp,
    workers: int | None,
) -> Shape:
    """Fit the law of the runs' standardised errors, and how it changes with the inputs.

    Its polynomial features come from ``space``. Errors that are all zero mean no noise.
    The slopes come from quantile regressions of the errors on the first few features.
    Cross-validation chooses how many, among ``feature_counts``, or none without a clear gain.
    """
    basis, feature_counts = shape_terms(space)
    if not first_stage.errors.any():
        feature_counts = []
    residuals = first_stage.residuals(runs, basis)
    baseline = baseline_quantiles(residuals, warp)
    process = fit_residual_process(residuals, feature_counts, baseline, workers)
    used_terms = np.arange(max(process.feature_count - SUMMARIES, 0))
    return Shape(basis.select(used_terms), process)


def _describe_shape(feature_count: int) -> str:
    if feature_count == 0:
        return "the same at every input"
    terms = f" and {feature_count - SUMMARIES} terms" if feature_count > SUMMARIES else ""
    return f"quantile regressions on the location, the scale{terms}"
