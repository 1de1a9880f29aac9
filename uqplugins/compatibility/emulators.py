"""Changes to the emulators' classes since release 0.1.0."""

from collections.abc import Callable
from functools import partial
from typing import Any

from uqplugins.compatibility.changes import Moved, State, Upgrades, renamed
from uqplugins.emulators.automatic import Blend
from uqplugins.emulators.automatic.model import Blended, Member
from uqplugins.emulators.core.basis_choice import BasisRequest
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import Emulator, with_stored_fit
from uqplugins.emulators.glam import GLaM
from uqplugins.emulators.glam.model import LambdaExpansions
from uqplugins.emulators.glam.parameters import Shape
from uqplugins.emulators.location_scale.refit import Scoring
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.emulators.neural import NeuralQRGMM
from uqplugins.emulators.neural.model import NeuralQuantiles
from uqplugins.emulators.qrgmm import QRGMM
from uqplugins.emulators.qrgmm.grid import QuantileGrid
from uqplugins.emulators.qrgmm.regressors import Estimators
from uqplugins.emulators.qrgmm.residual_process import ResidualProcess
from uqplugins.emulators.qrgmm.standardised import StandardisedQuantiles
from uqplugins.storage.migrations import FAMILY_TAGS


class _FormerFit:
    """Holds the runs, chain, notes and fences of a fit, until its emulator takes them over."""


def _rebuilt(kind: type[Any], options_in: Callable[[State], State], state: State) -> State:
    """Build anew an emulator that kept its options as attributes, and had no recipe object.

    ``options_in`` reads from such a state the keyword arguments that are special to ``kind``.
    """
    if "_fitted" in state:  # It is of the present release.
        return state
    shared = {"independent": state["_independent"], "progress": state["_progress"]}
    emulator = kind(state["_law"], **options_in(state), **shared)
    if state["_state"] is not None:
        emulator = with_stored_fit(emulator, **vars(state["_state"]))
    return state | vars(emulator)  # A user's subclass keeps the attributes of its own.


def _qrgmm_options(state: State) -> State:
    names = ("recipe", "m", "rearrange", "bounds", "regressor", "workers")
    return vars(state["_request"]) | {name: state[f"_{name}"] for name in names}


def _glam_options(state: State) -> State:
    location_request, *_ = state["_requests"]  # One for each parameter. This holds the user's own.
    own = {"recipe": state["_recipe"], "degree": state["_degree"], "shape_floor": state["_floor"]}
    return vars(location_request) | own


def _network_options(state: State) -> State:
    return _seed_and_bounds(state) | {"hidden": state["_hidden"], "ensemble": state["_members"]}


def _seed_and_bounds(state: State) -> State:
    return {"rng": state["_seed"], "bounds": state["_bounds"]}


def _member_by_tag(state: State) -> State:
    """A blend's member had its class's name where it has its family's tag."""
    if "family" in state:
        return state
    others = {name: value for name, value in state.items() if name != "name"}
    return others | {"family": FAMILY_TAGS[state["name"]]}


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
    "uqplugins.emulators.emulator.Fitted": _FormerFit,
}

UPGRADES: Upgrades = {
    QRGMM: partial(_rebuilt, QRGMM, _qrgmm_options),
    GLaM: partial(_rebuilt, GLaM, _glam_options),
    NeuralQRGMM: partial(_rebuilt, NeuralQRGMM, _network_options),
    Blend: partial(_rebuilt, Blend, _seed_and_bounds),
    Member: _member_by_tag,
    Scale: renamed(log_level="log_typical"),
}
