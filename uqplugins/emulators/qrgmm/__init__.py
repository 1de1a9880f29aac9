"""QRGMM: the law of Y given x by quantile regressions at many levels.

The `published` recipe fits a `grid` of levels, by the exact solver or by a user's `regressors`.
The `default` one fits a `standardised` model: a location and a scale, and a `residual_process`
for the shape. See ``docs/methods/qrgmm.md``.

A *recipe* is a fitting method with its options. Importing this package registers QRGMM: how its
fits are saved (the *codecs*), and how it competes with other emulators in `uq.fit` (its candidacy).
"""

from uqplugins.emulators.core.basis_choice import BasisRequest
from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.registry import Candidacy, EmulatorFamily, SharedOptions, register
from uqplugins.emulators.qrgmm.default import DefaultRecipe
from uqplugins.emulators.qrgmm.estimator import QRGMM, RECIPES
from uqplugins.emulators.qrgmm.grid import QuantileGrid
from uqplugins.emulators.qrgmm.regressors import LostRegressor
from uqplugins.emulators.qrgmm.standardised import StandardisedQuantiles
from uqplugins.emulators.standardised.codecs import STANDARDISED_CODECS, STANDARDISED_FIELDS
from uqplugins.storage.codec import Codec

__all__ = ["QRGMM"]

# Tags and fields are the file format.
_CODECS = (
    *STANDARDISED_CODECS,
    Codec("qrgmm/standardised", StandardisedQuantiles, (*STANDARDISED_FIELDS, "scoring")),
    Codec("qrgmm/lost_regressor", LostRegressor, ()),
    Codec(
        "qrgmm/grid",
        QuantileGrid,
        ("curves", "m", "rearranged", "flat_tails", "bounds", "converged"),
    ),
)


def _as_candidate(options: SharedOptions) -> Recipe:
    """Return the recipe that `uq.fit` tries: the default one, free to choose its terms."""
    return DefaultRecipe(BasisRequest(), options.bounds, workers=None)


register(
    EmulatorFamily(
        tag="qrgmm",
        emulator=QRGMM,
        codecs=_CODECS,
        recipes=RECIPES,
        # It assumes no family of laws, and keeps atoms exact: so it is the fallback, which is
        # always tried, and is taken unchecked if the runs are too few for a comparison.
        candidacy=Candidacy(_as_candidate, order=10, fallback=True, checks_itself=True),
    )
)
