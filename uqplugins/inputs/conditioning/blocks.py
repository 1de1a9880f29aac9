"""An input law as *blocks*: sets of inputs that are independent of each other.

Each block keeps its *points* in whichever coordinates suit its conditional laws, one for each
input. *Scores* are independent standard normals, the source of all randomness.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.inputs.from_scipy import users_unit_design
from uqplugins.inputs.host import Host
from uqplugins.inputs.marginals import Marginal


class Block:
    """The law of some inputs. Tables have one row a point, and one column for each of them.

    A subclass gives `one_given`, from which the other draws follow; or else it gives those.
    """

    def draw(self, scores: Floats) -> Floats:
        """Map scores to points of the law."""
        return self.redraw(scores, np.zeros(scores.shape[1], dtype=bool), scores)

    def noise(self, scores: Floats) -> Floats:
        """Return the scores in the form that `redraw` takes, so that many calls share that work."""
        return scores

    def redraw(self, points: Floats, kept: Bools, noise: Floats) -> Floats:
        """Hold the ``kept`` columns, and draw the rest given them."""
        points = points.copy()
        given = kept.copy()
        for column in np.flatnonzero(~kept).tolist():
            points[:, column] = self.one_given(points, given, column, noise[:, column])
            given[column] = True
        return points

    def one_given(self, points: Floats, given: Bools, column: int, scores: Floats) -> Floats:
        """Draw one column given some others, or none: its value's quantiles at ``scores`` (n,)."""
        raise NotImplementedError

    def values(self, points: Floats) -> Floats:
        """Return the values that points stand for. Those of a copula are standard normal."""
        return points

    def with_same_values(self, points: Floats, kept: Bools, rng: np.random.Generator) -> Floats:
        """Draw anew whatever the kept columns' points say beyond their values."""
        return points

    @property
    def obstacle(self) -> str | None:
        """Why `redraw` is impossible, if it is."""
        return None

    @property
    def known_marginals(self) -> Sequence[Marginal] | None:
        """The law of each input by itself, if the block holds them."""
        return None


@dataclass(frozen=True, eq=False)
class Whole(Block):
    """Inputs that can only be drawn all together, for the given ``reason``."""

    from_scores: Callable[[Floats], Floats]
    reason: str

    def draw(self, scores: Floats) -> Floats:
        return self.from_scores(scores)

    @property
    def obstacle(self) -> str:
        return self.reason


@dataclass(frozen=True, eq=False)
class Lone(Block):
    """An input that depends on no other."""

    marginal: Marginal

    def draw(self, scores: Floats) -> Floats:
        return self.marginal.from_score(scores)

    @property
    def known_marginals(self) -> Sequence[Marginal]:
        return [self.marginal]


class Part(NamedTuple):
    """A block, and the positions of its inputs among all of them."""

    positions: Ints
    block: Block

    def within(self, positions: Ints) -> "Part":
        """Return the part of a larger law, in which this part's law has the ``positions``."""
        return Part(positions[self.positions], self.block)


def lone_input(position: int, marginal: Marginal) -> Part:
    """Return the part of an input that depends on no other."""
    return Part(np.array([position]), Lone(marginal))


def linked_sets(are_linked: Bools) -> list[Ints]:
    """Return the sets of inputs that chains of links join, from a table (inputs, inputs)."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(are_linked, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


class BlockLaw(Host):
    """The law of all the inputs, whose ``source`` is its parts."""

    @property
    def parts(self) -> Sequence[Part]:
        """Each input is in one of them."""
        return self.source

    @property
    def dimension(self) -> int:
        return sum(len(part.positions) for part in self.parts)

    @property
    def independent(self) -> bool:
        return len(self.parts) == self.dimension

    @property
    def has_whole_blocks(self) -> bool:
        """Whether some dependent inputs are drawn as their host draws them, and only so."""
        return any(len(positions) > 1 and block.obstacle for positions, block in self.parts)

    @property
    def known_marginals(self) -> tuple[Marginal, ...] | None:
        """The law of each input by itself, if all the blocks hold them."""
        found: dict[int, Marginal] = {}
        for positions, block in self.parts:
            if block.known_marginals is None:
                return None
            found.update(zip(positions.tolist(), block.known_marginals, strict=True))
        return tuple(found[j] for j in range(self.dimension))

    def from_scores(self, scores: Floats) -> Floats:
        return self.values(self.draw(scores))

    def draw(self, scores: Floats) -> Floats:
        """Map scores to points, each column in the coordinates of its block."""
        points = np.empty(scores.shape)
        for positions, block in self.parts:
            points[:, positions] = block.draw(scores[:, positions])
        return points

    def values(self, points: Floats) -> Floats:
        """Return the inputs that points stand for."""
        X = np.empty(points.shape)
        for positions, block in self.parts:
            X[:, positions] = block.values(points[:, positions])
        return X

    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        return users_unit_design(self.dimension, size, rule, rng)

    def parts_across(self, groups: Ints, names: Sequence[str]) -> list[Part]:
        """Return the parts that lie in several ``groups``, and refuse those that cannot be split.

        ``groups`` numbers the group of each input, and ``names`` are the inputs'.
        """
        across = [part for part in self.parts if np.ptp(groups[part.positions]) > 0]
        for positions, block in across:
            if block.obstacle is not None:
                listed = [names[j] for j in positions]
                raise ValueError(
                    f"The inputs {listed} are dependent, and none can be drawn given the others: "
                    f"{block.obstacle}. Study them as one, with groups={{'together': {listed}}}, "
                    "or pass inputs= with marginals and a normal copula."
                )
        return across
