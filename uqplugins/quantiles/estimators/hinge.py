"""A warp with one knee, for outputs that nearly saturate, bend or jump at some level.

A smooth process rounds off such a knee, and that biases a quantile just past it. But if the output
is a hinged function of a smooth one, the process can follow the smooth one. The knee lies in the
*gap* between two neighbouring outputs ``low < high``, and the *latent* value of any other is

    min(y - low, 0) + stretch * max(y - high, 0) + rise * [y >= high],        rise >= 0.

For a kernel, the likeliest stretch and rise have closed forms, so that every gap can be tried.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats

_LEAST_ON_A_SIDE = 4  # Distinct outputs.
_LEAST_BEND = 1.5  # A ratio of two slopes. A smooth process follows a slighter knee.
_LEAST_RISE = 1e-9  # Of the latent values' range, which keeps the warp invertible.
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Hinge:
    """A warp that is straight on each side of a gap, and across it.

    The gap's two ends are the outputs ``ends`` and the values ``latent_ends``. The ``slopes`` of
    the output are those below it and above it.
    """

    ends: Floats
    latent_ends: Floats
    slopes: Floats

    def to_output(self, latent: Floats) -> Floats:
        """Return the outputs that latent values stand for."""
        return _polyline(latent, self.latent_ends, self.ends, self.slopes)

    def to_latent(self, y: Floats) -> Floats:
        """Return the latent values of outputs."""
        return _polyline(y, self.ends, self.latent_ends, 1 / self.slopes)

    def log_slope(self, latent: Floats) -> Floats:
        """Return the log derivative of `to_output` at runs, none of which is inside the gap."""
        return np.log(np.where(latent < self.latent_ends.mean(), *self.slopes))

    def widened(self, low: float, high: float) -> tuple[float, float]:
        """Move bounds that lie in the gap out to its ends: no run shows what happens there."""
        start, end = self.ends
        return (start if start < low < end else low), (end if start < high < end else high)

    def describe(self, name: str) -> str:
        """Name the warp of the output ``name``."""
        return f"{name} with a knee near {self.ends.mean():.4g}"


def likeliest_hinge(y: Floats, factor: Floats) -> Hinge | None:
    """Return the hinge of outputs ``y``, given the Cholesky ``factor`` of their kernel.

    It is None if the outputs are too few, or if it would be nearly straight.
    """
    distinct = np.unique(y)
    firsts = np.arange(_LEAST_ON_A_SIDE, len(distinct) - _LEAST_ON_A_SIDE + 1)
    if not firsts.size:
        return None
    lows = distinct[firsts - 1]
    highs = distinct[firsts]
    unit = np.ptp(y)

    # Each of these has a column for each gap.
    below = np.minimum(y[:, None] - lows, 0) / unit
    above = np.maximum(y[:, None] - highs, 0) / unit
    step = (y[:, None] >= highs).astype(float)
    fits = _fit_gaps(
        _whitened(factor, below),
        _whitened(factor, above),
        _whitened(factor, step),
        step.sum(axis=0),
    )
    best = np.argmax(fits.log_likelihood)
    stretch = fits.stretch[best]
    rise = max(fits.rise[best], _LEAST_RISE * (1 + stretch))

    is_bent = abs(np.log(stretch)) > np.log(_LEAST_BEND)
    jumps = (highs[best] - lows[best]) / unit > _LEAST_BEND * rise / min(stretch, 1.0)
    if not (is_bent or jumps):
        return None
    latent = below[:, best] + stretch * above[:, best] + rise * step[:, best]
    centre = np.median(latent)
    size = np.sqrt(np.mean((latent - centre) ** 2))
    return Hinge(
        ends=np.array([lows[best], highs[best]]),
        latent_ends=(np.array([0.0, rise]) - centre) / size,
        slopes=unit * size / np.array([1.0, stretch]),
    )


class _Fits(NamedTuple):
    """The likeliest parameters at each gap."""

    stretch: Floats
    rise: Floats
    log_likelihood: Floats


def _fit_gaps(below: Floats, above: Floats, step: Floats, counts_above: Floats) -> _Fits:
    """Fit a free rise by least squares. Where that would be negative, fit without one."""
    below_on_step = _dot(below, step) / _dot(step, step)
    above_on_step = _dot(above, step) / _dot(step, step)
    free = _fit_stretch(below - below_on_step * step, above - above_on_step * step, counts_above)
    free = free._replace(rise=-below_on_step - free.stretch * above_on_step)
    return _Fits(*np.where(free.rise > 0, free, _fit_stretch(below, above, counts_above)))


def _fit_stretch(below: Floats, above: Floats, counts_above: Floats) -> _Fits:
    """Maximise ``m log r - n/2 log |below + r above|²``, for n runs of which m are above.

    The first term is the warp's Jacobian. The stretch r is the positive root of

        (n - m) |above|² r² + (n - 2 m) (below · above) r - m |below|² = 0.
    """
    n = len(below)
    m = counts_above
    quadratic = (n - m) * _dot(above, above) + _TINY
    linear = (n - 2 * m) * _dot(below, above)
    constant = -m * _dot(below, below)
    root = (np.sqrt(linear**2 - 4 * quadratic * constant) - linear) / (2 * quadratic)
    stretch = np.maximum(root, _TINY)
    latent = below + stretch * above
    log_likelihood = m * np.log(stretch) - n / 2 * np.log(_dot(latent, latent) + _TINY)
    return _Fits(stretch, np.zeros_like(stretch), log_likelihood)


def _whitened(factor: Floats, columns: Floats) -> Floats:
    """Return ``factor⁻¹ columns``, less what a constant explains."""
    constant = linalg.solve_triangular(factor, np.ones(len(factor)), lower=True)
    whitened = linalg.solve_triangular(factor, columns, lower=True)
    return whitened - np.outer(constant, constant @ whitened) / (constant @ constant)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.sum(first * second, axis=0)


def _polyline(x: Floats, knots: Floats, values: Floats, slopes: Floats) -> Floats:
    beyond = slopes[0] * np.minimum(x - knots[0], 0) + slopes[1] * np.maximum(x - knots[1], 0)
    return np.interp(x, knots, values) + beyond
