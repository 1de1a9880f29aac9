"""Fit emulators to chaospy's samples, which have shape (d, n)."""

from typing import Any

from uqplugins.chaospy.conventions import as_rows, seeded
from uqplugins.chaospy.emulator import Emulator
from uqplugins.emulators.automatic import Blend
from uqplugins.emulators.glam import GLaM
from uqplugins.emulators.neural import NeuralQRGMM
from uqplugins.emulators.qrgmm import QRGMM


def fit_qrgmm(
    dist: Any, samples: Any, evals: Any, expansion: Any = None, **options: Any
) -> Emulator:
    """Fit a `uqplugins.QRGMM`; ``options`` are those of its constructor and of its ``fit``."""
    return _fit(QRGMM, dist, samples, evals, {"basis": expansion} | options)


def fit_glam(
    dist: Any, samples: Any, evals: Any, expansion: Any = None, **options: Any
) -> Emulator:
    """Fit a `uqplugins.GLaM`; ``options`` are those of its constructor and of its ``fit``."""
    return _fit(GLaM, dist, samples, evals, {"basis": expansion} | options)


def fit_neural_qrgmm(dist: Any, samples: Any, evals: Any, **options: Any) -> Emulator:
    """Fit a `uqplugins.NeuralQRGMM`; ``seed=`` makes it repeatable."""
    return _fit(NeuralQRGMM, dist, samples, evals, seeded(options))


def fit_emulator(dist: Any, samples: Any, evals: Any, **options: Any) -> Emulator:
    """Choose among the emulators or blend them, as `uqplugins.fit` does; it takes ``seed=``."""
    return _fit(Blend, dist, samples, evals, seeded(options))


def _fit(kind: Any, dist: Any, samples: Any, evals: Any, options: dict[str, Any]) -> Emulator:
    of_fit = {name: options.pop(name) for name in ("weights", "missing") if name in options}
    return Emulator(kind(dist, **options).fit(as_rows(samples, evals), evals, **of_fit))
