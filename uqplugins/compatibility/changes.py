"""How a change to a pickled class is written down."""

from collections.abc import Callable
from typing import Any

State = dict[str, Any]  # An instance's attributes.
Upgrade = Callable[[State], State]  # It must leave a state of the present release as it is.
Moved = dict[str, type[Any]]  # Each class, by the dotted path that it had.
Upgrades = dict[type[Any], Upgrade]


def without_categories(state: State) -> State:
    """Say that no input is a category, if the state is from before there were any."""
    return {"categories": ()} | state


def renamed(**new_names: str) -> Upgrade:
    """Return the upgrade that renames attributes, given as ``former="present"``."""

    def upgrade(state: State) -> State:
        return {new_names.get(name, name): value for name, value in state.items()}

    return upgrade
