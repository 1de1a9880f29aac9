"""Emulators as OpenTURNS algorithms: construct, ``run()``, ``getResult()``."""

from typing import Any, Generic, TypeVar

import numpy as np
import openturns as ot

from uqplugins.emulators.automatic import Blend
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.glam import GLaM
from uqplugins.emulators.neural import NeuralQRGMM
from uqplugins.emulators.qrgmm import QRGMM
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
        raise NotImplementedError


class QRGMMAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.QRGMM`."""

    def _emulator(self, distribution: Any, options: dict[str, Any]) -> Emulator:
        return QRGMM(distribution, **{"recipe": setting("QRGMMAlgorithm-DefaultRecipe")} | options)


class GLaMAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.GLaM`."""

    def _emulator(self, distribution: Any, options: dict[str, Any]) -> Emulator:
        defaults = {
            "recipe": setting("GLaMAlgorithm-DefaultRecipe"),
            "shape_floor": setting("GLaMAlgorithm-DefaultShapeFloor"),
        }
        return GLaM(distribution, **defaults | options)


class NeuralQRGMMAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.NeuralQRGMM`."""

    def _emulator(self, distribution: Any, options: dict[str, Any]) -> Emulator:
        members = setting("NeuralQRGMMAlgorithm-DefaultEnsembleSize")
        return NeuralQRGMM(distribution, **{"ensemble": members} | seeded(options))


class EmulatorAlgorithm(FittingAlgorithm):
    """Choose among the emulators or blend them, as `uqplugins.fit` does."""

    def _emulator(self, distribution: Any, options: dict[str, Any]) -> Emulator:
        return Blend(distribution, **seeded(options))
