"""Emulators as OpenTURNS algorithms: construct, ``run()``, ``getResult()``."""

from typing import Any

from uqplugins.emulators.qrgmm import QRGMM
from uqplugins.errors import NotFittedError
from uqplugins.openturns.results import EmulatorResult


class QRGMMAlgorithm:
    """Fit a `uqplugins.QRGMM` to samples; ``options`` are its keyword arguments."""

    def __init__(self, X: Any, Y: Any, distribution: Any = None, **options: Any) -> None:
        self._samples, self._model = (X, Y), QRGMM(distribution, **options)
        self._result: EmulatorResult | None = None

    def run(self) -> None:
        """Fit the emulator."""
        self._result = EmulatorResult(self._model.fit(*self._samples))

    def getResult(self) -> EmulatorResult:
        """Return the result of `run`."""
        if self._result is None:
            raise NotFittedError("Call run() before getResult().")
        return self._result
