"""A fitted generalized lambda model: four expansions and a warp."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion, JointExpansions
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.location_scale.fitting import is_rounding
from uqplugins.emulators.location_scale.scale import Scale, log_link
from uqplugins.laws.generalized_lambda import GeneralizedLambda
from uqplugins.laws.lambda_moments import box_cox_slope, log_levels, standard_quantile
from uqplugins.laws.law import Law
from uqplugins.laws.warped import WarpedLaw
from uqplugins.laws.warps import Warp
from uqplugins.solvers.lambda_law.likelihood import (
    NORMAL_SHAPE,
    Block,
    LambdaLikelihood,
    Link,
    identity,
)

EDGE = 0.06  # The barrier's reach, in runs: it keeps the support's edge off the data.


def log_l2_link(
    log_level: float, linear: bool, predictor: Floats
) -> tuple[Floats, Floats, Floats | float]:
    """Return the log of ``l2`` for which a scale's expansion stands, with two derivatives."""
    log_shape, slope = log_link(predictor, linear)
    return -log_level - log_shape, -slope, (1 + predictor) * slope**3 if linear else 0.0


def soft_floor(shape: Floats, floor: float, softness: float) -> tuple[Floats, Floats, Floats]:
    """Return a smooth ``max(shape, floor)``, with its first two derivatives."""
    if floor == -np.inf:
        return shape, np.ones_like(shape), np.zeros_like(shape)
    height = (shape - floor) / softness
    slope = special.expit(height)
    return floor + softness * np.logaddexp(0.0, height), slope, slope * (1 - slope) / softness


@dataclass(frozen=True, eq=False)
class Shape:
    """A shape parameter: an expansion, held above a floor."""

    expansion: Expansion
    floor: float
    softness: float

    def link(self, predictor: Floats) -> Floats:
        """Return the shape for which values of the expansion stand."""
        shape = np.maximum(predictor, self.floor)
        if self.softness and self.floor > -np.inf:
            shape += self.softness * np.log(
                1 + np.exp(np.abs(predictor - self.floor) / -self.softness)
            )
        return shape

    def gradient(self, X: Floats) -> Floats:
        """Return the derivatives, with shape (rows, inputs)."""
        slope = soft_floor(self.expansion(X), self.floor, self.softness or 1e-12)[1]
        return slope[:, None] * self.expansion.gradient(X)


@dataclass(frozen=True, eq=False)
class LambdaExpansions(Conditional):
    """``warp.to_latent(Y)`` is generalized lambda, with ``l2 = 1 / scale(x)``."""

    warp: Warp
    location: Expansion
    scale: Scale
    shapes: tuple[Shape, Shape]
    converged: bool
    log_likelihood: float = np.nan
    log_variances: tuple[Floats, ...] = ()  # Of the four expansions' priors, if they have any.

    def lambdas(self, X: Floats) -> list[Floats]:
        """Return the four parameters: of the output itself, or of its latent form if warped."""
        location, scale, left, right = self._latent_parameters(X)
        if not self.warp.bend:
            location, scale = self.warp.to_output(location), self.warp.spread * scale
        return [location, 1 / scale, left, right]

    def from_score(self, X: Floats, score: Floats) -> Floats:
        location, scale, left, right = self._latent_parameters(X)
        return self.warp.to_output(
            location + scale * standard_quantile(*log_levels(score), left, right)
        )

    def parameter(self, name: str, X: Floats) -> Floats:
        if name == "lambda1":  # In the output's units, even where that is warped.
            return self.warp.to_output(self.location(X))
        return self.lambdas(X)[("lambda1", "lambda2", "lambda3", "lambda4").index(name)]

    def expansions(self, quantity: str) -> list[Expansion]:
        if quantity in ("lambda3", "lambda4"):
            return [shape.expansion for shape in self.shapes]
        return [self.location]

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        y, expansions = self.warp.to_latent(runs.y), self._expansions.expansions
        if is_rounding(y - self.location(runs.X), self.warp):
            return self
        links: list[Link] = [
            identity,
            partial(log_l2_link, self.scale.log_level, self.scale.linear),
        ]
        links += [
            partial(soft_floor, floor=s.floor, softness=s.softness) if s.softness else identity
            for s in self.shapes
        ]
        blocks = [
            Block(e.basis.columns(runs.X), 1e-9, link)
            for e, link in zip(expansions, links, strict=True)
        ]
        for k, log_variance in enumerate(self.log_variances):
            centres = rng.normal(
                constant_first(NORMAL_SHAPE * (k > 1), len(log_variance)), np.exp(log_variance / 2)
            )
            blocks[k] = blocks[k]._replace(precisions=np.exp(-log_variance), centres=centres)
        likelihood = LambdaLikelihood(y, runs.effective_weights() * factors, blocks)
        optimum = likelihood.maximise([e.coefficients for e in expansions], EDGE / len(y), 12, 0.3)
        location, *others = map(Expansion, [e.basis for e in expansions], optimum.coefficients)
        shapes = (
            replace(self.shapes[0], expansion=others[1]),
            replace(self.shapes[1], expansion=others[2]),
        )
        return replace(
            self, location=location, scale=replace(self.scale, expansion=others[0]), shapes=shapes
        )

    def _latent_parameters(self, X: Floats) -> list[Floats]:
        location, *predictors = self._expansions(X)
        parts: list[Scale | Shape] = [self.scale, *self.shapes]
        return [location, *(part.link(p) for part, p in zip(parts, predictors, strict=True))]

    @cached_property
    def _expansions(self) -> JointExpansions:
        return JointExpansions(
            self.location, self.scale.expansion, *(s.expansion for s in self.shapes)
        )

    def law(self, X: Floats) -> Law:
        law = GeneralizedLambda(*self.lambdas(X))
        return WarpedLaw(law, self.warp) if self.warp.bend else law

    def gradient(self, X: Floats, score: Floats) -> Floats:
        log_u, log_v = log_levels(score)
        location, scale, left, right = self._latent_parameters(X)
        deviation = scale * standard_quantile(log_u, log_v, left, right)
        latent = (
            self.location.gradient(X).T
            + deviation * self.scale.log_gradient(X).T
            + scale * box_cox_slope(log_u, left) * self.shapes[0].gradient(X).T
            - scale * box_cox_slope(log_v, right) * self.shapes[1].gradient(X).T
        )
        return (np.exp(self.warp.log_slope(location + deviation)) * latent).T

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        return [
            ("emulates", self.warp.describe(output)),
            ("lambda1", self.location.describe(inputs)),
            (
                "1 / lambda2" if self.scale.linear else "log lambda2",
                self.scale.expansion.describe(inputs),
            ),
            ("lambda3", self.shapes[0].expansion.describe(inputs)),
            ("lambda4", self.shapes[1].expansion.describe(inputs)),
            ("log likelihood", f"{self.log_likelihood:.6g}"),
        ]


def constant_first(value: float, size: int) -> Floats:
    """Return the coefficients of a constant, on a basis whose first term is one."""
    return np.r_[value, np.zeros(size - 1)]
