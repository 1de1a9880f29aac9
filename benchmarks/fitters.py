"""Our emulators with no option set, each as a function of the input law and the runs."""

import warnings
from functools import partial
from typing import Any

import uqplugins as uq
from uqplugins.aliases import Floats


def fit(kind: Any, inputs: Any, X: Floats, y: Floats, **options: Any) -> uq.Emulator:
    """Fit one emulator, or choose one if ``kind`` is None."""
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        return uq.fit(X, y, inputs, 0) if kind is None else kind(inputs, **options).fit(X, y)


FITTERS = {
    "Published QRGMM": partial(fit, uq.QRGMM, recipe="published"),
    "QRGMM": partial(fit, uq.QRGMM),
    "Published GLaM": partial(fit, uq.GLaM, recipe="published"),
    "GLaM": partial(fit, uq.GLaM),
    "NeuralQRGMM": partial(fit, uq.NeuralQRGMM, rng=0),
    "StochasticKriging": partial(fit, uq.StochasticKriging),
    "uq.fit": partial(fit, None),
}
OF_OTHER_SHAPES = {"Mixture": partial(fit, uq.Mixture, rng=0), "SPCE": partial(fit, uq.SPCE)}
