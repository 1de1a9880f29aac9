"""GLaM: Y given x is generalized lambda, with parameters that are expansions of x.

`model` is the fitted law, which `default` and `published` each reach in their own way, and
`recipe` chooses between them. See ``docs/methods/glam.md``.
"""

from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.registry import Candidacy, EmulatorFamily, SharedOptions, register
from uqplugins.emulators.glam.estimator import RECIPES, GLaM
from uqplugins.emulators.glam.model import LambdaExpansions
from uqplugins.emulators.glam.parameters import Shape
from uqplugins.emulators.glam.recipe import GLaMRecipe
from uqplugins.emulators.location_scale.codecs import LOCATION_SCALE_CODECS
from uqplugins.storage.codec import Codec

__all__ = ["GLaM"]

# How a model file stores each class: under a tag, with these fields. Both are the file format.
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
    """Return the recipe, or way of fitting, that `uq.fit` compares with other families' own.

    The ``options`` are a seed and the outputs' bounds. GLaM draws nothing, and takes no bounds.
    """
    return GLaMRecipe()


register(
    EmulatorFamily(
        tag="glam",
        emulator=GLaM,
        codecs=_CODECS,
        recipes=RECIPES,
        # A generalized lambda law has a density, and so no atom: it is not tried on an output that
        # has one. ``order`` is only its place in the list of candidates.
        candidacy=Candidacy(_as_candidate, order=20, follows_atoms=False, checks_itself=True),
    )
)
