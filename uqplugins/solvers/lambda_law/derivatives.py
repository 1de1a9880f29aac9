"""The generalized lambda log density, with its gradient and Hessian in the parameters.

With ``t = logit(u)``, the log density is ``log(l2) - G(t, a, b)``, where
``G = log(u**(a - 1) + v**(b - 1))`` and ``t`` solves ``F = S(t, a, b) - l2 (y - l1) = 0``.
Derivatives in ``(l1, log l2, a, b)`` follow from the implicit function theorem. A barrier,
``log(1 + edge / u) + log(1 + edge / v)``, is added to ``G`` to keep ``y`` inside the support.
"""

import math

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import kernel
from uqplugins.solvers.lambda_law.inversion import log_tails


@kernel
def _shape_derivatives(log_u: float, shape: float) -> tuple[float, float, float]:
    """Return ``u**shape``, and the first two derivatives of its Box-Cox form in the shape."""
    x = shape * log_u
    power = math.exp(x)
    if abs(x) < 0.02:
        first = 1 / 2 + x * (1 / 3 + x * (1 / 8 + x * (1 / 30 + x / 144)))
        second = 1 / 3 + x * (1 / 4 + x * (1 / 10 + x * (1 / 36 + x / 168)))
    else:
        first = (power * (x - 1) + 1) / x**2
        second = (power - 2 * first) / x
    return power, first * log_u**2, second * log_u**3


@kernel
def _one_run(y: float, parameters: Floats, edge: float, gradient: Floats, hessian: Floats) -> float:
    location, log_l2, a, b = parameters[0], parameters[1], parameters[2], parameters[3]
    l2 = math.exp(log_l2)
    w = l2 * (y - location)
    log_u, log_v = log_tails(w, a, b)
    if not log_u + log_v > -1e250:
        return -math.inf
    u, v = math.exp(log_u), math.exp(log_v)
    left, right = (a - 1) * log_u, (b - 1) * log_v
    ratio = math.exp(-abs(left - right))
    share = 1 / (1 + ratio) if left > right else ratio / (1 + ratio)
    rest, near_u, near_v = 1 - share, edge / (edge + u), edge / (edge + v)
    u_a, s_a, s_aa = _shape_derivatives(log_u, a)
    v_b, s_b, s_bb = _shape_derivatives(log_v, b)

    g_t = share * (a - 1) * v - rest * (b - 1) * u - near_u * v + near_v * u
    g_tt = -u * v * (share * (a - 1) + rest * (b - 1) - near_u - near_v)
    g_tt += near_u * (1 - near_u) * v**2 + near_v * (1 - near_v) * u**2
    f_t = u_a * v + v_b * u
    f_tt = u_a * v * (a * v - u) + v_b * u * (v - b * u)
    pull = g_t / f_t
    t = (-l2 / f_t, w / f_t, -s_a / f_t, s_b / f_t)
    mixed = (0.0, 0.0, v * (share - pull * log_u * u_a), -u * (rest + pull * log_v * v_b))
    gap_t = (a - 1) * v + (b - 1) * u  # The slope of left - right.
    gap = (gap_t * t[0], gap_t * t[1], gap_t * t[2] + log_u, gap_t * t[3] - log_v)
    direct = (0.0, 1.0, -share * log_u, -rest * log_v)
    for i in range(4):
        gradient[i] = direct[i] - g_t * t[i]
        for j in range(i, 4):
            through_t = (g_tt - pull * f_tt) * t[i] * t[j] + mixed[i] * t[j] + mixed[j] * t[i]
            hessian[i, j] = -through_t - share * rest * gap[i] * gap[j]
    hessian[0, 1] += pull * l2
    hessian[1, 1] -= pull * w
    hessian[2, 2] += pull * s_aa
    hessian[3, 3] -= pull * s_bb
    barrier = math.log((edge + u) * (edge + v)) - log_u - log_v if edge > 0 else 0.0
    return log_l2 - max(left, right) - math.log1p(ratio) - barrier


def log_densities(y: Floats, parameters: Floats, edge: float) -> tuple[Floats, Floats, Floats]:
    """Return each run's value, gradient (n, 4) and upper Hessian (n, 4, 4).

    ``parameters`` has shape (n, 4). The work stops at the first run outside its support.
    """
    values, gradients = np.full(len(y), -math.inf), np.empty((len(y), 4))
    hessians = np.empty((len(y), 4, 4))
    _all_runs(y, parameters, edge, values, gradients, hessians)
    return values, gradients, hessians


@kernel
def _all_runs(
    y: Floats, parameters: Floats, edge: float, values: Floats, gradients: Floats, hessians: Floats
) -> None:
    for i in range(len(y)):
        values[i] = _one_run(y[i], parameters[i], max(edge, 1e-300), gradients[i], hessians[i])
        if values[i] == -math.inf:
            break
