"""Write a fitted emulator to a model file. ``docs/formats.md`` describes the format.

A fit's *recipe* is the method that made it. Its *chain* has one *link* for each output: that
output's law given the inputs and any earlier outputs. Its *fences* are the box beyond which a
prediction is an extrapolation, its *error factors* scale its own error to suit held-out runs, and
``rows_as_given`` places the user's rows among its sorted runs.
"""

from pathlib import Path

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.core import registry
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.storage.codec import Encoder
from uqplugins.storage.container import Archive, write_archive

# These are part of the format: a file's witness is checked by computing it again.
_WITNESS_POINTS = 8
_WITNESS_SCORES = (-3.0, -0.5, 0.5, 3.0)


def save(path: Path, tag: str, fitted: FittedModel, independent: bool) -> None:
    """Write the fit, with the options that build its emulator again.

    ``tag`` names the kind of emulator, and ``independent`` says if outputs were fitted apart.
    """
    options = fitted.recipe.stored_options(fitted.law, fitted.runs.X)
    options["independent"] = independent
    encoder = Encoder(registry.codecs())
    document = {
        "emulator": tag,
        "options": {name: encoder.encode(value) for name, value in options.items()},
        "inputs": encoder.encode(fitted.law),
        "runs": encoder.encode(fitted.runs),
        "chain": encoder.encode(fitted.chain),
        "notes": encoder.encode(fitted.notes),
        "fences": encoder.encode(fitted.fences),
        "error_factors": encoder.encode(list(fitted.error_factors.items())),
        "rows_as_given": encoder.encode(fitted.rows_as_given),
        "witness": encoder.encode(witness(fitted)),
    }
    if fitted.law is not None and fitted.law.marginals is None and fitted.law.is_smooth:
        document["witness_of_inputs"] = encoder.encode(witness_of_inputs(fitted))
    write_archive(path, Archive(document, encoder.arrays))


def witness(fitted: FittedModel) -> Floats:
    """Return a few quantiles (rows, outputs) at training points, which a load must reproduce."""
    # The points are spread over the runs, and each is taken at every one of the normal scores.
    # A score z gives each output in turn its conditional quantile at the level Φ(z).
    X = np.repeat(_witness_points(fitted), len(_WITNESS_SCORES), axis=0)
    scores = np.resize(_WITNESS_SCORES, (len(fitted.chain.links), len(X))).T
    return fitted.chain.from_scores(X, scores)


def witness_of_inputs(fitted: FittedModel) -> Floats:
    """Return those points' levels under a dependent law, of which the quantiles may say nothing."""
    assert fitted.law is not None
    return special.ndtr(fitted.law.to_scores(_witness_points(fitted)))


def _witness_points(fitted: FittedModel) -> Floats:
    stride = len(fitted.runs) // _WITNESS_POINTS + 1
    return fitted.runs.X[::stride]
