"""NeuralQRGMM: all the quantiles of Y given x from an ensemble of small networks."""

from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.registry import Candidacy, EmulatorFamily, SharedOptions, register
from uqplugins.emulators.neural.estimator import NeuralQRGMM
from uqplugins.emulators.neural.model import NeuralQuantiles
from uqplugins.emulators.neural.recipe import NetworkRecipe
from uqplugins.solvers.networks.ensemble import Ensemble
from uqplugins.storage.codec import Codec

__all__ = ["NeuralQRGMM"]

_CODECS = (
    Codec(
        "neural_qrgmm/quantiles",
        NeuralQuantiles,
        ("basis", "plane", "unit", "frequencies", "networks", "calibration", "bounds"),
    ),
    Codec("neural_qrgmm/networks", Ensemble, ("parameters",)),
)


def _as_candidate(options: SharedOptions) -> Recipe:
    return NetworkRecipe(options.seed, options.bounds)


_CANDIDACY = Candidacy(_as_candidate, order=30, least_sites=400, self_validating=True)

register(EmulatorFamily("neural_qrgmm", NeuralQRGMM, _CODECS, seeded=True, candidacy=_CANDIDACY))
