"""Stochastic simulators whose conditional law has a closed form."""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.problems.problem import closed_form, uniform

QRGMM_PAPER = "Hong, Hou, Zhang and Zhang, Learning to Simulate"
GLAM_PAPER = (
    "Zhu and Sudret (2021), Emulation of stochastic simulators using generalized lambda models"
)


def _normal_linear(X: Floats, level: Floats) -> Floats:
    return 5 + X @ [1, 2, 0.5] + (1 + X @ [0.1, 0.2, 0.05]) * special.ndtri(level)


def _laplace_wave(X: Floats, level: Floats) -> Floats:
    laplace = np.sign(0.5 - level) * np.log(2 * np.minimum(level, 1 - level))
    return 0.05 * X.prod(axis=1) + (5 * np.sin(X.sum(axis=1)) ** 2 + 5) * laplace


def _black_scholes(X: Floats, level: Floats) -> Floats:
    drift, volatility = X.T
    return np.exp(drift - volatility**2 / 2 + volatility * special.ndtri(level))


def _heteroskedastic5(X: Floats, level: Floats) -> Floats:
    j, (x1, x2, x3, x4, x5) = np.arange(1, 6), X.T
    additive = (X**3 / 5 - X + np.log(X**2 + X**4) / 15) @ j
    mean = 3 + additive + x1 * x2**2 - x5 * x3 + x2 * x4
    return mean + np.exp(X @ j / 10) * special.ndtri(level)


_PLANE = {"x1": uniform(0, 10), "x2": uniform(-5, 5)}
STOCK = {"drift": uniform(0, 0.1), "volatility": uniform(0.1, 0.4)}

normal_linear = closed_form(
    "normal_linear", QRGMM_PAPER, _PLANE | {"x3": uniform(0, 5)}, _normal_linear
)
laplace_wave = closed_form("laplace_wave", QRGMM_PAPER, _PLANE, _laplace_wave)
black_scholes = closed_form("black_scholes", GLAM_PAPER, STOCK, _black_scholes)
heteroskedastic5 = closed_form(
    "heteroskedastic5", GLAM_PAPER, {f"x{j}": uniform(0, 1) for j in range(1, 6)}, _heteroskedastic5
)
