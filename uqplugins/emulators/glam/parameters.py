"""The four parameters of a generalized lambda law, and the links from expansions to them.

    Q(u) = l1 + ((u**l3 - 1) / l3 - ((1 - u)**l4 - 1) / l4) / l2.

So ``l1`` is a location and ``1 / l2`` a scale, ``l3`` shapes the left tail and ``l4`` the right.
A positive shape ends its tail at ``1 / (l2 * shape)`` from ``l1``; a negative one makes it heavy.
An *expansion* is a linear combination of functions of the inputs, and a *predictor* is its value.
A link turns that into the parameter, which it returns with its first two derivatives.
"""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion
from uqplugins.emulators.location_scale.scale import log_relative_scale, log_scale_slope
from uqplugins.solvers.lambda_law.likelihood import LinkValues

_HARD = 1e-12  # A softness that stands for none, where a formula divides by it.

T = TypeVar("T")


class PerParameter(NamedTuple, Generic[T]):
    """One thing for each of the four parameters, in the order of ``l1`` to ``l4``."""

    location: T
    scale: T
    left: T
    right: T


def log_l2_link(predictor: Floats, log_typical: float, linear: bool) -> LinkValues:
    """Return ``log l2 = -log(scale)``, for the scale ``exp(log_typical) * g(predictor)``.

    Under the log link ``g(p) = exp(p)``, and ``log g`` has the slope 1. Under the ``linear`` one,
    ``g`` is a smooth ``max(1 + p, 0)``, and the slope of ``log g`` is
    ``s = ((1 + p)² + softness²)**-0.5``, whose own derivative is ``-(1 + p) s³``.
    """
    slope = log_scale_slope(predictor, linear)
    return LinkValues(
        value=-log_typical - log_relative_scale(predictor, linear),
        slope=-slope,
        curvature=(1 + predictor) * slope**3 if linear else 0.0,
    )


def soft_floor(predictor: Floats, floor: float, softness: float) -> LinkValues:
    """Return ``floor + softness * log(1 + exp((predictor - floor) / softness))``.

    This is a smooth ``max(predictor, floor)``, whose corner is about ``softness`` wide.
    """
    if floor == -np.inf:
        return LinkValues(predictor, np.ones_like(predictor), np.zeros_like(predictor))
    height = (predictor - floor) / softness
    slope = special.expit(height)
    return LinkValues(
        value=floor + softness * np.logaddexp(0.0, height),
        slope=slope,
        curvature=slope * (1 - slope) / softness,
    )


@dataclass(frozen=True, eq=False)
class Shape:
    """``l3`` or ``l4`` as a function of the inputs: an expansion, held above a floor.

    The link is `soft_floor`, or a plain maximum if ``softness`` is zero.
    """

    expansion: Expansion
    floor: float
    softness: float

    def link(self, predictor: Floats) -> Floats:
        """Return the shape for which values of the expansion stand."""
        shape = np.maximum(predictor, self.floor)
        if self.softness > 0 and self.floor > -np.inf:
            # log(1 + exp(h)) is max(h, 0) + log(1 + exp(-|h|)). Predictions need no derivative.
            distance = np.abs(predictor - self.floor) / self.softness
            shape += self.softness * np.log(1 + np.exp(-distance))
        return shape

    def gradient(self, X: Floats) -> Floats:
        """Return the derivatives in the inputs, of shape (rows, inputs)."""
        linked = soft_floor(self.expansion(X), self.floor, max(self.softness, _HARD))
        return np.expand_dims(linked.slope, axis=1) * self.expansion.gradient(X)


def constant_coefficients(value: float, terms: int) -> Floats:
    """Return the coefficients of a constant function, on a basis whose first term is one."""
    return np.r_[value, np.zeros(terms - 1)]
