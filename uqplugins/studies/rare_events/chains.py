"""Markov chains that keep the standard normal law, given that a point lies in a subset.

A *plain* move is that of Crank and Nicolson, ``sqrt(1 - s²) z + s ξ`` for a step s and a standard
normal ξ. It keeps the standard law in any dimension, and so is accepted if it stays in the subset.
But its step must suit the subset's narrowest direction, and then hardly moves along the others.
A *guided* move does the same about a part of a mixture that was fitted to the subset, and has
Metropolis' correction.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.studies.rare_events.limit_state import LimitState
from uqplugins.studies.rare_events.proposals import Proposal

ACCEPTANCE = 0.35  # The share of accepted moves at which the steps aim.
_STEP_CHANGES = (0.25, 2.0)  # After one move.
_FIRST_STEP = 1.0
_LARGEST_STEP = 3.0  # Most chains then take the step 1, which is a fresh draw.
_STEP_SCATTER = 0.7  # Of its logarithm between the chains, since regions differ in width.
_NARROW = 0.7  # A deviation.


class Population(NamedTuple):
    """Points with their noise (n, dimension + 1), and their heights."""

    points: Floats
    heights: Floats

    def take(self, rows: Ints | Bools) -> "Population":
        """Return some of them."""
        return Population(self.points[rows], self.heights[rows])

    def replaced(self, where: Bools, others: "Population") -> "Population":
        """Return them with those of ``others`` in some rows."""
        points = np.where(where[:, None], others.points, self.points)
        return Population(points, np.where(where, others.heights, self.heights))


def population_at(state: LimitState, points: Floats) -> Population:
    """Return the points with their heights."""
    return Population(points, state.heights(points))


def joined(populations: list[Population]) -> Population:
    """Return several populations as one."""
    return Population(*map(np.concatenate, zip(*populations, strict=True)))


class Subset(NamedTuple):
    """The points above a ``height``, and those at it whose noise's score is above ``noise``.

    The noise breaks the ties of an atom, and leads towards the next value of a count.
    """

    height: float
    noise: float = np.inf

    def holds(self, population: Population) -> Bools:
        """Tell which points lie in it."""
        breaks_tie = (population.heights == self.height) & (population.points[:, -1] > self.noise)
        return (population.heights > self.height) | breaks_tie


def plain_move(points: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
    """Return a candidate for each point, at its own step between 0 and 1."""
    steps = steps[:, None]
    return np.sqrt(1 - steps**2) * points + steps * rng.standard_normal(points.shape)


class Move(Enum):
    """What a move changes."""

    PLAIN = auto()
    NARROW = auto()  # A part's narrow axes, along which the subset ends.
    FREE = auto()  # Its other axes. They can often be drawn afresh, which parts a seed's copies.


_GUIDED_CYCLE = (Move.FREE, Move.NARROW, Move.PLAIN, Move.FREE)


@dataclass
class Chains:
    """Moves populations, and keeps what it learns of the steps from one subset to the next."""

    state: LimitState
    rng: np.random.Generator
    steps: dict[Move, float] = field(default_factory=lambda: dict.fromkeys(Move, _FIRST_STEP))

    def run(
        self, seeds: Population, subset: Subset, length: int, guide: Proposal | None
    ) -> list[Population]:
        """Return ``length`` further states of a chain from each seed."""
        states = [seeds]
        for move in islice(cycle([Move.PLAIN] if guide is None else _GUIDED_CYCLE), length):
            now = states[-1]
            count = len(now.points)
            steps = np.minimum(self.steps[move] * self.rng.lognormal(0, _STEP_SCATTER, count), 1.0)
            if guide is None or move is Move.PLAIN:
                points = plain_move(now.points, steps, self.rng)
                log_odds = np.zeros(count)
            else:
                points, log_odds = _guided_move(now.points, steps, guide, move, self.rng)
            candidates = population_at(self.state, points)
            is_accepted = subset.holds(candidates) & (self.rng.exponential(size=count) > -log_odds)
            states.append(now.replaced(is_accepted, candidates))
            # In a narrow subset, the acceptance is inversely proportional to the step.
            change = np.clip(is_accepted.mean() / ACCEPTANCE, *_STEP_CHANGES)
            self.steps[move] = min(self.steps[move] * change, _LARGEST_STEP)
        return states[1:]


def _guided_move(
    points: Floats, steps: Floats, guide: Proposal, move: Move, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return candidates, and the logs of their ratios of Metropolis.

    Each point moves about a part that is drawn by its chance to have given that point. The move
    keeps the part's law, and so the ratio is that of φ over the guide.
    """
    by_part = guide.log_ratios_by_part(points)
    numbers = np.argmax(by_part + rng.gumbel(size=by_part.shape), axis=1)
    candidates = np.empty(points.shape)
    for number, part in enumerate(guide.parts):
        rows = numbers == number
        is_moved = (part.deviations < _NARROW) == (move is Move.NARROW)
        standard = part.to_standard(points[rows])
        moved = plain_move(standard, steps[rows], rng)
        candidates[rows] = part.from_standard(np.where(is_moved | ~is_moved.any(), moved, standard))
    return candidates, np.logaddexp.reduce(by_part, axis=1) - guide.log_ratio(candidates)
