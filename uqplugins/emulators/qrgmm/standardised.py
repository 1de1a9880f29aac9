"""The fitted default QRGMM: a location and a scale, and the quantiles of what they leave.

`SCORES` is a fixed grid of normal scores, whose points are the *knots*. The *latent* variable is
the one in which the fit was made: the output, or the normal score of its rank, before a warp that
is affine or exponential. The *features* are the location, the log scale, one over the scale, and
some polynomial terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis
from uqplugins.chaos.expansions import Expansion, JointExpansions
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.bounds import Bounds
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.location_scale.refit import LocationAndScale, Scoring
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.emulators.qrgmm.features import SUMMARIES, shape_feature_gradients, shape_features
from uqplugins.emulators.qrgmm.imputation import latent_outputs
from uqplugins.emulators.qrgmm.residual_fitting import refit_residual_process
from uqplugins.emulators.qrgmm.residual_process import ResidualProcess
from uqplugins.emulators.qrgmm.residual_regressions import Residuals
from uqplugins.laws.marginal_ranks import RankWarp
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, bracket
from uqplugins.laws.smoothing import smooth_quantiles
from uqplugins.laws.warps import Warp


class _AtRows(NamedTuple):
    """All that the laws take from the inputs."""

    location: Floats  # (rows,)
    scale: Floats  # (rows,)
    features: Floats  # (rows, features)


@dataclass(frozen=True, eq=False)
class StandardisedQuantiles(Conditional):
    """``Q(z | x) = warp(location(x) + scale(x) * process(z | x))``, clipped to the bounds.

    This holds at the normal scores ``z`` in `SCORES`, and the law is linear between them.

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
    scoring : Scoring
        What it takes to refit the location and the scale.
    """

    warp: Warp
    ranks: RankWarp | None
    location: Expansion
    scale: Scale
    shape_basis: Basis
    process: ResidualProcess
    bounds: Bounds
    scoring: Scoring

    keeps_bounds = True

    def law(self, X: Floats) -> ScorePolyline:
        location, scale, features = self._at_rows(X)
        values = self.warp.to_output(location[:, None] + scale[:, None] * self.process(features))
        law = (
            ScorePolyline(SCORES, values) if self.ranks is None else self.ranks.output_laws(values)
        )
        return law.within(*self.bounds)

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
            raise NotImplementedError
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

    def expansions(self, quantity: str) -> list[Expansion]:
        """Return the expansion whose terms a study may try for ``quantity``: a guess."""
        return [self.location]

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        outermost = self.warp if self.ranks is None else self.ranks
        return [
            ("emulates", outermost.describe(output)),
            ("location", self.location.describe(inputs)),
            ("scale" if self.scale.linear else "log scale", self.scale.expansion.describe(inputs)),
            ("shape", _describe_shape(self.process.feature_count)),
        ]

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        """Return a bootstrap replicate, in which the random ``factors`` multiply the runs' weights.

        The location and scale take one step of Fisher scoring, and their residuals are refitted.
        """
        if np.ptp(self.process.baseline) == 0:  # There is no noise.
            return self
        start = LocationAndScale(self.location, self.scale)
        latent = latent_outputs(runs, self.warp, self.ranks, start)
        moved = self.scoring.step(start, runs.X, latent, runs.effective_weights() * factors, rng)
        model = replace(self, location=moved.location, scale=moved.scale)

        location, scale, features = model._at_rows(runs.X)
        weights = runs.reweighted(factors).effective_weights()
        residuals = Residuals((latent - location) / scale, weights, features)
        baseline = baseline_quantiles(residuals, self.warp)
        return replace(model, process=refit_residual_process(self.process, residuals, baseline))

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


def _describe_shape(feature_count: int) -> str:
    if feature_count == 0:
        return "the same at every input"
    terms = f" and {feature_count - SUMMARIES} terms" if feature_count > SUMMARIES else ""
    return f"quantile regressions on the location, the scale{terms}"
