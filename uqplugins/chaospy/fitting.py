"""Fit emulators to chaospy's samples, which have shape (d, n)."""

from typing import Any

import numpy as np

from uqplugins.chaospy.emulator import Emulator
from uqplugins.emulators.glam import GLaM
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


def as_rows(samples: Any, evals: Any) -> Any:
    """Return samples with one run a row; a frame has that form already."""
    if hasattr(samples, "columns") or hasattr(samples, "getDescription"):
        return samples
    shape = np.shape(samples)
    if len(shape) == 2 and shape[0] == len(evals) != shape[1]:
        raise ValueError(
            f"samples has shape {shape} and looks transposed: chaospy's have one run a column. "
            "Pass samples.T."
        )
    return np.transpose(samples)


def _fit(kind: Any, dist: Any, samples: Any, evals: Any, options: dict[str, Any]) -> Emulator:
    of_fit = {name: options.pop(name) for name in ("weights", "missing") if name in options}
    return Emulator(kind(dist, **options).fit(as_rows(samples, evals), evals, **of_fit))
