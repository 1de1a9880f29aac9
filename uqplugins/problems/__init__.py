"""Published test simulators, each with its input law and what is known of its answer."""

from uqplugins.problems.analytic import black_scholes, heteroskedastic5, laplace_wave, normal_linear
from uqplugins.problems.problem import Problem
from uqplugins.problems.processes import asian_option, sir

__all__ = [
    "Problem",
    "asian_option",
    "black_scholes",
    "heteroskedastic5",
    "laplace_wave",
    "normal_linear",
    "sir",
]
