"""Emulators as OpenTURNS algorithms: construct, ``run()``, ``getResult()``."""

from functools import cache
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import openturns as ot

from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.core.registry import families
from uqplugins.errors import NotFittedError
from uqplugins.openturns.results import EmulatorResult
from uqplugins.openturns.settings import seeded, setting

Result = TypeVar("Result")


class Algorithm(Generic[Result]):
    """What every algorithm of OpenTURNS offers."""

    _result: Result | None = None

    def getResult(self) -> Result:
        """Return the result of ``run``."""
        if self._result is None:
            raise NotFittedError("Call run() before getResult().")
        return self._result

    def getClassName(self) -> str:
        """Return the algorithm's name."""
        return type(self).__name__

    def __repr__(self) -> str:
        return f"{self.getClassName()}, {'not run yet' if self._result is None else 'run'}"


class FittingAlgorithm(Algorithm[EmulatorResult]):
    """Fit an emulator.

    Parameters
    ----------
    X, Y : ot.Sample
        The runs. Or an ``ot.WeightedExperiment`` and the ``ot.Function`` to run on it.
    distribution : ot.Distribution, optional
        The law of the inputs; that of the experiment by default.
    basis : ot.FixedStrategy, or an orthogonal basis, optional
        The user's own basis. An orthogonal basis needs ``basisSize``.
    weights, missing
        As for `uqplugins.Emulator.fit`.
    **options
        The emulator's own keyword arguments.
    """

    _tag: ClassVar[str]  # The emulator's family in the registry.
    _resource_keys: ClassVar[dict[str, str]] = {}  # An option, and the key of its default.

    def __init__(
        self,
        X: Any,
        Y: Any,
        distribution: Any = None,
        basis: Any = None,
        basisSize: int | None = None,
        *,
        weights: Any = None,
        missing: str = "raise",
        **options: Any,
    ) -> None:
        if hasattr(Y, "generateWithWeights"):
            X, Y = Y, X
        if hasattr(X, "generateWithWeights"):
            if not callable(Y):
                raise ValueError("An experiment needs the function to run on it, not a sample.")
            distribution = X.getDistribution() if distribution is None else distribution
        if basis is not None:
            options["basis"] = basis if basisSize is None else (basis, basisSize)
        self._X, self._Y, self._weights, self._missing = X, Y, weights, missing
        self._distribution, self._options = distribution, options
        state = ot.RandomGenerator.GetState()
        self._emulator(distribution, options)  # Refuse bad options now; the seed counts at run().
        ot.RandomGenerator.SetState(state)

    def run(self) -> None:
        """Run the experiment, if there is one, and fit the emulator."""
        if hasattr(self._X, "generateWithWeights"):  # The runs are kept, should the fit fail.
            X, weights = self._X.generateWithWeights()
            if min(weights) < 0:
                raise ValueError(
                    "The experiment has negative weights, which no likelihood can take."
                )
            self._X, self._Y = X, self._Y(X)
            self._weights = np.array(weights) if self._weights is None else self._weights
        model = self._emulator(self._distribution, self._options)
        self._result = EmulatorResult(
            model.fit(self._X, self._Y, weights=self._weights, missing=self._missing)
        )

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of the runs."""
        return self._sample(self._X)

    def getOutputSample(self) -> ot.Sample:
        """Return the outputs of the runs."""
        return self._sample(self._Y)

    def _sample(self, table: Any) -> ot.Sample:
        if hasattr(self._X, "generateWithWeights"):
            raise NotFittedError("Call run() first: the experiment has not been run.")
        if isinstance(table, ot.Sample):
            return ot.Sample(table)
        return ot.Sample(np.array(table, dtype=float, order="C").reshape(len(table), -1))

    def _emulator(self, distribution: Any, options: dict[str, Any]) -> Emulator:
        """Return the unfitted emulator, with ``ot.ResourceMap``'s defaults and the host's seed."""
        family = families()[self._tag]
        defaults = {option: setting(key) for option, key in self._resource_keys.items()}
        if family.seeded:
            options = seeded(options)
        return family.emulator(distribution, **(defaults | options))


class QRGMMAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.QRGMM`."""

    _tag = "qrgmm"
    _resource_keys: ClassVar = {"recipe": "QRGMMAlgorithm-DefaultRecipe"}


class GLaMAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.GLaM`."""

    _tag = "glam"
    _resource_keys: ClassVar = {
        "recipe": "GLaMAlgorithm-DefaultRecipe",
        "shape_floor": "GLaMAlgorithm-DefaultShapeFloor",
    }


class NeuralQRGMMAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.NeuralQRGMM`."""

    _tag = "neural_qrgmm"
    _resource_keys: ClassVar = {"ensemble": "NeuralQRGMMAlgorithm-DefaultEnsembleSize"}


class EmulatorAlgorithm(FittingAlgorithm):
    """Choose among the emulators or blend them, as `uqplugins.fit` does."""

    _tag = "blend"


_TAGS_WITH_A_CLASS = ("qrgmm", "glam", "neural_qrgmm", "blend")


def other_algorithms() -> dict[str, type[FittingAlgorithm]]:
    """Return an algorithm, by its name, for each registered family that has no class above."""
    algorithms = [
        _algorithm_class(family.tag, family.name)
        for family in families().values()
        if family.tag not in _TAGS_WITH_A_CLASS
    ]
    return {algorithm.__name__: algorithm for algorithm in algorithms}


@cache  # pickle and isinstance need the same class at each access.
def _algorithm_class(tag: str, emulator_name: str) -> type[FittingAlgorithm]:
    """Make the class ``<emulator_name>Algorithm``."""
    docstring = str(FittingAlgorithm.__doc__).replace(
        "Fit an emulator.", f"Fit the emulator ``{emulator_name}``.", 1
    )
    # pickle finds a class by its module and its name, and the package serves this name.
    members = {"_tag": tag, "__doc__": docstring, "__module__": "uqplugins.openturns"}
    return type(f"{emulator_name}Algorithm", (FittingAlgorithm,), members)
