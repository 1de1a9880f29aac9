"""Stochastic simulators whose conditional law has a closed form.

Each is given by its conditional quantile function, of points ``X`` (n, d) and levels that
broadcast against (n,). ``Z`` is a standard normal variable that the user does not see.
`closed_form` makes a simulator of that function, by calling it at uniform random levels.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.problems.problem import closed_form, uniform

QRGMM_PAPER = "Hong, Hou, Zhang and Zhang, Learning to Simulate"
GLAM_PAPER = (
    "Zhu and Sudret (2021), Emulation of stochastic simulators using generalized lambda models"
)
STOCK_INPUTS = {"drift": uniform(0, 0.1), "volatility": uniform(0.1, 0.4)}  # Both for one year.


def _normal_linear(X: Floats, level: Floats) -> Floats:
    """``Y = 5 + x1 + 2 x2 + 0.5 x3 + (1 + 0.1 x1 + 0.2 x2 + 0.05 x3) Z``."""
    mean = 5 + X @ [1, 2, 0.5]
    std = 1 + X @ [0.1, 0.2, 0.05]
    return mean + std * special.ndtri(level)


def _laplace_wave(X: Floats, level: Floats) -> Floats:
    """``Y = 0.05 x1 x2 + (5 sin²(x1 + x2) + 5) L``, with ``L`` of density ``exp(-|l|) / 2``."""
    location = 0.05 * X.prod(axis=1)
    scale = 5 * np.sin(X.sum(axis=1)) ** 2 + 5
    # The quantile of L is log(2 u) below its median, and -log(2 (1 - u)) above.
    nearer_tail = np.minimum(level, 1 - level)
    laplace_quantile = np.sign(0.5 - level) * np.log(2 * nearer_tail)
    return location + scale * laplace_quantile


def _black_scholes(X: Floats, level: Floats) -> Floats:
    """The price after a year, from 1: ``Y = exp(drift - volatility² / 2 + volatility Z)``."""
    drift, volatility = X.T
    return np.exp(drift - volatility**2 / 2 + volatility * special.ndtri(level))


def _heteroskedastic5(X: Floats, level: Floats) -> Floats:
    """``Y = mean + std Z``, with sums over ``j`` from 1 to 5 in

    ``mean = 3 + Σ j (xj³ / 5 - xj + log(xj² + xj⁴) / 15) + x1 x2² - x5 x3 + x2 x4`` and
    ``std = exp(Σ j xj / 10)``.
    """
    j = np.arange(1, 6)
    x1, x2, x3, x4, x5 = X.T
    additive_part = (X**3 / 5 - X + np.log(X**2 + X**4) / 15) @ j
    mean = 3 + additive_part + x1 * x2**2 - x5 * x3 + x2 * x4
    std = np.exp(X @ j / 10)
    return mean + std * special.ndtri(level)


normal_linear = closed_form(
    "normal_linear",
    QRGMM_PAPER,
    inputs={"x1": uniform(0, 10), "x2": uniform(-5, 5), "x3": uniform(0, 5)},
    quantile=_normal_linear,
)
laplace_wave = closed_form(
    "laplace_wave",
    QRGMM_PAPER,
    inputs={"x1": uniform(0, 10), "x2": uniform(-5, 5)},
    quantile=_laplace_wave,
)
black_scholes = closed_form("black_scholes", GLAM_PAPER, STOCK_INPUTS, quantile=_black_scholes)
heteroskedastic5 = closed_form(
    "heteroskedastic5",
    GLAM_PAPER,
    inputs={f"x{j}": uniform(0, 1) for j in range(1, 6)},
    quantile=_heteroskedastic5,
)
