"""QRGMM: the law of Y given x by quantile regressions at many levels."""

from uqplugins.emulators.core.basis_choice import BasisRequest
from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.registry import Candidacy, EmulatorFamily, SharedOptions, register
from uqplugins.emulators.location_scale.codecs import LOCATION_SCALE_CODECS
from uqplugins.emulators.qrgmm.default import DefaultRecipe, StandardisedQuantiles
from uqplugins.emulators.qrgmm.estimator import QRGMM, RECIPES
from uqplugins.emulators.qrgmm.grid import QuantileGrid
from uqplugins.emulators.qrgmm.residual_process import ResidualProcess
from uqplugins.storage.codec import Codec

__all__ = ["QRGMM"]

_CODECS = (
    *LOCATION_SCALE_CODECS,
    Codec(
        "qrgmm/standardised",
        StandardisedQuantiles,
        ("warp", "ranks", "location", "scale", "shape_basis", "process", "bounds", "scoring"),
    ),
    Codec(
        "qrgmm/residual_process",
        ResidualProcess,
        ("baseline", "slopes", "lows", "highs", "degree", "share"),
    ),
    Codec(
        "qrgmm/grid",
        QuantileGrid,
        ("curves", "m", "rearranged", "flat_tails", "bounds", "converged"),
    ),
)


def _as_candidate(options: SharedOptions) -> Recipe:
    return DefaultRecipe(BasisRequest(), options.bounds, workers=None)


# It assumes no family of laws, and has atoms exactly: so it is the fallback.
_CANDIDACY = Candidacy(_as_candidate, order=10, fallback=True)

register(EmulatorFamily("qrgmm", QRGMM, _CODECS, RECIPES, candidacy=_CANDIDACY))
