"""Invert ``S(u) = box_cox(u, a) - box_cox(1 - u, b)``, the standard FKML quantile function."""

import math

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import kernel

_LOG_HALF = -math.log(2.0)
_LOWEST = -1e300  # A log level that stands for "no bound known".


@kernel
def box_cox(log_u: float, shape: float) -> float:
    """Return ``(u**shape - 1) / shape``, which tends to ``log(u)`` as the shape vanishes."""
    return math.expm1(shape * log_u) / shape if abs(shape) > 1e-100 else log_u


@kernel
def _inverse_box_cox(value: float, shape: float) -> float:
    if shape * value <= -1.0:
        return _LOWEST if shape > 0 else -_LOWEST
    return math.log1p(shape * value) / shape if abs(shape) > 1e-100 else value


@kernel
def _solve_lower_half(w: float, a: float, b: float, other: float, median: float) -> float:
    """Return ``log(u)`` for a value ``w`` below the median, by Halley's steps in a bracket.

    In this half the second term of ``S`` lies between 0 and ``other``, which gives the bracket.
    """
    if a * w <= -1.0 or w == -math.inf:
        return -math.inf
    low, high = _inverse_box_cox(w - other, a), min(_inverse_box_cox(w, a), _LOG_HALF)
    if a > 0.5:  # Near such an edge the second term, about u, is the larger.
        high = min(high, math.log((w + 1 / a) * max(1.0, 0.5 / other)))
    log_u = high
    if w > median - other:  # Near the median, the tangent is a better start.
        log_u = max(low, min(high, _LOG_HALF + (w - median) / (2 - a * other - b * other + 1)))
    for _ in range(200):
        u = math.exp(log_u)
        first, second = box_cox(log_u, a), box_cox(math.log1p(-u), b)
        miss = first - second - w
        low, high = (low, log_u) if miss > 0 else (log_u, high)
        power = 1 + a * first if a * first > -0.999 else math.exp(a * log_u)
        odds_term = (1 + b * second) * u / (1 - u)
        slope, bend = power + odds_term, a * power + odds_term * (1 - b * u) / (1 - u)
        newton = miss / slope
        step = newton / max(1 - 0.5 * newton * bend / slope, 0.4)
        if abs(step) * (1 + abs(bend / slope)) < 2e-5 or high - low < 1e-15 * abs(high):
            return min(max(log_u - step, low), high) if step == step else log_u
        log_u -= step
        if not low <= log_u <= high:
            log_u = max(0.5 * (low + high), 2 * high - 2)
    return log_u


@kernel
def log_tails(w: float, a: float, b: float) -> tuple[float, float]:
    """Return ``log(u)`` and ``log(1 - u)`` where ``S(u) = w``."""
    if w != w:
        return w, w
    left, right = box_cox(_LOG_HALF, a), box_cox(_LOG_HALF, b)
    if w <= left - right:
        log_u = _solve_lower_half(w, a, b, -right, left - right)
        return log_u, math.log1p(-math.exp(log_u))
    log_v = _solve_lower_half(-w, b, a, -left, right - left)
    return math.log1p(-math.exp(log_v)), log_v


@kernel
def invert(w: Floats, a: Floats, b: Floats, log_u: Floats, log_v: Floats) -> None:
    """Apply `log_tails` along arrays."""
    for i in range(len(w)):
        log_u[i], log_v[i] = log_tails(w[i], a[i], b[i])
