"""Emulators and quantile estimators as native objects of chaospy; samples have shape (d, n)."""

import sys

import chaospy

from uqplugins.chaospy.distributions import GeneralizedLambda
from uqplugins.chaospy.emulator import Emulator
from uqplugins.chaospy.fitting import fit_emulator, fit_glam, fit_neural_qrgmm, fit_qrgmm
from uqplugins.chaospy.quantiles import estimate_quantile, quantile_interval, quantile_region
from uqplugins.chaospy.regression import QuantileRegressor
from uqplugins.registration import add_names

__all__ = [
    "Emulator",
    "GeneralizedLambda",
    "QuantileRegressor",
    "estimate_quantile",
    "fit_emulator",
    "fit_glam",
    "fit_neural_qrgmm",
    "fit_qrgmm",
    "quantile_interval",
    "quantile_region",
    "register",
]


def register() -> None:
    """Make these names ``chaospy.fit_glam`` and so on; a name that chaospy has is kept."""
    add_names(chaospy, sys.modules[__name__])
