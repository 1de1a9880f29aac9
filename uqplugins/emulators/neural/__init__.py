"""NeuralQRGMM: all the quantiles of Y given x from an ensemble of small networks.

`recipe` holds the options, `fitting` builds the `model`, and `calibration` corrects its levels.
The networks themselves are in `uqplugins.solvers.networks`. See ``docs/methods/networks.md``.

Importing this package registers the emulator, so that model files can hold it and `uq.fit` tries it
as a *candidate*, given enough *sites*: distinct input points. A *recipe* is a fitting method with
its options, and a *codec* lists the fields of a class that a file stores.
"""

from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.registry import Candidacy, EmulatorFamily, SharedOptions, register
from uqplugins.emulators.neural.estimator import NeuralQRGMM
from uqplugins.emulators.neural.model import NeuralQuantiles
from uqplugins.emulators.neural.recipe import NetworkRecipe
from uqplugins.solvers.networks.ensemble import Ensemble
from uqplugins.storage.codec import Codec

__all__ = ["NeuralQRGMM"]

_LEAST_SITES = 400  # Empirical: it trades the time of training against the chance of a gain.

# Tags and fields are the file format.
_CODECS = (
    Codec(
        "neural_qrgmm/quantiles",
        NeuralQuantiles,
        ("basis", "plane", "unit", "frequencies", "networks", "calibration", "bounds"),
    ),
    Codec("neural_qrgmm/networks", Ensemble, ("parameters",)),
)


def _as_candidate(options: SharedOptions) -> Recipe:
    """Return the recipe that `uq.fit` tries: the default networks."""
    return NetworkRecipe(options.seed, options.bounds)


register(
    EmulatorFamily(
        tag="neural_qrgmm",
        emulator=NeuralQRGMM,
        codecs=_CODECS,
        seeded=True,
        candidacy=Candidacy(_as_candidate, order=30, least_sites=_LEAST_SITES, must_lead=True),
    )
)
