"""The generalized lambda log density, with its gradient and Hessian in θ = (λ1, log λ2, a, b).

λ1 is the location, λ2 the inverse scale, and a and b are the shapes of the lower and upper tails.
A run y has the level u = 1 - v at which the quantile function reaches it. With t = log(u / v),

    F(t, θ) = B(u, a) - B(v, b) - λ2 (y - λ1) = 0,    where B(u, a) = (u^a - 1) / a.

Its log density, less a barrier that keeps y inside the support, is log λ2 - G(t, θ), with

    G = log(u^(a-1) + v^(b-1)) + log(1 + edge / u) + log(1 + edge / v).

Subscripts are partial derivatives; i and j are parameters. By the implicit function theorem,
t_i = -F_i / F_t. With the Lagrange multiplier μ = G_t / F_t and H = G - μ F,

    dG/dθ_i = G_i + G_t t_i,        d²G/dθ_i dθ_j = H_tt t_i t_j + H_ti t_j + H_tj t_i + H_ij.

The first term of G is log(e^L + e^R), with L = (a - 1) log u and R = (b - 1) log v. With the
shares p = e^L / (e^L + e^R) and q = 1 - p, its derivatives are

    p L' + q R',    and    p L'' + q R'' + p q (L - R)' (L - R)'.

That last product is added on its own; all else is differentiated with p and q held fixed.
Throughout, d(log u)/dt = v and d(log v)/dt = -u.
"""

import math
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import kernel, kernel_step
from uqplugins.solvers.lambda_law.inversion import log_tails

PARAMETER_COUNT = 4
_L1, _LOG_L2, _A, _B = range(PARAMETER_COUNT)
_LEAST_EDGE = 1e-300  # Averts 0 / 0 in the barrier when a level underflows.
_LEAST_LOG_LEVEL = -1e250  # A run with a lower log u + log v counts as outside the support.
_SERIES_RANGE = 0.02  # Nearer to zero the closed forms cancel, and a series takes their place.


class LogDensities(NamedTuple):
    """Each run's log density less the barrier, and its derivatives in the run's four parameters."""

    values: Floats  # (runs,)
    gradients: Floats  # (runs, 4)
    hessians: Floats  # (runs, 4, 4), with only the upper triangle filled.


class _Level(NamedTuple):
    u: float
    v: float
    log_u: float
    log_v: float


class _BoxCox(NamedTuple):
    """u^shape, and the derivatives of B(u, shape) in the shape."""

    power: float
    first: float
    second: float


class _AlongT(NamedTuple):
    """The first two partial derivatives of a function in t."""

    t: float
    tt: float


def log_densities(y: Floats, parameters: Floats, edge: float) -> LogDensities:
    """Evaluate the runs ``y`` under their own ``parameters`` θ, of shape (runs, 4).

    The barrier acts on levels within about ``edge`` of 0 or 1; zero turns it off. From the first
    run outside its support onwards, the values are -inf and the derivatives are not filled:
    the likelihood is zero, whatever the other runs give.
    """
    values = np.full(len(y), -math.inf)
    gradients = np.empty((len(y), PARAMETER_COUNT))
    hessians = np.empty((len(y), PARAMETER_COUNT, PARAMETER_COUNT))
    _all_runs(y, parameters, edge, values, gradients, hessians)
    return LogDensities(values, gradients, hessians)


@kernel
def _all_runs(
    y: Floats, parameters: Floats, edge: float, values: Floats, gradients: Floats, hessians: Floats
) -> None:
    """Fill the fields of `LogDensities`, up to the first run that is outside its support."""
    edge = max(edge, _LEAST_EDGE)
    for i in range(len(y)):
        values[i] = _one_run(y[i], parameters[i], edge, gradients[i], hessians[i])
        if values[i] == -math.inf:
            break


@kernel_step
def _one_run(y: float, parameters: Floats, edge: float, gradient: Floats, hessian: Floats) -> float:
    """Return log λ2 - G, and fill its ``gradient`` and the upper triangle of its ``hessian``."""
    a = parameters[_A]
    b = parameters[_B]
    l2 = math.exp(parameters[_LOG_L2])
    w = l2 * (y - parameters[_L1])
    log_u, log_v = log_tails(w, a, b)  # Solves F = 0.
    if not log_u + log_v > _LEAST_LOG_LEVEL:
        return -math.inf
    u = math.exp(log_u)
    v = math.exp(log_v)
    level = _Level(u, v, log_u, log_v)

    # The value. The larger of e^L and e^R is factored out, so that nothing overflows.
    L = (a - 1) * log_u
    R = (b - 1) * log_v
    ratio = math.exp(-abs(L - R))
    p = 1 / (1 + ratio) if L > R else ratio / (1 + ratio)
    q = 1 - p
    barrier = math.log((edge + u) * (edge + v)) - log_u - log_v
    value = parameters[_LOG_L2] - max(L, R) - math.log1p(ratio) - barrier

    # The partial derivatives. Tuples have an entry for each of λ1, log λ2, a and b.
    left = _box_cox_derivatives(log_u, a)
    right = _box_cox_derivatives(log_v, b)
    F = _differentiate_f(level, a, b, left.power, right.power)
    G = _differentiate_g(level, a, b, p, edge)
    multiplier = G.t / F.t
    t = (-l2 / F.t, w / F.t, -left.first / F.t, right.first / F.t)  # The t_i.
    at_fixed_t = (0.0, 1.0, -p * log_u, -q * log_v)  # The gradient of log λ2 - G.
    H_tt = G.tt - multiplier * F.tt
    H_ta = v * (p - multiplier * log_u * left.power)
    H_tb = -u * (q + multiplier * log_v * right.power)
    H_t = (0.0, 0.0, H_ta, H_tb)
    # D is the total derivative of L - R.
    D_t = (a - 1) * v + (b - 1) * u
    D = (D_t * t[_L1], D_t * t[_LOG_L2], D_t * t[_A] + log_u, D_t * t[_B] - log_v)

    for i in range(PARAMETER_COUNT):
        gradient[i] = at_fixed_t[i] - G.t * t[i]
        for j in range(i, PARAMETER_COUNT):
            through_t = H_tt * t[i] * t[j] + H_t[i] * t[j] + H_t[j] * t[i]
            hessian[i, j] = -through_t - p * q * D[i] * D[j]
    # What is left is -H_ij = μ F_ij, which has four entries.
    hessian[_L1, _LOG_L2] += multiplier * l2
    hessian[_LOG_L2, _LOG_L2] -= multiplier * w
    hessian[_A, _A] += multiplier * left.second
    hessian[_B, _B] -= multiplier * right.second
    return value


@kernel_step
def _differentiate_f(level: _Level, a: float, b: float, u_to_a: float, v_to_b: float) -> _AlongT:
    """Return F_t = u^a v + v^b u, and its derivative F_tt."""
    u = level.u
    v = level.v
    return _AlongT(
        t=u_to_a * v + v_to_b * u,
        tt=u_to_a * v * (a * v - u) + v_to_b * u * (v - b * u),
    )


@kernel_step
def _differentiate_g(level: _Level, a: float, b: float, p: float, edge: float) -> _AlongT:
    """Return G_t, and its derivative G_tt with the shares p and q held fixed."""
    u = level.u
    v = level.v
    q = 1 - p
    # Minus the slopes of the barrier in log u and in log v: near 1 at an edge, and 0 far from it.
    near_u = edge / (edge + u)
    near_v = edge / (edge + v)
    first = p * (a - 1) * v - q * (b - 1) * u - near_u * v + near_v * u
    # The factors u and v change at the rates ±u v, and then near_u and near_v change too.
    second = -u * v * (p * (a - 1) + q * (b - 1) - near_u - near_v)
    second += near_u * (1 - near_u) * v**2 + near_v * (1 - near_v) * u**2
    return _AlongT(t=first, tt=second)


@kernel_step
def _box_cox_derivatives(log_u: float, shape: float) -> _BoxCox:
    """Differentiate B = log(u) E(x) in the shape, where x = shape log(u), E(x) = (e^x - 1) / x."""
    x = shape * log_u
    power = math.exp(x)
    if abs(x) < _SERIES_RANGE:  # Term by term, from E = Σ x^k / (k + 1)!.
        first = 1 / 2 + x * (1 / 3 + x * (1 / 8 + x * (1 / 30 + x / 144)))
        second = 1 / 3 + x * (1 / 4 + x * (1 / 10 + x * (1 / 36 + x / 168)))
    else:
        first = (power * (x - 1) + 1) / x**2
        second = (power - 2 * first) / x
    return _BoxCox(power, first * log_u**2, second * log_u**3)
