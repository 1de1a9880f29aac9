"""Save and load emulators.

A model is a tree of frozen dataclasses. The names of the classes in `_PARTS` and of their fields
are the file format: changing one needs a new format version and a migration.
"""

import dataclasses
import math
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import (
    ChaosBasis,
    ExtendedBasis,
    FunctionBasis,
    MonomialBasis,
    RotatedBasis,
)
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.families import Family
from uqplugins.emulators.archive import read_archive, write_archive
from uqplugins.emulators.blend import Blend
from uqplugins.emulators.blend_model import Blended, Candidate
from uqplugins.emulators.chain import Chain
from uqplugins.emulators.emulator import Emulator, Fitted
from uqplugins.emulators.glam import GLaM
from uqplugins.emulators.glam_model import LambdaExpansions, Shape
from uqplugins.emulators.location_scale import Scale, Scoring
from uqplugins.emulators.neural import NeuralQRGMM
from uqplugins.emulators.neural_model import NeuralQuantiles
from uqplugins.emulators.qrgmm import QRGMM
from uqplugins.emulators.qrgmm_default import StandardisedQuantiles
from uqplugins.emulators.qrgmm_grid import QuantileGrid
from uqplugins.emulators.residual_process import ResidualProcess
from uqplugins.errors import ModelFileError
from uqplugins.inputs.charts import Chart, Compression, Transport
from uqplugins.inputs.law import InputLaw, read_host
from uqplugins.inputs.marginals import Discrete, LogNormal, Normal, Tabulated, Uniform
from uqplugins.inputs.polynomials import read_basis
from uqplugins.inputs.runs import Runs
from uqplugins.laws.marginal_ranks import RankWarp
from uqplugins.laws.warps import Warp
from uqplugins.solvers.network import Ensemble

_EMULATORS: dict[str, Any] = {kind.__name__: kind for kind in (QRGMM, GLaM, NeuralQRGMM, Blend)}
_PARTS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(Fitted, Chain, Runs, InputLaw, Discrete, LogNormal, Normal, Tabulated, Uniform),
        *(Chart, Compression, Transport, Family, Expansion),
        *(ChaosBasis, ExtendedBasis, FunctionBasis, MonomialBasis, RotatedBasis),
        *(Warp, RankWarp, Scale, ResidualProcess, StandardisedQuantiles, QuantileGrid),
        *(LambdaExpansions, Shape, Scoring, NeuralQuantiles, Ensemble, Blended, Candidate),
    )
}
_NEEDS = {
    "inputs": "its inputs are dependent, and the file cannot hold their law",
    "basis": "its basis is a function, which the file cannot hold",
}


def save(model: Emulator, path: str | os.PathLike[str]) -> None:
    """Write a fitted emulator."""
    state, options = model._fitted, model._options() | {"independent": model._independent}
    if options.get("basis") is not None:
        options["basis"] = read_basis(options["basis"], model._law, state.runs.X)
    if options.get("regressor") is not None:  # Its coefficients are kept; its code is not.
        options |= {
            "regressor": None,
            "m": options["m"] if options["recipe"] == "published" else None,
        }
    arrays: list[np.ndarray] = []
    document = {
        "emulator": next(
            kind.__name__ for kind in type(model).__mro__ if kind.__name__ in _EMULATORS
        ),
        "options": {name: _encode(value, arrays) for name, value in options.items()},
        "inputs": _encode(model._law, arrays),
        "fitted": _encode(state, arrays),
        "witness": _encode(_witness(state), arrays),
    }
    write_archive(Path(path), document, arrays)


def load(path: str | os.PathLike[str], *, inputs: Any = None, basis: Any = None) -> Emulator:
    """Read an emulator that ``save`` wrote. Nothing in the file is executed.

    Parameters
    ----------
    path : str or path
        The file.
    inputs : input law, optional
        The same law as in the fit. Needed only if the inputs are dependent.
    basis : function, optional
        The same basis as in the fit. Needed only if it was a function.

    Raises
    ------
    ModelFileError
        If the file is truncated, foreign or newer than this release, or if the model does not
        predict the numbers that it did when it was saved.
    """
    document, arrays = read_archive(Path(path))
    supplied = {"inputs": None if inputs is None else read_host(inputs), "basis": basis}
    try:
        reader = _Reader(arrays, supplied)
        options = {name: reader.decode(value) for name, value in document["options"].items()}
        model = _EMULATORS[document["emulator"]](reader.decode(document["inputs"]), **options)
        model._state = reader.decode(document["fitted"])
        with warnings.catch_warnings(action="ignore"):
            recorded, found = reader.decode(document["witness"]), _witness(model._state)
            model.summary()
        if model._law is not None and model._law.dimension != len(model.input_names):
            raise ValueError("the input law does not match the runs")
        spread = np.ptp(recorded, axis=0) + 1e-6 * np.abs(recorded).max(axis=0)
        same = found.shape == recorded.shape and np.allclose(found, recorded, 0, 1e-7 * spread)
    except ModelFileError:
        raise
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        RuntimeError,
        MemoryError,
        AssertionError,
    ) as error:
        raise ModelFileError(f"{path} does not describe a valid model: {error!r:.200}") from error
    if not same:
        cause = (
            "the inputs or basis given are not those of the fit"
            if any(supplied.values())
            else "it was altered"
        )
        raise ModelFileError(f"{path} does not predict what it did when saved: {cause}.")
    return model


def _witness(state: Fitted) -> Floats:
    """Return a few predictions, which a load must reproduce."""
    X = np.repeat(state.runs.X[:: len(state.runs) // 8 + 1], 4, axis=0)
    scores = np.resize([-3.0, -0.5, 0.5, 3.0], (len(state.chain.links), len(X))).T
    return state.chain.from_scores(X, scores)


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    if not dataclasses.is_dataclass(value):
        return value
    fields = {}
    for field in dataclasses.fields(value):
        if "unsaved" in field.metadata:
            raise ValueError(
                f"A model file holds no code, so it cannot hold {field.metadata['unsaved']}. "
                "Use pickle for this model."
            )
        if "external" not in field.metadata:
            fields[field.name] = _encode(getattr(value, field.name), arrays)
    return {"type": type(value).__name__, "fields": fields}


@dataclasses.dataclass(frozen=True)
class _Reader:
    arrays: list[np.ndarray]
    supplied: dict[str, Any]

    def decode(self, node: Any) -> Any:
        if isinstance(node, list):
            return tuple(map(self.decode, node))
        if not isinstance(node, dict):
            return node
        if "array" in node:
            return self.arrays[node["array"]]
        if "float" in node:
            return float(node["float"])
        kind = _PARTS[node["type"]]
        fields = {name: self.decode(value) for name, value in node["fields"].items()}
        for field in dataclasses.fields(kind):
            if (name := field.metadata.get("external")) is None:
                continue
            # What the file holds itself prevails, so that a wrong argument can't replace it.
            needed = fields.get(field.metadata.get("unless", "")) is None
            if needed and self.supplied[name] is None:
                raise ModelFileError(
                    f"Load this model with load(path, {name}=...): {_NEEDS[name]}."
                )
            fields[field.name] = self.supplied[name] if needed else None
        return kind(**fields)
