"""GLaM: Y given x is generalized lambda, with parameters that are expansions of x."""

from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.registry import Candidacy, EmulatorFamily, SharedOptions, register
from uqplugins.emulators.glam.estimator import RECIPES, GLaM
from uqplugins.emulators.glam.model import LambdaExpansions, Shape
from uqplugins.emulators.glam.recipe import GLaMRecipe
from uqplugins.emulators.location_scale.codecs import LOCATION_SCALE_CODECS
from uqplugins.storage.codec import Codec

__all__ = ["GLaM"]

_CODECS = (
    *LOCATION_SCALE_CODECS,
    Codec(
        "glam/expansions",
        LambdaExpansions,
        ("warp", "location", "scale", "shapes", "converged", "log_likelihood", "log_variances"),
    ),
    Codec("glam/shape", Shape, ("expansion", "floor", "softness")),
)


def _as_candidate(options: SharedOptions) -> Recipe:
    return GLaMRecipe()


_CANDIDACY = Candidacy(_as_candidate, order=20, follows_atoms=False)

register(EmulatorFamily("glam", GLaM, _CODECS, RECIPES, candidacy=_CANDIDACY))
