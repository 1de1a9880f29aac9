"""Stochastic emulators and quantile estimators for OpenTURNS and chaospy."""

import importlib
from types import ModuleType

from uqplugins.compatibility import accept_former_pickles
from uqplugins.emulators.automatic import fit
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.core.loading import load
from uqplugins.emulators.glam import GLaM
from uqplugins.emulators.kriging import StochasticKriging
from uqplugins.emulators.mixture import Mixture
from uqplugins.emulators.neural import NeuralQRGMM
from uqplugins.emulators.qrgmm import QRGMM
from uqplugins.emulators.spce import SPCE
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
from uqplugins.execution.running import run
from uqplugins.inputs.categorical import Categorical
from uqplugins.inputs.law import design
from uqplugins.laws.generalized_lambda import GeneralizedLambda
from uqplugins.laws.law import Law
from uqplugins.quantiles.estimators import estimate_quantile
from uqplugins.quantiles.intervals import quantile_interval, quantile_region
from uqplugins.sequential import estimate_failure_probability, learn, next_runs, optimize_design
from uqplugins.solvers.quantile_regression import quantile_process
from uqplugins.studies.plots import plot_density, plot_quantiles
from uqplugins.studies.reliability import failure_probability, fragility_curve, output_distribution
from uqplugins.studies.resampling import bootstrap
from uqplugins.studies.selection import select_best
from uqplugins.studies.sensitivity import shapley_effects, sobol_indices
from uqplugins.studies.validation import validate

__version__ = "0.2.0"
__all__ = [
    "QRGMM",
    "SPCE",
    "Categorical",
    "ConvergenceWarning",
    "DroppedRunsWarning",
    "Emulator",
    "ExtrapolationWarning",
    "GLaM",
    "GeneralizedLambda",
    "JournalError",
    "Law",
    "MisfitWarning",
    "Mixture",
    "ModelFileError",
    "NeuralQRGMM",
    "NotFittedError",
    "RunError",
    "SampleWarning",
    "StochasticKriging",
    "TooLargeError",
    "UQWarning",
    "bootstrap",
    "design",
    "estimate_failure_probability",
    "estimate_quantile",
    "failure_probability",
    "fit",
    "fragility_curve",
    "learn",
    "load",
    "next_runs",
    "optimize_design",
    "output_distribution",
    "plot_density",
    "plot_quantiles",
    "quantile_interval",
    "quantile_process",
    "quantile_region",
    "run",
    "select_best",
    "shapley_effects",
    "sobol_indices",
    "validate",
]

# The manual names result classes by these modules, so ``import uqplugins`` alone must reach them.
for _module in ("quantiles.confidence_sets", "quantiles.estimation", "studies.fragility"):
    importlib.import_module(f"{__name__}.{_module}")

accept_former_pickles()  # So that pickles of classes that have since moved or changed still load.


def __getattr__(name: str) -> ModuleType:
    """Import the slow subpackages on first use."""
    if name in ("problems", "openturns", "chaospy"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
