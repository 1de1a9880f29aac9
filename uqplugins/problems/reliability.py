"""Simulators, most with hidden variables, for reliability and sensitivity studies.

A hidden variable is drawn anew in each run, and the user does not see it. A structure fails where
its output is negative. `closed_form` makes a simulator of a conditional quantile function, by
calling it at uniform random levels. `lognormal` takes the variable's own mean and deviation.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from uqplugins.aliases import Floats
from uqplugins.problems.problem import Problem, WithoutNoise, closed_form, lognormal, uniform

_SOURCE = "the structural reliability literature"


class _Factor(NamedTuple):
    """A variable of a lognormal law, raised to a power."""

    law: Any
    power: float


def _probability_below_one(factors: list[_Factor], constant: float = 1.0) -> float:
    """Return the probability that ``constant`` times independent ``factors`` is below one.

    The product's log is a sum of normal variables, so this is ``Φ(-mean / std)`` of that log. It
    gives the two lognormal problems below their exact failure probabilities.
    """
    log_means = [factor.power * np.log(factor.law.median()) for factor in factors]
    log_stds = [factor.power * _std_of_log(factor.law) for factor in factors]
    mean = np.log(constant) + sum(log_means)
    std = np.linalg.norm(log_stds)
    return float(stats.norm.cdf(-mean / std))


def _std_of_log(law: Any) -> float:
    return law.args[0]  # It is the shape parameter of scipy's lognormal law.


_RESISTANCE = lognormal(mean=5, std=0.8)
_LOAD = lognormal(mean=2, std=0.6)
_RESISTANCE_NOISE = lognormal(mean=1, std=0.028)
_LOAD_NOISE = lognormal(mean=1, std=0.096)


def _margin(X: Floats, rng: np.random.Generator) -> Floats:
    """``Y = R / Z1 - S Z2``: a resistance ``R`` less a load ``S``, each with a hidden factor."""
    resistance, load = X.T
    resistance_noise = _RESISTANCE_NOISE.rvs(len(X), random_state=rng)
    load_noise = _LOAD_NOISE.rvs(len(X), random_state=rng)
    return resistance / resistance_noise - load * load_noise


resistance_load = Problem(
    "resistance_load",
    _SOURCE,
    {"R": _RESISTANCE, "S": _LOAD},
    _margin,
    # Y < 0 exactly when R / (S Z1 Z2) < 1.
    failure_probability=_probability_below_one(
        [
            _Factor(_RESISTANCE, power=1),
            _Factor(_LOAD, power=-1),
            _Factor(_RESISTANCE_NOISE, power=-1),
            _Factor(_LOAD_NOISE, power=-1),
        ]
    ),
)

_ALLOWED_DEFLECTION = 0.02  # m
_MODULUS = lognormal(mean=3e10, std=4.5e9)  # Young's modulus E, in Pa. It is hidden.
_BEAM = {
    "p": lognormal(mean=1e4, std=2e3),  # The load, in N / m.
    "L": lognormal(mean=5, std=0.05),  # The length, in m.
    "b": lognormal(mean=0.15, std=0.0075),  # The width, in m.
    "h": lognormal(mean=0.3, std=0.015),  # The height, in m.
}


def _spare_deflection(X: Floats, level: Floats) -> Floats:
    """Return the conditional quantile of ``Y = allowed - 5 p L⁴ / (32 E b h³)``.

    The last term is the deflection at the middle of a simply supported beam, under an even load.
    ``Y`` rises with ``E``, so its quantile is its value at that quantile of ``E``.
    """
    load, length, width, height = X.T
    modulus = _MODULUS.ppf(level)
    deflection = 5 * load * length**4 / (32 * modulus * width * height**3)
    return _ALLOWED_DEFLECTION - deflection


beam = closed_form(
    "beam",
    _SOURCE,
    _BEAM,
    _spare_deflection,
    # Y < 0 exactly when allowed / deflection < 1.
    failure_probability=_probability_below_one(
        [
            _Factor(_BEAM["p"], power=-1),
            _Factor(_BEAM["L"], power=-4),
            _Factor(_BEAM["b"], power=1),
            _Factor(_BEAM["h"], power=3),
            _Factor(_MODULUS, power=1),
        ],
        constant=_ALLOWED_DEFLECTION * 32 / 5,
    ),
)


def _choe(X: Floats, level: Floats) -> Floats:
    """Return the conditional quantile of a normal law whose mean and deviation are both wavy.

    The output exceeds 14.601 with a probability of 0.001.
    """
    x = X[:, 0]
    mean = 0.95 * x**2 * (1 + 0.5 * np.cos(5 * x) + 0.5 * np.cos(10 * x))
    deviation = 1 + 0.7 * np.abs(x) + 0.4 * np.cos(x) + 0.3 * np.cos(14 * x)
    return mean + deviation * special.ndtri(level)


choe = closed_form("choe", "Choe, Byon and Chen (2015)", {"x": stats.norm()}, _choe)


def _four_branches(X: Floats) -> Floats:
    """Return the least margin of a series system: two curved branches, and two straight ones."""
    a, b = X.T
    curved = 3 + 0.1 * (a - b) ** 2 - np.abs(a + b) / np.sqrt(2)
    straight = 6 / np.sqrt(2) - np.abs(a - b)
    return np.minimum(curved, straight)


four_branch = Problem(
    "four_branch",
    "Waarts (2000)",
    {"a": stats.norm(), "b": stats.norm()},
    WithoutNoise(_four_branches),
    failure_probability=4.45733e-3,  # By quadrature.
    stochastic=False,
)


def _sine_lognormal(X: Floats, level: Floats) -> Floats:
    """Return the conditional quantile of ``Y = sin(x1) + 7 sin²(x2) + exp(x1 / π + x3 Z)``.

    ``Z`` is a hidden standard normal variable.
    """
    x1, x2, x3 = X.T
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + np.exp(x1 / np.pi + x3 * special.ndtri(level))


sine_lognormal = closed_form(
    "sine_lognormal",
    "the sensitivity analysis literature",
    {"x1": uniform(0, 2 * np.pi), "x2": uniform(0, 2 * np.pi), "x3": uniform(0.25, 0.75)},
    _sine_lognormal,
)
