"""A fitted generalized lambda model: four expansions and a warp.

The parameters are a location ``l1``, a scale ``1 / l2`` and two shapes. Each is a *link* of an
expansion of the inputs, its *predictor*: the link keeps a scale positive and a shape above a floor.
An *expansion* is a linear combination of basis terms, by default polynomials. The scale is
proportional to ``exp(predictor)`` or, if ``scale.linear``, to a smooth ``max(1 + predictor, 0)``.
The warp is affine, or else *bent* into an exponential. A ``score`` z stands for the level Phi(z),
and `SCORES` is a fixed grid of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.expansions import Expansion, JointExpansions
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional, Variance, variance_on_terms
from uqplugins.emulators.glam.parameters import (
    PerParameter,
    Shape,
    constant_coefficients,
    log_l2_link,
    soft_floor,
)
from uqplugins.emulators.location_scale.rounding import is_rounding
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.laws.generalized_lambda import GeneralizedLambda
from uqplugins.laws.lambda_formulas.moments import box_cox_slope, log_levels, standard_quantile
from uqplugins.laws.law import Law
from uqplugins.laws.output_map import OutputMap
from uqplugins.laws.score_polyline import SCORES
from uqplugins.laws.warped import WarpedLaw
from uqplugins.laws.warps import Warp
from uqplugins.solvers.lambda_law.likelihood import (
    NORMAL_SHAPE,
    Block,
    LambdaLikelihood,
    Link,
    identity,
)

# A barrier in the likelihood keeps the support's edge off the runs. It acts on those whose tail
# probability is under about this number over the count of runs, which few true runs are.
BARRIER_REACH = 0.06

_PRIOR_MEANS = PerParameter(location=0.0, scale=0.0, left=NORMAL_SHAPE, right=NORMAL_SHAPE)
_FLAT_PRECISION = 1e-9  # In place of a prior: it only keeps redundant terms solvable.

# A refit starts near its optimum, and need only be exact beside its own sampling error.
_REFIT_STEPS = 12
_REFIT_TOLERANCE = 0.3  # Of log likelihood.


@dataclass(frozen=True, eq=False)
class LambdaExpansions(Conditional):
    """``Q(u | x) = warp(location(x) + scale(x) * S(u))``, where, with ``B(u, l) = (u**l - 1) / l``,

        S(u) = B(u, l3(x)) - B(1 - u, l4(x)).

    Attributes
    ----------
    warp : Warp
        The map from the latent variable, which is generalized lambda, to the output.
    location : Expansion
        The latent ``l1``.
    scale : Scale
        The latent ``1 / l2``.
    shapes : (Shape, Shape)
        ``l3`` and ``l4``, of the left tail and the right.
    converged : bool
        Whether the likelihood's maximum was reached.
    log_likelihood : float
        The log likelihood of the runs, for the summary.
    log_variances : tuple of ndarray
        The log variances of the normal priors on the four expansions' coefficients. The published
        recipe has none.
    """

    warp: Warp
    location: Expansion
    scale: Scale
    shapes: tuple[Shape, Shape]
    converged: bool
    log_likelihood: float = np.nan
    log_variances: tuple[Floats, ...] = ()

    def law(self, X: Floats) -> Law:
        law = GeneralizedLambda(*self._lambdas(X).values())
        return WarpedLaw(law, self.warp) if self.warp.bend else law

    def from_score(self, X: Floats, score: Floats) -> Floats:
        location, scale, left, right = self._latent_parameters(X)
        log_below, log_above = log_levels(score)
        standard = standard_quantile(log_below, log_above, left, right)
        return self.warp.to_output(location + scale * standard)

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Return ``warp' * (d location + scale * (S d log scale + dS/dl3 dl3 + dS/dl4 dl4))``."""
        location, scale, left, right = self._latent_parameters(X)
        left_shape, right_shape = self.shapes
        log_below, log_above = log_levels(score)
        deviation = scale * standard_quantile(log_below, log_above, left, right)
        latent_gradient = (  # (inputs, rows)
            self.location.gradient(X).T
            + deviation * self.scale.log_gradient(X).T
            + scale * box_cox_slope(log_below, left) * left_shape.gradient(X).T
            - scale * box_cox_slope(log_above, right) * right_shape.gradient(X).T
        )
        warp_slope = np.exp(self.warp.log_slope(location + deviation))
        return (warp_slope * latent_gradient).T

    def parameter(self, name: str, X: Floats) -> Floats:
        """Return one of ``"lambda1"`` to ``"lambda4"`` at each row; see `_lambdas`."""
        if name == "lambda1":  # In the output's units, even under a bent warp.
            return self.warp.to_output(self.location(X))
        return self._lambdas(X)[name]

    def expansions(self, quantity: str) -> list[Expansion]:
        """Guess the expansions on whose terms a ``quantity``, such as the mean, is a polynomial.

        If a guess is exact, a study reads its Sobol' indices off the coefficients.
        """
        if quantity in ("lambda3", "lambda4"):
            return [shape.expansion for shape in self.shapes]
        return [self.location]

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        predictors = self._predictors()
        scale_label = "1 / lambda2" if self.scale.linear else "log lambda2"
        return [
            ("emulates", self.warp.describe(output)),
            ("lambda1", predictors.location.describe(inputs)),
            (scale_label, predictors.scale.describe(inputs)),
            ("lambda3", predictors.left.describe(inputs)),
            ("lambda4", predictors.right.describe(inputs)),
            ("log likelihood", f"{self.log_likelihood:.6g}"),
        ]

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        """Take a few Newton steps on the reweighted likelihood, from the fitted coefficients.

        This is a bootstrap replicate: the random ``factors`` multiply the runs' weights. Each run
        counts in full here, even if the published fit counted the runs at one point as one.
        """
        latent = self.warp.to_latent(runs.y)
        if is_rounding(latent - self.location(runs.X), self.warp):
            return self  # There is no noise to resample.
        weights = runs.effective_weights() * factors
        likelihood = LambdaLikelihood(latent, weights, self._refit_blocks(runs.X, rng))
        optimum = likelihood.maximise(
            [predictor.coefficients for predictor in self._predictors()],
            edge=BARRIER_REACH / len(runs),
            steps=_REFIT_STEPS,
            tolerance=_REFIT_TOLERANCE,
        )
        return self._with_coefficients(PerParameter(*optimum.coefficients))

    @property
    def output_map(self) -> OutputMap:
        return OutputMap(self.warp)

    def latent_quantiles(self, X: Floats) -> Floats:
        """Return the quantiles before the warp, of shape (rows, `SCORES`)."""
        return self.latent_at(X, np.arange(len(SCORES)))

    def latent_at(self, X: Floats, knots: Ints) -> Floats:
        location, scale, left, right = (values[:, None] for values in self._latent_parameters(X))
        log_below, log_above = log_levels(SCORES[knots])
        return location + scale * standard_quantile(log_below, log_above, left, right)

    def location_variance(self, runs: Runs) -> Variance:
        """Return the variance of the latent location's error, as a function of the inputs.

        It is that of a linear regression on the location's terms, under their prior if any, in
        which each run has the noise of its fitted law.
        """
        prior = PerParameter(*self.log_variances).location if self.log_variances else None
        return variance_on_terms(self, runs, self.location.basis, prior)

    def _predictors(self) -> PerParameter[Expansion]:
        """Return the four expansions, before their links."""
        left, right = self.shapes
        return PerParameter(self.location, self.scale.expansion, left.expansion, right.expansion)

    @cached_property
    def _expansions(self) -> JointExpansions:
        """The four predictors, to be evaluated in one pass."""
        return JointExpansions(*self._predictors())

    def _latent_parameters(self, X: Floats) -> PerParameter[Floats]:
        """Return ``l1``, ``1 / l2``, ``l3`` and ``l4`` of the latent variable, at each row."""
        predictors = PerParameter(*self._expansions(X))
        left, right = self.shapes
        return PerParameter(
            location=predictors.location,
            scale=self.scale.link(predictors.scale),
            left=left.link(predictors.left),
            right=right.link(predictors.right),
        )

    def _lambdas(self, X: Floats) -> dict[str, Floats]:
        """Return the parameters of the output itself; or, under a bent warp, the latent ones."""
        location, scale, left, right = self._latent_parameters(X)
        if not self.warp.bend:  # An affine map keeps a law in the family.
            location = self.warp.to_output(location)
            scale = self.warp.spread * scale
        return {"lambda1": location, "lambda2": 1 / scale, "lambda3": left, "lambda4": right}

    def _refit_blocks(self, X: Floats, rng: np.random.Generator) -> list[Block]:
        """Return each parameter's terms, link and prior, whose centre is drawn from that prior."""
        left, right = self.shapes
        links = PerParameter[Link](
            location=identity,
            scale=partial(
                log_l2_link, log_typical=self.scale.log_typical, linear=self.scale.linear
            ),
            left=_link_in_likelihood(left),
            right=_link_in_likelihood(right),
        )
        blocks = [
            Block(predictor.basis.columns(X), _FLAT_PRECISION, link)
            for predictor, link in zip(self._predictors(), links, strict=True)
        ]
        if not self.log_variances:  # The fit had no priors.
            return blocks
        priors = zip(blocks, _PRIOR_MEANS, self.log_variances, strict=True)
        return [_with_drawn_prior(block, mean, logs, rng) for block, mean, logs in priors]

    def _with_coefficients(self, new: PerParameter[Floats]) -> "LambdaExpansions":
        old = self._predictors()
        left, right = self.shapes
        return replace(
            self,
            location=Expansion(old.location.basis, new.location),
            scale=replace(self.scale, expansion=Expansion(old.scale.basis, new.scale)),
            shapes=(
                replace(left, expansion=Expansion(old.left.basis, new.left)),
                replace(right, expansion=Expansion(old.right.basis, new.right)),
            ),
        )


def _link_in_likelihood(shape: Shape) -> Link:
    """A soft floor is part of the likelihood. A hard one is only applied to predictions."""
    if shape.softness == 0:
        return identity
    return partial(soft_floor, floor=shape.floor, softness=shape.softness)


def _with_drawn_prior(
    block: Block, mean: float, log_variance: Floats, rng: np.random.Generator
) -> Block:
    """Give ``block`` a normal prior, whose centre is drawn about the constant function ``mean``.

    The draw lets what the prior shrinks away count as uncertain in the bootstrap.
    """
    centres = rng.normal(constant_coefficients(mean, len(log_variance)), np.exp(log_variance / 2))
    return block._replace(precisions=np.exp(-log_variance), centres=centres)
