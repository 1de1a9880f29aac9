"""Upgrade an emulator that release 0.1.0 pickled: it kept its options as attributes.

Users subclass emulators, and may bring a ``__setstate__`` or slots of their own. So the upgrade
stays out of unpickling: it is made when one of today's attributes is first found missing.

A *state* is the dict of the pickled attributes. Each ``_options`` function reads from it the
arguments of one family's constructor. A *request* in it is a record of the options of a basis.
"""

from collections.abc import Callable
from typing import Any

from uqplugins.compatibility.changes import State
from uqplugins.emulators.automatic import Blend
from uqplugins.emulators.core.emulator import Emulator, with_stored_fit
from uqplugins.emulators.core.registry import family_of
from uqplugins.emulators.glam import GLaM
from uqplugins.emulators.neural import NeuralQRGMM
from uqplugins.emulators.qrgmm import QRGMM

_FORMER_FIT = "_state"  # None, or an object with the fit's runs, chain, notes and fences.


def upgrade_emulators_on_first_use() -> None:
    """Give `Emulator` a stand-in for each attribute that its constructor sets."""
    for name in vars(QRGMM()):  # Any family would do: only the base sets attributes.
        setattr(Emulator, name, _MissingAttribute(name))


class _MissingAttribute:
    """A descriptor without ``__set__``: Python calls it only if the instance lacks the name."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, emulator: Emulator | None, owner: type) -> Any:
        if emulator is None:
            return self
        attributes = vars(emulator)
        state = attributes.copy()  # Another thread may be upgrading it too.
        if _FORMER_FIT in state:
            attributes.update(vars(_built_anew(family_of(emulator).emulator, state)))
            attributes.pop(_FORMER_FIT, None)  # Or its runs would outlive a new fit.
        if self.name not in attributes:
            raise AttributeError(f"{owner.__name__} has no {self.name}: call its base's __init__.")
        return attributes[self.name]


def _built_anew(kind: type[Any], state: State) -> Emulator:
    """Return an emulator of today with the options and the fit of a former ``state``."""
    shared = {"independent": state["_independent"], "progress": state["_progress"]}
    emulator = kind(state["_law"], **_OPTIONS_IN[kind](state), **shared)
    if state[_FORMER_FIT] is None:
        return emulator
    return with_stored_fit(emulator, **vars(state[_FORMER_FIT]))


def _qrgmm_options(state: State) -> State:
    names = ("recipe", "m", "rearrange", "bounds", "regressor", "workers")
    return vars(state["_request"]) | {name: state[f"_{name}"] for name in names}


def _glam_options(state: State) -> State:
    # Of the four parameters' requests, the location's always has the user's q_norm and basis.
    location_request, *_ = state["_requests"]
    own = {"recipe": state["_recipe"], "degree": state["_degree"], "shape_floor": state["_floor"]}
    return vars(location_request) | own


def _network_options(state: State) -> State:
    return _seed_and_bounds(state) | {"hidden": state["_hidden"], "ensemble": state["_members"]}


def _seed_and_bounds(state: State) -> State:
    return {"rng": state["_seed"], "bounds": state["_bounds"]}


_OPTIONS_IN: dict[type, Callable[[State], State]] = {
    QRGMM: _qrgmm_options,
    GLaM: _glam_options,
    NeuralQRGMM: _network_options,
    Blend: _seed_and_bounds,
}
