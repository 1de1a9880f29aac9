"""Stochastic simulators whose law has two modes, or an atom that moves with the inputs.

``Z`` is a standard normal variable that the user does not see. `closed_form` makes a simulator of
a conditional quantile function, by calling it at uniform random levels.
"""

import numpy as np
from scipy import special, stats

from uqplugins.aliases import Floats
from uqplugins.problems.problem import Problem, closed_form, uniform

_OWN_SOURCE = "uqplugins"


def _bimodal(X: Floats, rng: np.random.Generator) -> Floats:
    """``Y = 4 sin²(π x) ± (4 x - 2) + 0.8 Z``, with the plus sign at a probability of 0.4.

    The two modes meet at ``x = 0.5``.
    """
    (x,) = X.T
    sign = np.where(rng.random(len(x)) < 0.4, 1.0, -1.0)
    mode = 4 * np.sin(np.pi * x) ** 2 + sign * (4 * x - 2)
    return mode + 0.8 * rng.standard_normal(len(x))


def _drift_or_collapse(X: Floats, rng: np.random.Generator) -> Floats:
    """Return a frame's drift in an earthquake: ``exp(-4 + x1 + 0.3 x2 + 0.3 Z)`` if it stands.

    It collapses with the probability ``Φ((x1 - 0.8) / 0.5)``, and the drift is then
    ``0.2 + 0.01 Z``.
    """
    x1, x2 = X.T
    collapses = rng.random(len(X)) < special.ndtr((x1 - 0.8) / 0.5)
    hidden = rng.standard_normal(len(X))
    standing = np.exp(-4 + x1 + 0.3 * x2 + 0.3 * hidden)
    collapsed = 0.2 + 0.01 * hidden
    return np.where(collapses, collapsed, standing)


def _sales(X: Floats, level: Floats) -> Floats:
    """Return the conditional quantile of the lesser of a stock, ``1 + 6 x1``, and a demand.

    The demand is gamma, with the shape 3 and the scale ``1 + x2``.
    """
    x1, x2 = X.T
    stock = 1 + 6 * x1
    demand = (1 + x2) * special.gammaincinv(3, level)
    return np.minimum(stock, demand)


bimodal = Problem(
    "bimodal",
    "Zhu and Sudret (2023), Stochastic polynomial chaos expansions",
    {"x": uniform(0, 1)},
    _bimodal,
)
collapse = Problem(
    "collapse", _OWN_SOURCE, {"x1": stats.norm(0, 0.6), "x2": stats.norm(0, 1)}, _drift_or_collapse
)
capped = closed_form("capped", _OWN_SOURCE, {"x1": uniform(0, 1), "x2": uniform(0, 1)}, _sales)
