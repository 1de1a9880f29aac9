"""The *players* among which a variance is split: groups of inputs, and inputs that stand alone."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Ints
from uqplugins.checks import check_position

_NO_GROUP = -1


class Players(NamedTuple):
    """Their ``names``, and for each input the number of its player."""

    names: tuple[str, ...]
    of_inputs: Ints

    def inputs_in(self, coalitions: Bools) -> Bools:
        """Turn sets of players (..., players) into sets of inputs (..., inputs)."""
        return coalitions[..., self.of_inputs]

    def touched_by(self, inputs: Bools) -> Bools:
        """Turn sets of inputs (sets, inputs) into those of their players (sets, players)."""
        return inputs @ (self.of_inputs[:, None] == np.arange(len(self.names)))


def read_players(groups: Any, input_names: Sequence[str]) -> Players:
    """Return a user's groups in their order, and then the inputs that are in none."""
    if groups is None:
        groups = {}
    if not isinstance(groups, Mapping):
        raise ValueError(
            "groups must map each group's name to its inputs, as in {'loads': ['wind', 'snow']}, "
            f"but got {groups!r:.60}."
        )
    names = [str(name) for name in groups]
    of_inputs = np.full(len(input_names), _NO_GROUP)
    for number, members in enumerate(groups.values()):
        for position in _positions(members, names[number], input_names):
            if of_inputs[position] not in (_NO_GROUP, number):
                raise ValueError(
                    f"The input {input_names[position]!r} is in two groups, "
                    f"{names[of_inputs[position]]!r} and {names[number]!r}. It can be in only one."
                )
            of_inputs[position] = number

    for position in np.flatnonzero(of_inputs == _NO_GROUP).tolist():
        if input_names[position] in names[: len(groups)]:
            raise ValueError(
                f"The group {input_names[position]!r} has the name of an input that is not in it. "
                "Give it another."
            )
        of_inputs[position] = len(names)
        names.append(input_names[position])
    return Players(tuple(names), of_inputs)


def _positions(members: Any, group: str, input_names: Sequence[str]) -> list[int]:
    is_several = isinstance(members, Iterable) and not isinstance(members, str)
    listed = list(members) if is_several else [members]
    if not listed:
        raise ValueError(f"The group {group!r} has no input.")
    if any(member is None or isinstance(member, bool | np.bool_) for member in listed):
        raise ValueError(f"The group {group!r} must list names or positions, not {listed}.")
    what = f"Each input of the group {group!r}"
    return [check_position(member, what, input_names) for member in listed]
