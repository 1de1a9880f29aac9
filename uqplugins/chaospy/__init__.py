"""Emulators and quantile estimators as native objects of chaospy; samples have shape (d, n)."""

import sys
from typing import Any

import chaospy

from uqplugins.chaospy.design import optimize_design
from uqplugins.chaospy.distributions import GeneralizedLambda
from uqplugins.chaospy.emulator import Emulator
from uqplugins.chaospy.failure import estimate_failure_probability
from uqplugins.chaospy.fitting import (
    fit_emulator,
    fit_glam,
    fit_mixture,
    fit_neural_qrgmm,
    fit_qrgmm,
    fit_spce,
    fit_stochastic_kriging,
    other_fitting_functions,
)
from uqplugins.chaospy.quantiles import estimate_quantile, quantile_interval, quantile_region
from uqplugins.chaospy.regression import QuantileRegressor
from uqplugins.registration import add_names, look_up

__all__ = [
    "Emulator",
    "GeneralizedLambda",
    "QuantileRegressor",
    "estimate_failure_probability",
    "estimate_quantile",
    "fit_emulator",
    "fit_glam",
    "fit_mixture",
    "fit_neural_qrgmm",
    "fit_qrgmm",
    "fit_spce",
    "fit_stochastic_kriging",
    "optimize_design",
    "quantile_interval",
    "quantile_region",
    "register",
]


def register() -> None:
    """Make these names ``chaospy.fit_glam`` and so on; a name that chaospy has is kept.

    It covers each family of emulators that is registered by then, and may be called again.

    Returns
    -------
    None

    Examples
    --------
    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> cpuq.register()
    >>> chaospy.fit_glam is cpuq.fit_glam
    True
    """
    add_names(chaospy, sys.modules[__name__], [*__all__, *other_fitting_functions()])


def __getattr__(name: str) -> Any:
    """Serve ``fit_<its tag>`` for any other family in the registry of emulators."""
    return look_up(name, other_fitting_functions(), __name__)


def __dir__() -> list[str]:
    return sorted({*globals(), *other_fitting_functions()})
