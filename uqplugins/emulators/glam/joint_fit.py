"""The default GLaM between two steps: all four expansions, with their normal priors.

GLaM gives the *latent* output, the output before its warp, a generalized lambda law: ``l1`` is its
location, ``1 / l2`` its scale, and ``l3`` and ``l4`` the shapes of its left and right tails. Its
quantile at the level ``u`` is ``l1 + ((u**l3 - 1) / l3 - ((1 - u)**l4 - 1) / l4) / l2``.
`PerParameter` holds one thing for each of the four, and a `Block` one's terms, prior and link.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis
from uqplugins.chaos.expansions import Expansion
from uqplugins.emulators.glam.model import LambdaExpansions
from uqplugins.emulators.glam.parameters import (
    PerParameter,
    Shape,
    constant_coefficients,
    log_l2_link,
    soft_floor,
)
from uqplugins.emulators.location_scale.rounding import latent_rounding
from uqplugins.emulators.location_scale.scale import Scale, allowed_log_range
from uqplugins.laws.warps import Warp
from uqplugins.solvers.lambda_law.likelihood import (
    NORMAL_SHAPE,
    Block,
    LambdaLikelihood,
    LinkValues,
)

_SOFTNESS = 0.015  # The width of the floor's corner, which Newton's method needs to be smooth.


class Floors(NamedTuple):
    """The least values of ``l3`` and ``l4``."""

    left: float
    right: float


@dataclass(frozen=True, eq=False)
class JointFit:
    """The parameters at the runs are links of the predictors ``p = coefficients @ columns``:

        l1 = p,   1 / l2 = exp(log_typical) * g(p),   l3, l4 = soft max(NORMAL_SHAPE + p, floor).

    So priors about zero shrink the shapes towards those of a normal law.

    Attributes
    ----------
    warp : Warp
        The map from the latent variable to the output.
    latent, weights : (runs,) ndarray
        The values whose likelihood is maximised, and their weights.
    bases, columns : PerParameter
        The terms of each expansion, and their values (terms, runs).
    coefficients, log_variances : PerParameter of (terms,) ndarray
        The present coefficients, and the logs of their prior variances.
    linear : bool
        Whether ``g(p)`` is about ``1 + p``, and not ``exp(p)``.
    log_typical : float
        An offset of the log scale, which no prior restrains.
    floors : Floors
        Those of the shapes.
    least_log_scale : float
        A floor under the log of ``1 / l2``. It holds for the fitted laws, not in the likelihood.
    """

    warp: Warp
    latent: Floats
    weights: Floats
    bases: PerParameter[Basis]
    columns: PerParameter[Floats]
    coefficients: PerParameter[Floats]
    log_variances: PerParameter[Floats]
    linear: bool
    log_typical: float
    floors: Floors
    least_log_scale: float = -np.inf

    def likelihood(self) -> LambdaLikelihood:
        """Return the log likelihood with the priors, as a function of the coefficients."""
        columns = self.columns
        precisions = PerParameter(*(np.exp(-logs) for logs in self.log_variances))
        blocks = [
            Block(columns.location, precisions.location),
            Block(columns.scale, precisions.scale, self._log_l2),
            Block(columns.left, precisions.left, partial(_shape_link, self.floors.left)),
            Block(columns.right, precisions.right, partial(_shape_link, self.floors.right)),
        ]
        return LambdaLikelihood(self.latent, self.weights, blocks)

    def standardised(self, latent: Floats) -> Floats:
        """Return ``l2 (t - l1)``, for one latent value ``t`` at each run."""
        l1 = self.coefficients.location @ self.columns.location
        return (latent - l1) * np.exp(-self._log_scales())

    def widening_to_hold(self, latent: Floats, share: float) -> float:
        """Return the least factor on the scale, from 1 up, that brings values into the support.

        No value then lies beyond this ``share`` of the way from ``l1`` to the support's edge,
        however it is rounded. Standardised, the edges are at ``-1 / l3`` and ``1 / l4``, where
        these shapes are positive.
        """
        standard = self.standardised(latent)
        rounding = latent_rounding(self.warp) * np.exp(-self._log_scales())
        left = _shape_link(self.floors.left, self.coefficients.left @ self.columns.left).value
        right = _shape_link(self.floors.right, self.coefficients.right @ self.columns.right).value
        shares_of_the_way = (np.abs(standard) + rounding) * np.where(standard < 0, left, right)
        return max(float(shares_of_the_way.max()) / share, 1.0)

    def widened(self, factor: float) -> "JointFit":
        """Return the fit with its scale multiplied."""
        return replace(
            self,
            log_typical=self.log_typical + np.log(factor),
            least_log_scale=self.least_log_scale + np.log(factor),
        )

    def model(self, converged: bool, shape_offset: float = NORMAL_SHAPE) -> LambdaExpansions:
        """Return the fitted model, whose shapes' expansions include ``shape_offset``.

        That is the shape at zero coefficients, before the floor. A fit without noise takes a
        negative one, for unbounded tails. At new points, where polynomials stray, the scale may
        leave its range on the runs by a factor of about two at most.
        """

        def shape(basis: Basis, coefficients: Floats, floor: float) -> Shape:
            offset = constant_coefficients(shape_offset, len(basis))
            return Shape(Expansion(basis, coefficients + offset), floor, _SOFTNESS)

        bases = self.bases
        coefficients = self.coefficients
        low, high = allowed_log_range(self._log_scales())
        log_range = (max(low, self.least_log_scale), high)
        scale_predictor = Expansion(bases.scale, coefficients.scale)
        return LambdaExpansions(
            warp=self.warp,
            location=Expansion(bases.location, coefficients.location),
            scale=Scale(scale_predictor, self.linear, self.log_typical, log_range),
            shapes=(
                shape(bases.left, coefficients.left, self.floors.left),
                shape(bases.right, coefficients.right, self.floors.right),
            ),
            converged=converged,
            log_variances=tuple(self.log_variances),
        )

    def _log_scales(self) -> Floats:
        """Return the log of ``1 / l2`` at each run."""
        log_l2 = self._log_l2(self.coefficients.scale @ self.columns.scale).value
        return np.maximum(-log_l2, self.least_log_scale)

    def _log_l2(self, predictor: Floats) -> LinkValues:
        return log_l2_link(predictor, self.log_typical, self.linear)


def _shape_link(floor: float, predictor: Floats) -> LinkValues:
    return soft_floor(predictor + NORMAL_SHAPE, floor, _SOFTNESS)
