"""SPCE: Y given x is a polynomial of x and of one latent variable, plus normal noise.

``docs/methods/spce.md`` has the method.

| Module       | Its job                                                          |
|--------------|------------------------------------------------------------------|
| `estimator`  | The class that users call                                        |
| `recipe`     | Choose between the two ways to fit, and keep the answers sane    |
| `model`      | The fitted law, which both reach                                 |
| `refit`      | Its bootstrap replicates                                         |
| `truncation` | The terms that a degree allows                                   |
| `published`  | UQLab's procedure: a sparse mean, then rising degrees            |
| `walk`       | Its choice of σ by cross-validation                              |
| `default`    | The default: candidates, of which the evidence keeps one         |
| `pool`       | Their possible terms, and the priors                             |
| `starts`     | Their first coefficients                                         |
| `rounds`     | Their improvement                                                |
| `giants`     | Tell when a few giant outputs spoil its fit                      |
| `misfit`     | Tell when the runs do not follow its laws                        |
| `thin_runs`  | Fall back on a plane and even noise, where the runs are thin     |
"""

from uqplugins.chaos.stochastic import StochasticExpansion
from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.registry import Candidacy, EmulatorFamily, SharedOptions, register
from uqplugins.emulators.spce.estimator import RECIPES, SPCE
from uqplugins.emulators.spce.model import ChaosModel
from uqplugins.emulators.spce.recipe import SPCERecipe
from uqplugins.storage.codec import Codec

__all__ = ["SPCE"]

# How a model file stores each class: under a tag, with these fields. Both are the file format.
_CODECS = (
    Codec(
        "spce/model",
        ChaosModel,
        ("expansion", "level", "bounds", "converged", "log_variances", "clips_giants"),
    ),
    Codec(
        "spce/expansion", StochasticExpansion, ("centre", "spread", "amplitudes", "latent", "sigma")
    ),
)


def _as_candidate(options: SharedOptions) -> Recipe:
    """Return the recipe that `uq.fit` tries: the default one, which draws nothing."""
    return SPCERecipe(options.bounds)


register(
    EmulatorFamily(
        tag="spce",
        emulator=SPCE,
        codecs=_CODECS,
        recipes=RECIPES,
        seeded=True,
        candidacy=Candidacy(
            _as_candidate, order=45, follows_atoms=False, for_other_shapes=True, checks_itself=True
        ),
    )
)
