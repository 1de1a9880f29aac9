"""Emulators and quantile estimators as native objects of OpenTURNS."""

import sys
from typing import Any

import openturns

from uqplugins.openturns.algorithms import (
    EmulatorAlgorithm,
    GLaMAlgorithm,
    MixtureAlgorithm,
    NeuralQRGMMAlgorithm,
    QRGMMAlgorithm,
    SPCEAlgorithm,
    StochasticKrigingAlgorithm,
    other_algorithms,
)
from uqplugins.openturns.design import DesignOptimizationAlgorithm
from uqplugins.openturns.failure import FailureProbabilityAlgorithm
from uqplugins.openturns.generalized_lambda import GeneralizedLambda, GeneralizedLambdaFactory
from uqplugins.openturns.quantiles import (
    SurrogateQuantileAlgorithm,
    computeQuantileInterval,
    computeQuantileRegion,
)
from uqplugins.openturns.results import EmulatorResult
from uqplugins.openturns.settings import add_defaults
from uqplugins.registration import add_names, look_up

__all__ = [
    "DesignOptimizationAlgorithm",
    "EmulatorAlgorithm",
    "EmulatorResult",
    "FailureProbabilityAlgorithm",
    "GLaMAlgorithm",
    "GeneralizedLambda",
    "GeneralizedLambdaFactory",
    "MixtureAlgorithm",
    "NeuralQRGMMAlgorithm",
    "QRGMMAlgorithm",
    "SPCEAlgorithm",
    "StochasticKrigingAlgorithm",
    "SurrogateQuantileAlgorithm",
    "computeQuantileInterval",
    "computeQuantileRegion",
    "register",
]


def register() -> None:
    """Make these names ``ot.GLaMAlgorithm`` and so on; a name that OpenTURNS has is kept.

    It covers each family of emulators that is registered by then, and may be called again.

    Returns
    -------
    None

    Examples
    --------
    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> otuq.register()
    >>> ot.GLaMAlgorithm is otuq.GLaMAlgorithm
    True
    """
    add_names(openturns, sys.modules[__name__], [*__all__, *other_algorithms()])


def __getattr__(name: str) -> Any:
    """Serve ``<its class>Algorithm`` for any other family in the registry of emulators."""
    return look_up(name, other_algorithms(), __name__)


def __dir__() -> list[str]:
    return sorted({*globals(), *other_algorithms()})


add_defaults()  # So that users can read and set our keys in ot.ResourceMap from the start.
