"""The default GLaM: maximum likelihood under priors that the evidence sets."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.chaos.adaptive import TermSpace
from uqplugins.chaos.bases import Basis
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.priors import Prior, learn_prior
from uqplugins.data.runs import Runs
from uqplugins.emulators.glam.model import (
    EDGE,
    LambdaExpansions,
    Shape,
    constant_first,
    log_l2_link,
    soft_floor,
)
from uqplugins.emulators.location_scale.fitting import MOST_SELECTED, LocationScaleFit
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.emulators.location_scale.search import fit_location_scale
from uqplugins.laws.lambda_fitting import l_moment_starts
from uqplugins.laws.marginal_ranks import has_atoms
from uqplugins.solvers.lambda_law.likelihood import (
    NORMAL_SHAPE,
    Block,
    LambdaLikelihood,
    Optimum,
    shapes_that_hold,
)

_SOFTNESS = 0.015
_EXPONENTIATED_FLOOR = 0.03  # The exponential of a heavier tail would have no moments.
_NARROW_SLOPE = np.log(0.015**2)
_CYCLES = 3
_CAUTION = 0.4  # Priors tuned on the runs that they then judge are too wide; take off this log.


def fit_default(spaces: Sequence[TermSpace], runs: Runs, floor: float) -> LambdaExpansions:
    """Fit location and scale robustly, then all four parameters by penalised likelihood."""
    seen = runs.thinned(MOST_SELECTED)
    first = fit_location_scale(spaces, seen.y, seen.effective_weights(), runs.y)
    if first.location.space is spaces[0].rival:
        spaces = [space.rival or space for space in spaces]
    shape_bases = [space.to_basis(space.linear_terms()) for space in spaces[2:]]
    for widened in (True, False):
        joint = _JointFit(first, shape_bases, runs, floor, widened)
        converged = first.noiseless or joint.maximise()
        # A fit to widened residuals may leave the runs themselves far outside its support.
        if first.noiseless or joint.widen_to_hold(first.warp.to_latent(runs.y), 1 - 1e-6) < 1.1:
            break
    return joint.model(converged)


class _JointFit:
    """All four expansions, with their priors. Shapes count from that of a normal law."""

    def __init__(
        self,
        first: LocationScaleFit,
        shape_bases: list[Basis],
        runs: Runs,
        floor: float,
        widened: bool,
    ) -> None:
        self.first, self.y, self.weights = (
            first,
            first.warp.to_latent(runs.y),
            runs.effective_weights(),
        )
        if widened and len(self.y) == len(first.y):
            # A joint maximum understates the noise by what the location absorbs; give that back.
            self.y = self.y + first.residual * (np.sqrt(first.inflation) - 1)
        regressions, bend = (first.location, first.scale), first.warp.bend
        self.bases = [regression.expansion().basis for regression in regressions] + shape_bases
        self.columns = [basis.matrix(runs.X).T for basis in self.bases]
        self.floors = [_EXPONENTIATED_FLOOR if side * bend > 0 else floor for side in (-1, 1)]
        self.log_variances = [r.log_variance - _CAUTION for r in regressions]
        # Sharp edges let each free coefficient overfit by about one nat: make large shapes pay it.
        self.widest = -np.log(2 * sum(r.posterior.determined.sum() for r in regressions))
        self.log_variances += [
            np.r_[self.widest, np.full(len(b) - 1, _NARROW_SLOPE)] for b in shape_bases
        ]
        self.coefficients = [r.coefficients for r in regressions] + [
            np.zeros(len(b)) for b in shape_bases
        ]
        self.log_level = first.log_level

    def maximise(self) -> bool:
        """Alternate between the coefficients and their priors; tell whether it converged."""
        self._start()
        for cycle in range(_CYCLES):
            optimum = self._likelihood().maximise_within_support(
                self.coefficients, EDGE / len(self.y)
            )
            self.coefficients = optimum.coefficients
            hopeless = not optimum.converged and has_atoms(self.first.y)  # An atom has no density.
            if cycle == _CYCLES - 1 or hopeless or not self._relearn_priors(optimum):
                break
        return optimum.converged

    def model(self, converged: bool) -> LambdaExpansions:
        """Return the fitted model."""
        for k in (2, 3):  # Without noise, unbounded tails are sure to hold the runs.
            offset = -0.5 if self.first.noiseless else NORMAL_SHAPE
            self.coefficients[k] = self.coefficients[k] + constant_first(offset, len(self.bases[k]))
        parts = [Expansion(*pair) for pair in zip(self.bases, self.coefficients, strict=True)]
        log_scales = -self._log_l2(self.coefficients[1] @ self.columns[1])[0]
        limits = float(log_scales.min() - 0.7), float(log_scales.max() + 0.7)
        scale = Scale(parts[1], self.first.linear, self.log_level, limits)
        shapes = (
            Shape(parts[2], self.floors[0], _SOFTNESS),
            Shape(parts[3], self.floors[1], _SOFTNESS),
        )
        return LambdaExpansions(
            self.first.warp,
            parts[0],
            scale,
            shapes,
            converged,
            log_variances=tuple(self.log_variances),
        )

    def _log_l2(self, predictor: Floats) -> tuple[Floats, Floats, Floats | float]:
        return log_l2_link(self.log_level, self.first.linear, predictor)

    def _likelihood(self) -> LambdaLikelihood:
        precisions = [np.exp(-log_variance) for log_variance in self.log_variances]
        blocks = [
            Block(self.columns[0], precisions[0]),
            Block(self.columns[1], precisions[1], self._log_l2),
        ]
        blocks += [
            Block(self.columns[k], precisions[k], partial(_shape_link, self.floors[k - 2]))
            for k in (2, 3)
        ]
        return LambdaLikelihood(self.y, self.weights, blocks)

    def _start(self) -> None:
        """Match the standardised residuals' L-moments, and make the support hold every run."""
        residuals = self.first.standardised()
        tamed = np.clip(residuals, *(4 * np.quantile(residuals, [0.01, 0.99]) + [-1, 1]))
        shift, log_l2, *shapes = l_moment_starts(tamed, 1)[0]
        if max(shapes) > 2.5:
            shift, log_l2, shapes = 0.0, 0.3, [NORMAL_SHAPE] * 2
        location = self.first.location.copy()
        location.update(
            location.fitted() + shift * self.first.scales(),
            self.first.weights / self.first.scales() ** 2,
            0,
        )
        self.coefficients[0], self.log_level = location.coefficients, self.log_level - log_l2
        l1, log_l2, *_ = self._likelihood().parameters(self.coefficients).T
        held = shapes_that_hold(
            (self.y - l1) * np.exp(log_l2), *np.maximum(shapes, np.add(self.floors, 0.05))
        )
        self.coefficients[2:] = [
            constant_first(s - NORMAL_SHAPE, len(b))
            for s, b in zip(held, self.bases[2:], strict=True)
        ]
        self.widen_to_hold(self.y, 0.92)

    def widen_to_hold(self, y: Floats, share: float) -> float:
        """Raise the scale until no run is past this ``share`` of an edge; return the factor."""
        l1, log_l2, left, right = self._likelihood().parameters(self.coefficients).T
        standard = (y - l1) * np.exp(log_l2)
        reach = np.max(standard * np.where(standard < 0, -left, right))
        self.log_level += np.log(factor := max(float(reach) / share, 1.0))
        return factor

    def _relearn_priors(self, optimum: Optimum) -> bool:
        """Update the shapes' priors from the likelihood's quadratic form, if it is concave."""
        precisions = np.exp(-np.concatenate(self.log_variances))
        curvature = optimum.information + np.diag(precisions)
        units = np.sqrt(np.abs(np.diag(curvature)))
        try:
            root = np.linalg.inv(np.linalg.cholesky(curvature / np.outer(units, units))) / units
        except np.linalg.LinAlgError:
            return False
        for k, rows in list(enumerate(self._likelihood().slices))[2:]:
            # What the data say of this block, with the others integrated out.
            marginal = np.linalg.inv(
                (root[:, rows] * units[rows]).T @ (root[:, rows] * units[rows])
            )
            marginal *= np.outer(units[rows], units[rows])
            gram = _positive_part(marginal - np.diag(precisions[rows]), units[rows])
            moments = (gram + np.diag(precisions[rows])) @ self.coefficients[k]
            posterior = learn_prior(
                gram, moments, _shape_prior(len(moments)), self.log_variances[k], 12
            )
            self.log_variances[k] = np.minimum(posterior.log_variance, self.widest)
        return True


def _shape_link(floor: float, predictor: Floats) -> tuple[Floats, Floats, Floats]:
    return soft_floor(predictor + NORMAL_SHAPE, floor, _SOFTNESS)


def _shape_prior(size: int) -> Prior:
    """Expect little departure from a normal shape, and less change in it with the inputs."""
    constant: Bools = np.arange(size) == 0
    centre = np.full(size, np.log(0.005**2))
    centre[0] = np.log(0.025**2)
    return Prior(centre, np.column_stack([4.0 * constant, 3.5 * ~constant]))


def _positive_part(matrix: Floats, units: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix / np.outer(units, units))
    vectors = vectors * units[:, None]
    return (vectors * np.maximum(values, 1e-12)) @ vectors.T
