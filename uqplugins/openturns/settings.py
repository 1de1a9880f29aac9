"""Defaults in ``ot.ResourceMap``, and randomness that ``ot.RandomGenerator`` governs."""

from typing import Any

import numpy as np
import openturns as ot

_DEFAULTS: dict[str, Any] = {
    "QRGMMAlgorithm-DefaultRecipe": "default",
    "GLaMAlgorithm-DefaultRecipe": "default",
    "GLaMAlgorithm-DefaultShapeFloor": -0.3,
    "NeuralQRGMMAlgorithm-DefaultEnsembleSize": 5,
    "EmulatorResult-ProjectionTolerance": 1e-3,
    "EmulatorResult-DefaultPointNumber": 101,
    "SurrogateQuantileAlgorithm-DefaultMethod": "active",
    "SurrogateQuantileAlgorithm-DefaultConfidenceLevel": 0.9,
}
_KINDS = {str: "String", float: "Scalar", int: "UnsignedInteger"}


def add_defaults() -> None:
    """Enter our keys, and leave alone those that are there."""
    for key, value in _DEFAULTS.items():
        if not ot.ResourceMap.HasKey(key):
            getattr(ot.ResourceMap, f"AddAs{_KINDS[type(value)]}")(key, value)


def setting(key: str) -> Any:
    """Return a default's present value."""
    add_defaults()  # ResourceMap.Reload() forgets them.
    return getattr(ot.ResourceMap, f"GetAs{_KINDS[type(_DEFAULTS[key])]}")(key)


def host_generator() -> np.random.Generator:
    """Return a numpy generator that ``ot.RandomGenerator.SetSeed`` governs."""
    return np.random.default_rng(list(ot.RandomGenerator.IntegerGenerate(4, 2**31 - 1)))


def seeded(options: dict[str, Any]) -> dict[str, Any]:
    """Return keyword arguments with the host's generator as ``rng``, unless they have one."""
    return {"rng": host_generator()} | options
