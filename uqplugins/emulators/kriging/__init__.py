"""Stochastic kriging: Gaussian processes for the location and the scale, and a free residual law.

| Module      | Its job                                                                   |
|-------------|---------------------------------------------------------------------------|
| `estimator` | The class that users call                                                 |
| `recipe`    | The steps of a fit                                                        |
| `form`      | Choose the inputs' coordinates and the output's warp                      |
| `sited`     | Runs grouped by site, in those coordinates                                |
| `noise`     | The terms on which the log of the noise's variance is expanded            |
| `learning`  | Learn the covariance and the noise, with outliers and atoms               |
| `updating`  | Condition the location and the scale on runs, given their covariances     |
| `model`     | The fitted law                                                            |

A *site* is an input point with runs. The *warp* maps the variable that is fitted to the output.
The numerics are in `uqplugins.solvers.kriging`. See ``docs/methods/kriging.md``.
"""

from uqplugins.chaos.bases import KernelBasis
from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.registry import Candidacy, EmulatorFamily, SharedOptions, register
from uqplugins.emulators.kriging.estimator import StochasticKriging
from uqplugins.emulators.kriging.model import KrigedQuantiles
from uqplugins.emulators.kriging.recipe import KrigingRecipe
from uqplugins.emulators.standardised.codecs import STANDARDISED_CODECS, STANDARDISED_FIELDS
from uqplugins.solvers.kriging.covariance import Covariance
from uqplugins.storage.codec import Codec

__all__ = ["StochasticKriging"]

# Tags and fields are the file format.
_CODECS = (
    *STANDARDISED_CODECS,
    Codec(
        "kriging/quantiles",
        KrigedQuantiles,
        (*STANDARDISED_FIELDS, "location_prior", "scale_prior"),
    ),
    Codec("kriging/basis", KernelBasis, ("plane", "centres", "lengths")),
    Codec("kriging/covariance", Covariance, ("lengths", "variance", "slope_variance")),
)


def _as_candidate(options: SharedOptions) -> Recipe:
    """Return the recipe that `uq.fit` tries."""
    return KrigingRecipe(options.bounds)


register(
    EmulatorFamily(
        tag="stochastic_kriging",
        emulator=StochasticKriging,
        codecs=_CODECS,
        # `uq.fit` lists its candidates by ``order``. A local one learns nothing of the inputs'
        # tails from runs elsewhere, so under an input law it must improve the blend clearly.
        candidacy=Candidacy(_as_candidate, order=25, local=True, checks_itself=True),
    )
)
