"""Published test simulators, each with its input law and what is known of its answer."""

from uqplugins.problems.analytic import black_scholes, heteroskedastic5, laplace_wave, normal_linear
from uqplugins.problems.problem import Problem
from uqplugins.problems.processes import asian_option, sir
from uqplugins.problems.reliability import beam, resistance_load, sine_lognormal

__all__ = [
    "Problem",
    "asian_option",
    "beam",
    "black_scholes",
    "heteroskedastic5",
    "laplace_wave",
    "normal_linear",
    "resistance_load",
    "sine_lognormal",
    "sir",
]
