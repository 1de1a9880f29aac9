"""Emulators as native objects of OpenTURNS."""

from uqplugins.openturns.algorithms import QRGMMAlgorithm
from uqplugins.openturns.results import EmulatorResult

__all__ = ["EmulatorResult", "QRGMMAlgorithm"]
