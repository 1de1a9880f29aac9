"""Emulators and quantile estimators as native objects of OpenTURNS."""

import sys

import openturns

from uqplugins.openturns.algorithms import (
    EmulatorAlgorithm,
    GLaMAlgorithm,
    NeuralQRGMMAlgorithm,
    QRGMMAlgorithm,
)
from uqplugins.openturns.generalized_lambda import GeneralizedLambda, GeneralizedLambdaFactory
from uqplugins.openturns.quantiles import (
    SurrogateQuantileAlgorithm,
    computeQuantileInterval,
    computeQuantileRegion,
)
from uqplugins.openturns.results import EmulatorResult
from uqplugins.openturns.settings import add_defaults
from uqplugins.registration import add_names

__all__ = [
    "EmulatorAlgorithm",
    "EmulatorResult",
    "GLaMAlgorithm",
    "GeneralizedLambda",
    "GeneralizedLambdaFactory",
    "NeuralQRGMMAlgorithm",
    "QRGMMAlgorithm",
    "SurrogateQuantileAlgorithm",
    "computeQuantileInterval",
    "computeQuantileRegion",
    "register",
]


def register() -> None:
    """Make these names ``ot.GLaMAlgorithm`` and so on; a name that OpenTURNS has is kept."""
    add_names(openturns, sys.modules[__name__])


add_defaults()
