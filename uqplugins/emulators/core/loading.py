"""Read an emulator from a model file. ``docs/formats.md`` describes the format.

A file holds a *witness*: a few quantiles that the model predicted when it was saved. The loaded
model must reproduce them.
"""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.core import registry
from uqplugins.emulators.core.emulator import Emulator, with_stored_fit
from uqplugins.emulators.core.saving import witness, witness_of_inputs
from uqplugins.errors import ModelFileError
from uqplugins.inputs.law import read_host
from uqplugins.storage.codec import Decoder
from uqplugins.storage.container import read_archive
from uqplugins.storage.migrations import migrate

_WITNESS_TOLERANCE = 1e-7  # Of the witness's spread: far above another machine's rounding.
_LEAST_SPREAD = 1e-6  # Of the witness's size, for an output that is constant.
_LEVEL_TOLERANCE = 1e-5  # A host may find a level by a numerical integral.

# What building and evaluating a model can raise, if the file's numbers make no sense.
_NONSENSE = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    RuntimeError,
    MemoryError,
    AssertionError,
)


def load(path: str | os.PathLike[str], *, inputs: Any = None, basis: Any = None) -> Emulator:
    """Read an emulator that ``save`` wrote. Nothing in the file is executed.

    Parameters
    ----------
    path : str or path
        The file, from this release or an earlier one.
    inputs : input law, optional
        The same law as in the fit. Needed only if the inputs are dependent.
    basis : function, optional
        The same basis as in the fit. Needed only if it was a function.

    Returns
    -------
    Emulator
        The fitted emulator, of the class that was saved.

    Raises
    ------
    ModelFileError
        If the file is truncated, foreign or newer than this release, or if the model does not
        predict the numbers that it did when it was saved.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> x = np.linspace(0, 1, 50)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     uq.QRGMM().fit(x, 3 * x).save(f"{folder}/line.uq")
    ...     model = uq.load(f"{folder}/line.uq")
    >>> model.predict([0.5]).round(6)
    array([1.5])
    """
    archive = read_archive(Path(path))
    arguments = {"inputs": None if inputs is None else read_host(inputs), "basis": basis}
    decoder = Decoder(registry.codecs(), archive.arrays, arguments)
    try:
        document = migrate(archive.document)
        model = _build(document, decoder)
        with warnings.catch_warnings(action="ignore"):
            model.summary()  # A part that only the summary reads must fail now, not later.
            faithful = _agree(witness(model.fitted_model), decoder.decode(document["witness"]))
            if faithful and "witness_of_inputs" in document:
                _check_inputs(model, decoder.decode(document["witness_of_inputs"]), path)
    except ModelFileError:
        raise
    except _NONSENSE as error:
        raise ModelFileError(f"{path} does not describe a valid model: {error!r:.200}") from error
    if not faithful:
        cause = "it was altered"
        if inputs is not None or basis is not None:
            cause = "the inputs or basis given are not those of the fit"
        raise ModelFileError(f"{path} does not predict what it did when saved: {cause}.")
    return model


def _build(document: dict[str, Any], decoder: Decoder) -> Emulator:
    """Return the fitted emulator that a document of the present version describes.

    The document is the file's JSON part, and names the emulator's class, or *family*. The ``chain``
    holds each output's fitted law, the ``fences`` bound the inputs that are no extrapolation, and
    the ``error_factors`` scale the fit's estimate of its own error. The runs are stored sorted:
    ``rows_as_given`` is where each of the user's rows lies among them, or None in an old file.
    """
    family = registry.families().get(document["emulator"])
    if family is None:
        raise ModelFileError(
            f"The model is of the unknown family {document['emulator']!r:.60}. Import the package "
            "that defines it before loading, or upgrade uqplugins."
        )
    law = decoder.decode(document["inputs"])
    runs = decoder.decode(document["runs"])
    if law is not None and law.dimension != len(runs.input_names):
        raise ValueError("the input law does not match the runs")
    rows_as_given = decoder.decode(document["rows_as_given"])
    rows = np.arange(len(runs))
    if rows_as_given is not None and not np.array_equal(np.sort(rows_as_given), rows):
        raise ValueError("the order of the rows does not match the runs")
    options = {name: decoder.decode(node) for name, node in document["options"].items()}
    return with_stored_fit(
        family.emulator(law, **options),
        runs=runs,
        chain=decoder.decode(document["chain"]),
        notes=decoder.decode(document["notes"]),
        fences=decoder.decode(document["fences"]),
        error_factors=decoder.decode(document["error_factors"]),
        rows_as_given=rows_as_given,
    )


def _check_inputs(model: Emulator, recorded: Floats, path: str | os.PathLike[str]) -> None:
    found = witness_of_inputs(model.fitted_model)
    if not np.allclose(found, recorded, rtol=0, atol=_LEVEL_TOLERANCE, equal_nan=True):
        raise ModelFileError(f"{path} has another input law: those given are not those of the fit.")


def _agree(found: Floats, recorded: Floats) -> bool:
    """Tell whether two witnesses (rows, outputs) are the same, in each output's own units."""
    spread = np.ptp(recorded, axis=0) + _LEAST_SPREAD * np.abs(recorded).max(axis=0)
    if found.shape != recorded.shape:
        return False
    return np.allclose(found, recorded, rtol=0, atol=_WITNESS_TOLERANCE * spread)
