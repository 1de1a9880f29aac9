"""The scale of the noise, as a positive function of the inputs.

``scale(x) = typical * g(p(x))``, where the predictor ``p`` is an expansion. The relative scale
``g(p)`` is about one at ``p = 0``, under either link:

    log link:     g(p) = exp(p)
    linear link:  g(p) = (1 + p + sqrt((1 + p)² + softness²)) / 2,  a smooth max(1 + p, 0).
"""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion

_SOFTNESS = 0.05  # Where a linear scale starts to level off, as a share of the typical one.
_LARGEST_LOG = 30.0  # The log link is clipped here, so that squared scales stay finite.
_LOG_MARGIN = 0.7  # At new points the scale may leave its range on the runs by a factor of two.


@dataclass(frozen=True, eq=False)
class Scale:
    """A positive function of the inputs, in the units of the output as it is fitted.

    Attributes
    ----------
    expansion : Expansion
        The predictor ``p``.
    linear : bool
        Whether the link is linear, and not logarithmic.
    log_typical : float
        The log of the factor ``typical``.
    log_range : (float, float)
        The log scale is clipped to this range, since polynomials stray beyond the runs.
    """

    expansion: Expansion
    linear: bool
    log_typical: float
    log_range: tuple[float, float]

    def __call__(self, X: Floats) -> Floats:
        """Return the scale at each row of ``X``."""
        return self.link(self.expansion(X))

    def link(self, predictor: Floats) -> Floats:
        """Return the scale for which values of the expansion stand."""
        log_scale = self.log_typical + log_relative_scale(predictor, self.linear)
        return np.exp(np.clip(log_scale, *self.log_range))

    def log_gradient(self, X: Floats) -> Floats:
        """Return the log scale's derivatives (rows, inputs), which are zero where it is clipped."""
        predictor = self.expansion(X)
        log_relative = log_relative_scale(predictor, self.linear)
        low, high = np.subtract(self.log_range, self.log_typical)
        in_range = (low < log_relative) & (log_relative < high)
        unclipped = in_range & (np.abs(log_relative) < _LARGEST_LOG)
        slope = np.where(unclipped, log_scale_slope(predictor, self.linear), 0.0)
        return slope[:, None] * self.expansion.gradient(X)


def log_relative_scale(predictor: Floats, linear: bool) -> Floats:
    """Return ``log g(p)``."""
    if not linear:
        return np.clip(predictor, -_LARGEST_LOG, _LARGEST_LOG)
    # asinh(v) is log(v + sqrt(v² + 1)), and keeps its digits where v is negative.
    ratio = (1 + predictor) / _SOFTNESS
    return np.arcsinh(ratio) + np.log(_SOFTNESS / 2)


def log_scale_slope(predictor: Floats, linear: bool) -> Floats:
    """Return ``d log g / dp``: one, or ``1 / sqrt((1 + p)² + softness²)`` if ``linear``."""
    if not linear:
        return np.ones_like(predictor)
    ratio = (1 + predictor) / _SOFTNESS
    return 1 / (_SOFTNESS * np.sqrt(1 + ratio**2))


def allowed_log_range(log_scales: Floats) -> tuple[float, float]:
    """Return the ``log_range`` of a scale that has these logs at the runs."""
    return float(log_scales.min() - _LOG_MARGIN), float(log_scales.max() + _LOG_MARGIN)
