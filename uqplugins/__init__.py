"""Stochastic emulators and quantile estimators for OpenTURNS and chaospy."""

import importlib
from types import ModuleType

from uqplugins.emulators.emulator import Emulator
from uqplugins.emulators.glam import GLaM
from uqplugins.emulators.neural import NeuralQRGMM
from uqplugins.emulators.qrgmm import QRGMM
from uqplugins.emulators.storage import load
from uqplugins.errors import (
    ConvergenceWarning,
    DroppedRunsWarning,
    ExtrapolationWarning,
    JournalError,
    MisfitWarning,
    ModelFileError,
    NotFittedError,
    RunError,
    SampleWarning,
    TooLargeError,
    UQWarning,
)
from uqplugins.inputs.law import design
from uqplugins.inputs.running import run
from uqplugins.laws.generalized_lambda import GeneralizedLambda
from uqplugins.laws.law import Law
from uqplugins.quantiles.confidence import quantile_interval, quantile_region
from uqplugins.quantiles.estimation import estimate_quantile
from uqplugins.solvers.quantile_process import quantile_process
from uqplugins.studies.output_law import output_distribution

__version__ = "0.1.0"
__all__ = [
    "QRGMM",
    "ConvergenceWarning",
    "DroppedRunsWarning",
    "Emulator",
    "ExtrapolationWarning",
    "GLaM",
    "GeneralizedLambda",
    "JournalError",
    "Law",
    "MisfitWarning",
    "ModelFileError",
    "NotFittedError",
    "RunError",
    "SampleWarning",
    "TooLargeError",
    "UQWarning",
    "design",
    "estimate_quantile",
    "load",
    "NeuralQRGMM",
    "output_distribution",
    "quantile_interval",
    "quantile_process",
    "quantile_region",
    "run",
]


def __getattr__(name: str) -> ModuleType:
    """Import the slow subpackages on first use."""
    if name in ("problems", "openturns", "chaospy"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
