"""The distribution function of the generalized lambda law, by inverting its quantile function.

In the form of Freimer, Kollia, Mudholkar and Lin, with the shapes a = λ3 and b = λ4, the
standardised value w = λ2 (y - λ1) at level u is

    S(u) = B(u, a) - B(v, b),    where v = 1 - u and B(u, a) = (u^a - 1) / a.

We solve S(u) = w for the logarithm of the smaller of u and v, which keeps the digits of both tails.
"""

import math
from typing import NamedTuple

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import kernel, kernel_step

_LOG_HALF = -math.log(2.0)
_ZERO_SHAPE = 1e-100  # Below this size, B is the logarithm to every digit.
_UNBOUNDED = 1e300  # Stands for an infinite end of a bracket, whose midpoint must stay finite.
_STEEP_SHAPE = 0.5  # From about this a, the second term of S rivals the first near the edge.
_CANCELLATION = -0.999  # Below this, adding 1 loses three digits.

_MOST_STEPS = 200
_LAST_STEP = 2e-5  # Halley's method leaves an error near the cube of its step: here 1e-14.
_CLOSED_BRACKET = 1e-15  # As a share of its end: a few units of rounding.
_LEAST_DENOMINATOR = 0.4  # Far from the root, Halley's step is held to 2.5 times Newton's.


class _Bracket(NamedTuple):
    """Bounds on log u."""

    low: float
    high: float


class _Taylor(NamedTuple):
    """S - w at some u, with its first two derivatives in log u."""

    residual: float
    slope: float
    curvature: float


@kernel_step
def box_cox(log_u: float, shape: float) -> float:
    """Return ``(u**shape - 1) / shape``, which tends to ``log(u)`` as the shape vanishes."""
    if abs(shape) > _ZERO_SHAPE:
        return math.expm1(shape * log_u) / shape
    return log_u


@kernel_step
def log_tails(w: float, a: float, b: float) -> tuple[float, float]:
    """Return ``log(u)`` and ``log(1 - u)`` where ``S(u) = w``; one is -inf outside the support."""
    if math.isnan(w):
        return w, w
    left = box_cox(_LOG_HALF, a)
    right = box_cox(_LOG_HALF, b)
    median = left - right
    if w <= median:
        log_u = _solve_lower_half(w, a, b, -right, median)
        return log_u, math.log1p(-math.exp(log_u))
    # The upper half is the lower half of the mirrored law, whose shapes are exchanged.
    log_v = _solve_lower_half(-w, b, a, -left, -median)
    return math.log1p(-math.exp(log_v)), log_v


@kernel
def invert(w: Floats, a: Floats, b: Floats, log_u: Floats, log_v: Floats) -> None:
    """Fill ``log_u`` and ``log_v`` by `log_tails`. All five arrays are flat, and of one length."""
    for i in range(len(w)):
        log_u[i], log_v[i] = log_tails(w[i], a[i], b[i])


@kernel_step
def _solve_lower_half(w: float, a: float, b: float, most_added: float, median: float) -> float:
    """Return ``log(u)`` for a value ``w`` up to the median, by Halley's method in a bracket.

    ``most_added`` is -B(1/2, b), the most that the second term adds to S in this half.
    """
    below_support = a > 0 and a * w <= -1.0  # Only a positive shape bounds it, at -1 / a.
    if below_support or w == -math.inf:
        return -math.inf
    low, high = _bracket(w, a, most_added)
    log_u = high
    if w > median - most_added:
        # Near the median, a line through it is a better start. There S has the slope
        # 2^-a + 2^-b in log u, or about 2 - (a + b) * most_added. Adding 1 shortens the move.
        slope = 2 - a * most_added - b * most_added + 1
        log_u = max(low, min(high, _LOG_HALF + (w - median) / slope))
    for _ in range(_MOST_STEPS):
        residual, slope, curvature = _expand(log_u, w, a, b)
        if residual > 0:
            high = log_u
        else:
            low = log_u
        newton_step = residual / slope
        denominator = 1 - 0.5 * newton_step * curvature / slope
        step = newton_step / max(denominator, _LEAST_DENOMINATOR)
        step_is_small = abs(step) * (1 + abs(curvature / slope)) < _LAST_STEP
        if step_is_small or high - low < _CLOSED_BRACKET * abs(high):
            return log_u if math.isnan(step) else min(max(log_u - step, low), high)
        log_u -= step
        if not low <= log_u <= high:
            # Bisect; but if the lower end is far off or unbounded, only about double the upper.
            log_u = max(0.5 * (low + high), 2 * high - 2)
    return log_u


@kernel_step
def _bracket(w: float, a: float, most_added: float) -> _Bracket:
    """Bound log u, from w - ``most_added`` <= B(u, a) <= w, which holds where S(u) = w."""
    low = _inverse_box_cox(w - most_added, a)
    high = min(_inverse_box_cox(w, a), _LOG_HALF)
    if a > _STEEP_SHAPE:
        # As B(u, a) > -1 / a, the second term -B(v, b) is less than w + 1 / a. It is also at least
        # u (its tangent at 0) if it is convex, or 2 u * most_added (its chord) if it is concave.
        greatest_u = (w + 1 / a) * max(1.0, 0.5 / most_added)
        high = min(high, math.log(greatest_u))
    return _Bracket(low, high)


@kernel_step
def _inverse_box_cox(value: float, shape: float) -> float:
    """Return the log u at which B(u, shape) = ``value``; ∓`_UNBOUNDED` beyond the range of B."""
    if shape * value <= -1.0:
        return -_UNBOUNDED if shape > 0 else _UNBOUNDED
    if abs(shape) > _ZERO_SHAPE:
        return math.log1p(shape * value) / shape
    return value


@kernel_step
def _expand(log_u: float, w: float, a: float, b: float) -> _Taylor:
    """Return S - w, and its derivatives in log u.

    They are S' = u^a + v^b u / v, and S'' = a u^a + (v^b u / v) (1 - b u) / v.
    """
    u = math.exp(log_u)
    v = 1 - u
    left = box_cox(log_u, a)
    right = box_cox(math.log1p(-u), b)
    # The powers follow from u^a = 1 + a B(u, a), which spares an exponential.
    left_slope = 1 + a * left if a * left > _CANCELLATION else math.exp(a * log_u)
    right_slope = (1 + b * right) * u / v
    return _Taylor(
        residual=left - right - w,
        slope=left_slope + right_slope,
        curvature=a * left_slope + right_slope * (1 - b * u) / v,
    )


# For Python's calls at one point. Kernels take the steps themselves, which compile sooner.
compiled_box_cox = kernel(box_cox)
compiled_log_tails = kernel(log_tails)
