"""A mixture of experts, whose probabilities, locations and scales depend on the inputs.

| Module         | Its job                                                          |
|----------------|------------------------------------------------------------------|
| `estimator`    | The class that users call                                        |
| `recipe`       | The steps of a fit                                               |
| `selection`    | Choose the regimes, and each expert's warp, shape and terms      |
| `em`           | The EM algorithm                                                 |
| `experts`      | Its M step for one expert,                                       |
| `gates`        | and for the regimes' probabilities                               |
| `regressions`  | One step on one expansion                                        |
| `observations` | What each run tells: a value, or a cell                          |
| `likelihood`   | An expert's likelihood of these, and its derivatives             |
| `shape`        | The law of an expert's noise                                     |
| `taming`       | Keep the fit tame where a regime has no runs                     |
| `model`        | The fitted mixture, and its refits                               |
| `regimes`      | Its law                                                          |
| `widening`     | Its predictive law                                               |
| `accounts`     | What its summary says                                            |

See ``docs/methods/mixture.md``.
"""

from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.registry import Candidacy, EmulatorFamily, SharedOptions, register
from uqplugins.emulators.mixture.accounts import Account, Trend
from uqplugins.emulators.mixture.estimator import Mixture
from uqplugins.emulators.mixture.model import Mixed
from uqplugins.emulators.mixture.observations import PointMass
from uqplugins.emulators.mixture.recipe import MixtureRecipe
from uqplugins.emulators.mixture.regimes import Expert
from uqplugins.emulators.mixture.regressions import Surface
from uqplugins.emulators.mixture.shape import Shape
from uqplugins.storage.codec import Codec

__all__ = ["Mixture"]

# Tags and fields are the file format.
_CODECS = (
    Codec(
        "mixture/mixed", Mixed, ("experts", "masses", "gates", "support", "accounts", "converged")
    ),
    Codec(
        "mixture/expert",
        Expert,
        (
            "warp",
            "location",
            "scale",
            "log_typical",
            "location_range",
            "log_range",
            "shape",
            "follows",
        ),
    ),
    Codec("mixture/point_mass", PointMass, ("value", "moves")),
    Codec("mixture/surface", Surface, ("expansion", "log_variance")),
    Codec("mixture/shape", Shape, ("skew", "tail")),
    Codec("mixture/account", Account, ("chance", "outputs", "trends")),
    Codec("mixture/trend", Trend, ("input", "values", "chances")),
)


def _as_candidate(options: SharedOptions) -> Recipe:
    """Return the recipe that `uq.fit` tries."""
    return MixtureRecipe(options.seed, experts=None, bounds=options.bounds)


register(
    EmulatorFamily(
        tag="mixture",
        emulator=Mixture,
        codecs=_CODECS,
        seeded=True,
        candidacy=Candidacy(_as_candidate, order=40, for_other_shapes=True, checks_itself=True),
    )
)
