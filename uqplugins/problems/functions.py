"""Deterministic models, whose output's quantiles are to be found from few runs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from uqplugins.aliases import Floats
from uqplugins.problems.problem import Problem, deterministic, lognormal, uniform

_SURROGATES = "Enss, Kohler, Krzyżak and Platz (2016), Nonparametric quantile estimation"
_REGIONS = "Lei, Peng, Alexopoulos and Wilson, Confidence intervals and regions for quantiles"


def _paused(t: Floats, start: float, end: float) -> Floats:
    """Return ``t``, held still from ``start`` to ``end``."""
    return np.minimum(t, start) + np.maximum(t - end, 0.0)


def _model2(x: Floats) -> Floats:
    return np.exp(_paused(x, special.ndtri(0.95), 1.9))


def _model3(square: Floats) -> Floats:
    return np.exp(1 + square)


def _model4(square: Floats) -> Floats:
    start = special.chdtri(4, 0.05)
    return np.sqrt(1 + _paused(square, start, start + 1.5))


def _of_inputs(rising: Callable[[Floats], Floats], X: Floats) -> Floats:
    return rising(X[:, 0] if X.shape[1] == 1 else np.sum(X**2, axis=1))


def _of_level(rising: Callable[[Floats], Floats], dimension: int, level: Floats) -> Floats:
    return rising(special.ndtri(level) if dimension == 1 else stats.chi2.ppf(level, dimension))


def _paper_model(number: int, dimension: int, rising: Callable[[Floats], Floats]) -> Problem:
    """Return a rising function of one standard normal, or of the squared norm of several."""
    inputs = {f"x{j + 1}": stats.norm() for j in range(dimension)}
    functions = partial(_of_inputs, rising), partial(_of_level, rising, dimension)
    return deterministic(f"quantile_model{number}", _SURROGATES, inputs, *functions)


def _peak_magnification(X: Floats) -> Floats:
    """Return the peak of (k² + b² w) / ((k - m w)² + (b + g)² w) over w = ω², in decibels."""
    m, k, b, g = np.pad(X, ((0, 0), (0, 4 - X.shape[1]))).T
    # The derivative vanishes where m² b² w² + 2 m² k² w = pull.
    pull = np.maximum(k**2 * (b**2 + 2 * k * m - (b + g) ** 2), 0.0)
    w = pull / ((m * k) ** 2 + np.sqrt((m * k) ** 4 + (m * b) ** 2 * pull))
    return 10 * np.log10((k**2 + b**2 * w) / ((k - m * w) ** 2 + (b + g) ** 2 * w))


def _buckling_strength(X: Floats) -> Floats:
    width, thickness, strength, modulus, deflection, stress = X.T
    slenderness = width / thickness * np.sqrt(strength / modulus)
    perfect = 2.1 / slenderness - 0.9 / slenderness**2
    return perfect * (1 - 0.75 * deflection / slenderness) * (1 - 2 * thickness * stress / width)


def _borehole_flow(X: Floats) -> Floats:
    rw, r, Tu, Hu, Tl, Hl, L, Kw = X.T
    reach = np.log(r / np.abs(rw))
    return 2 * np.pi * Tu * (Hu - Hl) / (reach * (1 + Tu / Tl) + 2 * L * Tu / (rw**2 * Kw))


def _ishigami(X: Floats) -> Floats:
    return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2


def _normal(mean: float, variation: float) -> Any:
    return stats.norm(mean, mean * variation)


quantile_model1, quantile_model2 = _paper_model(1, 1, np.exp), _paper_model(2, 1, _model2)
quantile_model3, quantile_model4 = _paper_model(3, 2, _model3), _paper_model(4, 4, _model4)

_OSCILLATOR = {
    "m": stats.norm(1, 0.017),
    "k": stats.norm(1000, 33.334),
    "b": stats.norm(0.095, 0.009),
}
spring_damper = deterministic(
    "spring_damper", _SURROGATES, _OSCILLATOR | {"g": stats.norm(45, 2.25)}, _peak_magnification
)
spring_damper_passive = deterministic(
    "spring_damper_passive", _SURROGATES, _OSCILLATOR, _peak_magnification
)
normal_sum = deterministic(
    "normal_sum",
    _REGIONS,
    {"x1": stats.norm(), "x2": stats.norm(0, 2)},
    partial(np.sum, axis=1),
    stats.norm(0, np.sqrt(5)).ppf,
)
buckling_plate = deterministic(
    "buckling_plate",
    _REGIONS,
    {
        "width": _normal(23.808, 0.028),
        "thickness": lognormal(0.525, 0.525 * 0.044),
        "yield stress": lognormal(44.2, 44.2 * 0.1235),
        "modulus": _normal(28623, 0.076),
        "deflection": _normal(0.35, 0.05),
        "residual stress": _normal(5.25, 0.07),
    },
    _buckling_strength,
)
borehole = deterministic(
    "borehole",
    "Harper and Gupta (1983), the flow of water through a borehole",
    {
        "rw": stats.norm(0.1, 0.0161812),
        "r": stats.lognorm(1.0056, scale=np.exp(7.71)),
        "Tu": uniform(63070, 115600),
        "Hu": uniform(990, 1110),
        "Tl": uniform(63.1, 116),
        "Hl": uniform(700, 820),
        "L": uniform(1120, 1680),
        "Kw": uniform(9855, 12045),
    },
    _borehole_flow,
)
ishigami = deterministic(
    "ishigami",
    "Ishigami and Homma (1990)",
    {f"x{j}": uniform(-np.pi, np.pi) for j in (1, 2, 3)},
    _ishigami,
)
