"""Changes to the emulators' classes since release 0.1.0.

For old pickles, `MOVED` maps a class's former path to the class. `UPGRADES` maps a class to the
function that turns its former attributes into the present ones.
"""

from types import SimpleNamespace

from uqplugins.compatibility.changes import Moved, State, Upgrades, renamed
from uqplugins.emulators.automatic import Blend
from uqplugins.emulators.automatic.model import Blended, Member
from uqplugins.emulators.core.basis_choice import BasisRequest
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.glam.model import LambdaExpansions
from uqplugins.emulators.glam.parameters import Shape
from uqplugins.emulators.location_scale.refit import Scoring
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.emulators.neural.model import NeuralQuantiles
from uqplugins.emulators.qrgmm.grid import QuantileGrid
from uqplugins.emulators.qrgmm.regressors import Estimators
from uqplugins.emulators.qrgmm.standardised import StandardisedQuantiles
from uqplugins.emulators.standardised.residual_process import ResidualProcess
from uqplugins.storage.migrations import FAMILY_TAGS


def _member_by_tag(state: State) -> State:
    """Replace the class name of an emulator in a blend by the tag that model files give it."""
    if "family" in state:
        return state
    others = {name: value for name, value in state.items() if name != "name"}
    return others | {"family": FAMILY_TAGS[state["name"]]}


def _blend_of_unmeasured_error(state: State) -> State:
    """Rename a blend's ``candidates``, and mark the size of its error as unmeasured if absent.

    A blend averages several emulators. Its error factor is then measured when first needed.
    """
    return {"error_factor": None} | renamed(candidates="members")(state)


def _chain_without_scores(state: State) -> State:
    """Say that every link takes the earlier outputs themselves, unless the state tells."""
    return {"scored": ()} | state


MOVED: Moved = {
    "uqplugins.emulators.basis_choice.BasisRequest": BasisRequest,
    "uqplugins.emulators.blend.Blend": Blend,
    "uqplugins.emulators.blend_model.Blended": Blended,
    "uqplugins.emulators.blend_model.Candidate": Member,
    "uqplugins.emulators.chain.Chain": Chain,
    "uqplugins.emulators.emulator.Emulator": Emulator,
    "uqplugins.emulators.glam_model.LambdaExpansions": LambdaExpansions,
    "uqplugins.emulators.glam_model.Shape": Shape,
    "uqplugins.emulators.location_scale.Scale": Scale,
    "uqplugins.emulators.location_scale.Scoring": Scoring,
    "uqplugins.emulators.neural_model.NeuralQuantiles": NeuralQuantiles,
    "uqplugins.emulators.qrgmm_default.StandardisedQuantiles": StandardisedQuantiles,
    "uqplugins.emulators.qrgmm_grid.Estimators": Estimators,
    "uqplugins.emulators.qrgmm_grid.QuantileGrid": QuantileGrid,
    "uqplugins.emulators.residual_process.ResidualProcess": ResidualProcess,
    "uqplugins.emulators.emulator.Fitted": SimpleNamespace,  # Unpacked on first use.
}

UPGRADES: Upgrades = {
    Blended: _blend_of_unmeasured_error,
    Chain: _chain_without_scores,
    Member: _member_by_tag,
    Scale: renamed(log_level="log_typical"),
}
