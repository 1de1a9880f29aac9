"""Stochastic simulators with hidden variables, for reliability and sensitivity studies."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special, stats

from uqplugins.aliases import Floats
from uqplugins.problems.problem import Problem, closed_form, lognormal, uniform

_SOURCE = "the structural reliability literature"
_MODULUS, _RESISTANCE, _LOAD = lognormal(3e10, 4.5e9), lognormal(1, 0.028), lognormal(1, 0.096)


def _margin(X: Floats, rng: np.random.Generator) -> Floats:
    hidden = [law.rvs(len(X), random_state=rng) for law in (_RESISTANCE, _LOAD)]
    return X[:, 0] / hidden[0] - X[:, 1] * hidden[1]


def _spare_deflection(X: Floats, level: Floats) -> Floats:
    load, length, width, height = X.T
    return 0.02 - 5 * load * length**4 / (32 * _MODULUS.ppf(level) * width * height**3)


def _sine_lognormal(X: Floats, level: Floats) -> Floats:
    x1, x2, x3 = X.T
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + np.exp(x1 / np.pi + x3 * special.ndtri(level))


def _below_one(factors: list[tuple[Any, float]], constant: float = 1.0) -> float:
    """Return the probability that a product of powers of lognormals falls below one."""
    centre = np.log(constant) + sum(power * np.log(law.median()) for law, power in factors)
    spread = np.linalg.norm([power * law.args[0] for law, power in factors])
    return float(stats.norm.cdf(-centre / spread))


_SIDES = {"R": lognormal(5, 0.8), "S": lognormal(2, 0.6)}
_BEAM = {
    "p": lognormal(1e4, 2e3),
    "L": lognormal(5, 0.05),
    "b": lognormal(0.15, 0.0075),
    "h": lognormal(0.3, 0.015),
}

resistance_load = Problem(
    "resistance_load",
    _SOURCE,
    _SIDES,
    _margin,
    failure_probability=_below_one(
        list(zip([*_SIDES.values(), _RESISTANCE, _LOAD], [1, -1, -1, -1], strict=True))
    ),
)
beam = replace(
    closed_form("beam", _SOURCE, _BEAM, _spare_deflection),
    failure_probability=_below_one(
        list(zip([*_BEAM.values(), _MODULUS], [-1, -4, 1, 3, 1], strict=True)), 0.02 * 32 / 5
    ),
)
sine_lognormal = closed_form(
    "sine_lognormal",
    "the sensitivity analysis literature",
    {"x1": uniform(0, 2 * np.pi), "x2": uniform(0, 2 * np.pi), "x3": uniform(0.25, 0.75)},
    _sine_lognormal,
)
