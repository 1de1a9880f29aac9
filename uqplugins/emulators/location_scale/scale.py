"""The scale of the noise, as a positive function of the inputs."""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion

_SOFTNESS = 0.05  # Where a linear scale starts to level off, as a share of the typical one.


@dataclass(frozen=True, eq=False)
class Scale:
    """A positive function of the inputs, held near the range that it had on the runs."""

    expansion: Expansion
    linear: bool
    log_level: float
    log_range: tuple[float, float]

    def __call__(self, X: Floats) -> Floats:
        return self.link(self.expansion(X))

    def link(self, predictor: Floats) -> Floats:
        """Return the scale for which values of the expansion stand."""
        log_scale = self.log_level + log_link(predictor, self.linear)[0]
        return np.exp(np.clip(log_scale, *self.log_range))

    def log_gradient(self, X: Floats) -> Floats:
        """Return the derivatives of the log scale, with shape (rows, inputs)."""
        log_shape, slope = log_link(self.expansion(X), self.linear)
        low, high = np.subtract(self.log_range, self.log_level)
        free = (low < log_shape) & (log_shape < high) & (np.abs(log_shape) < 30)
        return (slope * free)[:, None] * self.expansion.gradient(X)


def log_link(predictor: Floats, linear: bool) -> tuple[Floats, Floats]:
    """Return the log of the scale that an expansion stands for, and its derivative."""
    if not linear:
        return np.clip(predictor, -30.0, 30.0), np.ones_like(predictor)
    # exp(asinh(v)) is 2 v for large v, and stays positive below zero.
    ratio = (1 + predictor) / _SOFTNESS
    return np.arcsinh(ratio) + np.log(_SOFTNESS / 2), 1 / (_SOFTNESS * np.sqrt(1 + ratio**2))
