"""Defaults in ``ot.ResourceMap``, and randomness that ``ot.RandomGenerator`` governs."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock
from typing import Any

import numpy as np
import openturns as ot

from uqplugins.execution.journals import has_begun

_DEFAULTS: dict[str, str | float | int] = {
    "QRGMMAlgorithm-DefaultRecipe": "default",
    "GLaMAlgorithm-DefaultRecipe": "default",
    "GLaMAlgorithm-DefaultShapeFloor": -0.3,
    "NeuralQRGMMAlgorithm-DefaultEnsembleSize": 5,
    "EmulatorResult-ProjectionTolerance": 1e-3,
    "EmulatorResult-DefaultPointNumber": 101,
    "SurrogateQuantileAlgorithm-DefaultMethod": "active",
    "SurrogateQuantileAlgorithm-DefaultConfidenceLevel": 0.9,
    "FailureProbabilityAlgorithm-DefaultConfidenceLevel": 0.9,
    "DesignOptimizationAlgorithm-DefaultConfidenceLevel": 0.9,
}

# The ResourceMap has one pair of accessors for each type of value.
_ADDERS = {
    str: ot.ResourceMap.AddAsString,
    float: ot.ResourceMap.AddAsScalar,
    int: ot.ResourceMap.AddAsUnsignedInteger,
}
_GETTERS = {
    str: ot.ResourceMap.GetAsString,
    float: ot.ResourceMap.GetAsScalar,
    int: ot.ResourceMap.GetAsUnsignedInteger,
}

# Four integers of 31 bits nearly fill the 128 bits of entropy that numpy's seeding keeps.
_SEED_WORDS = 4
_SEED_WORD_LIMIT = 2**31 - 1

_settings_lock = RLock()


def add_defaults() -> None:
    """Enter our keys in ``ot.ResourceMap``; a key that is there keeps its value."""
    for key, default in _DEFAULTS.items():
        if not ot.ResourceMap.HasKey(key):
            add = _ADDERS[type(default)]
            add(key, default)


def setting(key: str) -> Any:
    """Return the value that ``ot.ResourceMap`` holds for one of our keys."""
    add_defaults()  # ResourceMap.Reload() forgets them.
    get = _GETTERS[type(_DEFAULTS[key])]
    return get(key)


@contextmanager
def at_least(key: str, count: int) -> Iterator[None]:
    """Raise one of OpenTURNS' own settings for a moment, for an object that reads it when built."""
    with _settings_lock:
        users_count = ot.ResourceMap.GetAsUnsignedInteger(key)
        ot.ResourceMap.SetAsUnsignedInteger(key, max(count, users_count))
        try:
            yield
        finally:
            ot.ResourceMap.SetAsUnsignedInteger(key, users_count)


def host_generator() -> np.random.Generator:
    """Return a numpy generator seeded by draws from ``ot.RandomGenerator``, which advances."""
    seed_words = ot.RandomGenerator.IntegerGenerate(_SEED_WORDS, _SEED_WORD_LIMIT)
    return np.random.default_rng(list(seed_words))


def seeded(options: dict[str, Any]) -> dict[str, Any]:
    """Return keyword arguments with `host_generator` as ``rng``, unless they have their own.

    ``ot.RandomGenerator`` advances in either case, so that the script's later draws do not depend
    on whether ``rng`` was given.
    """
    generator = host_generator()
    return options | {"rng": generator} if options.get("rng") is None else options


def seeded_unless_resuming(options: dict[str, Any]) -> dict[str, Any]:
    """As `seeded`, but a journal that exists brings its own seed."""
    generator = host_generator()
    return {"rng": None if has_begun(options.get("journal")) else generator} | options
