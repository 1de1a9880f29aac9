"""Test simulators, each with its input law and what is known of its answer.

Stochastic, for emulators
    ``normal_linear``, ``laplace_wave``, ``black_scholes``, ``heteroskedastic5``,
    ``asian_option``, ``sir``; with several outputs, ``bank`` and ``cancer``.
Stochastic, with two modes or an atom
    ``bimodal``, ``outbreak``, ``collapse``, ``capped``.
Stochastic, for reliability and sensitivity
    ``resistance_load``, ``beam``, ``sine_lognormal``, ``epidemic``, ``choe``.
Deterministic, for reliability
    ``four_branch``.
For design under reliability constraints
    ``column_buckling``, ``three_constraints``, ``short_column``.
Deterministic, for quantiles
    ``quantile_model1`` to ``quantile_model4``, ``spring_damper``, ``spring_damper_passive``,
    ``normal_sum``, ``buckling_plate``, ``borehole``, ``ishigami``.
"""

# A pickled problem names its functions by module and name, so these must stay where they are.

from uqplugins.problems.analytic import black_scholes, heteroskedastic5, laplace_wave, normal_linear
from uqplugins.problems.designs import (
    column_buckling,
    short_column,
    three_constraints,
)
from uqplugins.problems.functions import (
    borehole,
    buckling_plate,
    ishigami,
    normal_sum,
    quantile_model1,
    quantile_model2,
    quantile_model3,
    quantile_model4,
    spring_damper,
    spring_damper_passive,
)
from uqplugins.problems.problem import Problem
from uqplugins.problems.processes import asian_option, epidemic, outbreak, sir
from uqplugins.problems.queueing import bank
from uqplugins.problems.reliability import beam, choe, four_branch, resistance_load, sine_lognormal
from uqplugins.problems.shapes import bimodal, capped, collapse
from uqplugins.problems.treatment import cancer

__all__ = [
    "Problem",
    "asian_option",
    "bank",
    "beam",
    "bimodal",
    "black_scholes",
    "borehole",
    "buckling_plate",
    "cancer",
    "capped",
    "choe",
    "collapse",
    "column_buckling",
    "epidemic",
    "four_branch",
    "heteroskedastic5",
    "ishigami",
    "laplace_wave",
    "normal_linear",
    "normal_sum",
    "outbreak",
    "quantile_model1",
    "quantile_model2",
    "quantile_model3",
    "quantile_model4",
    "resistance_load",
    "short_column",
    "sine_lognormal",
    "sir",
    "spring_damper",
    "spring_damper_passive",
    "three_constraints",
]
