"""Deterministic models, whose output's quantiles are to be found from few runs.

Each is built by `deterministic`, from its name, its source, its inputs' laws, its function of
points (n, d) and, where it is known, the exact quantile function of its output.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from uqplugins.aliases import Floats
from uqplugins.problems.problem import Problem, deterministic, lognormal, uniform

_SURROGATES_PAPER = "Enss, Kohler, Krzyzak and Platz (2016), Nonparametric quantile estimation"
_REGIONS_PAPER = "Lei, Peng, Alexopoulos and Wilson, Confidence intervals and regions for quantiles"

# The four models of Enss et al. have standard normal inputs. Each is Y = h(T), for a function h
# that never falls. T is the input if there is one, and else the sum of the inputs' squares, which
# is chi-square. So a quantile of Y is h at that quantile of T. Model 1 is Y = exp(x).
# A plateau of h gives Y an atom, which models 2 and 4 have at the 0.95 quantile.

_Rising = Callable[[Floats], Floats]


def _with_plateau(t: Floats, start: float, end: float) -> Floats:
    """Return ``t`` up to ``start``, a constant up to ``end``, and then ``t - (end - start)``."""
    return np.minimum(t, start) + np.maximum(t - end, 0.0)


def _model2(x: Floats) -> Floats:
    """``exp(x)``, with a plateau from the 0.95 quantile of ``x`` to 1.9."""
    return np.exp(_with_plateau(x, start=special.ndtri(0.95), end=1.9))


def _model3(squared_norm: Floats) -> Floats:
    """``exp(1 + |x|²)``, of two inputs."""
    return np.exp(1 + squared_norm)


def _model4(squared_norm: Floats) -> Floats:
    """``sqrt(1 + |x|²)``, of four inputs, with a plateau 1.5 long from the 0.95 quantile of T."""
    start = special.chdtri(4, 0.05)  # A chi-square of 4 degrees exceeds it with probability 0.05.
    return np.sqrt(1 + _with_plateau(squared_norm, start, end=start + 1.5))


def _of_inputs(rising: _Rising, X: Floats) -> Floats:
    """Return ``h(T)`` at each row of ``X``."""
    t = X[:, 0] if X.shape[1] == 1 else np.sum(X**2, axis=1)
    return rising(t)


def _of_level(rising: _Rising, dimension: int, level: Floats) -> Floats:
    """Return the quantile of ``h(T)``."""
    t = special.ndtri(level) if dimension == 1 else stats.chi2.ppf(level, dimension)
    return rising(t)


def _quantile_model(name: str, dimension: int, rising: _Rising) -> Problem:
    return deterministic(
        name,
        _SURROGATES_PAPER,
        inputs={f"x{j + 1}": stats.norm() for j in range(dimension)},
        function=partial(_of_inputs, rising),
        quantile=partial(_of_level, rising, dimension),
    )


quantile_model1 = _quantile_model("quantile_model1", dimension=1, rising=np.exp)
quantile_model2 = _quantile_model("quantile_model2", dimension=1, rising=_model2)
quantile_model3 = _quantile_model("quantile_model3", dimension=2, rising=_model3)
quantile_model4 = _quantile_model("quantile_model4", dimension=4, rising=_model4)


def _peak_magnification(X: Floats) -> Floats:
    """Return the most that a mass on a spring and damper magnifies a vibration, in decibels.

    The inputs are the mass ``m``, the stiffness ``k``, the damping ``b`` and, if there is a fourth,
    the gain ``g`` of a velocity feedback. At the squared frequency ``w``, the amplitude's square is
    magnified by ``(k² + b² w) / ((k - m w)² + (b + g)² w)``. Enss et al. give no formula. This one
    has a 0.95 quantile of 0.101 dB with feedback and 51.9 without; theirs are 0.102 and 51.9.
    """
    m, k, b = X[:, :3].T
    g = X[:, 3] if X.shape[1] == 4 else 0.0
    # The derivative in w vanishes where (m b)² w² + 2 (m k)² w = right_side. If that side is
    # negative, the peak is at w = 0.
    right_side = np.maximum(k**2 * (b**2 + 2 * k * m - (b + g) ** 2), 0.0)
    # The positive root, in the form that does not cancel for a small b.
    w = right_side / ((m * k) ** 2 + np.sqrt((m * k) ** 4 + (m * b) ** 2 * right_side))
    squared_magnification = (k**2 + b**2 * w) / ((k - m * w) ** 2 + (b + g) ** 2 * w)
    return 10 * np.log10(squared_magnification)


_OSCILLATOR = {
    "m": stats.norm(1, 0.017),  # kg
    "k": stats.norm(1000, 33.334),  # N / m
    "b": stats.norm(0.095, 0.009),  # N s / m
}
_FEEDBACK = {"g": stats.norm(45, 2.25)}  # N s / m

spring_damper = deterministic(
    "spring_damper", _SURROGATES_PAPER, _OSCILLATOR | _FEEDBACK, _peak_magnification
)
spring_damper_passive = deterministic(
    "spring_damper_passive", _SURROGATES_PAPER, _OSCILLATOR, _peak_magnification
)

# Y = x1 + x2, which is normal with the variance 1 + 4.
normal_sum = deterministic(
    "normal_sum",
    _REGIONS_PAPER,
    inputs={"x1": stats.norm(), "x2": stats.norm(0, 2)},
    function=partial(np.sum, axis=1),
    quantile=stats.norm(0, np.sqrt(5)).ppf,
)


def _buckling_strength(X: Floats) -> Floats:
    """Return the buckling strength of a steel plate: Example 3 of Lei et al.

    It is that of a perfect plate, reduced for its initial deflection and for its residual stress.
    """
    width, thickness, yield_stress, modulus, deflection, residual_stress = X.T
    slenderness = width / thickness * np.sqrt(yield_stress / modulus)
    perfect_strength = 2.1 / slenderness - 0.9 / slenderness**2
    deflection_factor = 1 - 0.75 * deflection / slenderness
    stress_factor = 1 - 2 * thickness * residual_stress / width
    return perfect_strength * deflection_factor * stress_factor


def _normal(mean: float, variation: float) -> Any:
    """Return a normal law by its coefficient of variation, ``std / mean``."""
    return stats.norm(mean, mean * variation)


def _lognormal(mean: float, variation: float) -> Any:
    """Return a lognormal law by its own mean and coefficient of variation."""
    return lognormal(mean, mean * variation)


buckling_plate = deterministic(
    "buckling_plate",
    _REGIONS_PAPER,
    inputs={
        "width": _normal(23.808, variation=0.028),
        "thickness": _lognormal(0.525, variation=0.044),
        "yield stress": _lognormal(44.2, variation=0.1235),
        "modulus": _normal(28623, variation=0.076),
        "deflection": _normal(0.35, variation=0.05),
        "residual stress": _normal(5.25, variation=0.07),
    },
    function=_buckling_strength,
)


def _borehole_flow(X: Floats) -> Floats:
    """Return the flow of water between two aquifers, through a borehole, in m³ a year.

    ``Y = 2π Tu (Hu - Hl) / (log(r / rw) (1 + Tu / Tl) + 2 L Tu / (rw² Kw))``.
    """
    rw, r, Tu, Hu, Tl, Hl, L, Kw = X.T
    log_radius_ratio = np.log(r / np.abs(rw))  # rw is normal, and so negative in its far tail.
    aquifer_resistance = log_radius_ratio * (1 + Tu / Tl)
    borehole_resistance = 2 * L * Tu / (rw**2 * Kw)
    return 2 * np.pi * Tu * (Hu - Hl) / (aquifer_resistance + borehole_resistance)


borehole = deterministic(
    "borehole",
    "Harper and Gupta (1983), the flow of water through a borehole",
    inputs={
        "rw": stats.norm(0.1, 0.0161812),  # The borehole's radius, in m.
        "r": stats.lognorm(1.0056, scale=np.exp(7.71)),  # Its radius of influence, in m.
        "Tu": uniform(63070, 115600),  # The upper aquifer's transmissivity, in m² a year.
        "Hu": uniform(990, 1110),  # Its head, in m.
        "Tl": uniform(63.1, 116),  # The lower aquifer's transmissivity.
        "Hl": uniform(700, 820),  # Its head.
        "L": uniform(1120, 1680),  # The borehole's length, in m.
        "Kw": uniform(9855, 12045),  # Its hydraulic conductivity, in m a year.
    },
    function=_borehole_flow,
)


def _ishigami(X: Floats) -> Floats:
    """``Y = sin(x1) (1 + b x3⁴) + a sin²(x2)``, with the usual ``a = 7`` and ``b = 0.1``."""
    x1, x2, x3 = X.T
    return np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2


ishigami = deterministic(
    "ishigami",
    "Ishigami and Homma (1990)",
    inputs={f"x{j}": uniform(-np.pi, np.pi) for j in (1, 2, 3)},
    function=_ishigami,
)
