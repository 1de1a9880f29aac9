"""Find the regions of an event without following the height's slope.

Subset simulation loses a region whose height rises late and steeply, since on the way it has almost
no share of the subsets. *Scouts* are drawn from a much wider law, under which any region without
end is common, and some *land* in it. Others *climb* the height from scattered starts, each to the
region on whose slope it began, however small that is. Then all settle, each by a chain of its own,
to where their region has its mass.

They start far out in every direction, and only steps across the boundary need be small. So they
move along the height's gradient and at right angles to it in turn, with a step for each. The
gradient changes on the way, so that their law is only nearly right: they are seeds, and no sample.
"""

from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.studies.rare_events.chains import (
    ACCEPTANCE,
    Population,
    Subset,
    joined,
    plain_move,
    population_at,
)
from uqplugins.studies.rare_events.limit_state import LimitState

# Empirical. At the widest, a half-space of probability 1e-10 gets one scout in eighteen.
_WIDTHS = (1.5, 4.0)
_GRADIENTS = 2
_MOVES_A_GRADIENT = 14
_MOVES_APART = 6
_FIRST_STEPS = (1.0, 0.5)  # At right angles to the gradient, and along it.
_ADAPTATION = 0.9
_CLIMBERS_WIDTHS = (1.0, 2.0)
_CLIMBS = 8
# Just over 1, a step passes a flat boundary whatever the rounding. At 2, it tops a parabola.
_STEP_FACTORS = np.array([0.3, 1.000_01, 1.3, 2.0])
_LONGEST_CLIMB = 4.0
_DIFFERENCE = 1e-6
_IDLE = 1e-3  # A singular value of the gradients, over the largest.


@dataclass(frozen=True, eq=False)
class Scouts:
    """Points of a subset, the gradient's direction at each, and its two steps (n, 2)."""

    population: Population
    directions: Floats
    steps: Floats

    def __len__(self) -> int:
        return len(self.steps)

    def take(self, rows: Ints | Bools) -> "Scouts":
        """Return some of them."""
        return Scouts(self.population.take(rows), self.directions[rows], self.steps[rows])


def settled_scouts(
    state: LimitState, subset: Subset, size: int, most: int, rng: np.random.Generator
) -> Scouts:
    """Return scouts in random order: of ``size`` that may land, and ``most`` that climb.

    No more than ``most`` of those that land are kept.
    """

    def sent(widths: tuple[float, float], count: int) -> Population:
        points = rng.standard_normal((count, state.dimension + 1))
        return population_at(state, rng.uniform(*widths, size=(count, 1)) * points)

    wide = sent(_WIDTHS, size)
    landed = wide.take(np.flatnonzero(subset.holds(wide))[:most])
    arrived = joined([landed, _climbed(state, sent(_CLIMBERS_WIDTHS, most), subset)])
    arrived = arrived.take(rng.permutation(len(arrived.points)))
    scouts = Scouts(arrived, arrived.points, np.tile(_FIRST_STEPS, (len(arrived.points), 1)))
    for _ in range(_GRADIENTS if len(scouts) else 0):
        _, directions = _gradients(state, scouts.population)
        scouts = replace(scouts, directions=directions)
        scouts = _moved(state, scouts, subset, _MOVES_A_GRADIENT, rng)
    return scouts


def offspring(
    state: LimitState, scouts: Scouts, subset: Subset, size: int, rng: np.random.Generator
) -> Population:
    """Return ``size`` points of the scouts' regions: copies of them, which have moved apart."""
    repeated = scouts.take(np.arange(size) % len(scouts))
    copies = _moved(state, repeated, subset, _MOVES_APART, rng).population

    # In a small region all those moves are short. But where no gradient points, they need not be.
    _, gradients = _gradients(state, copies.take(np.arange(min(size, 2 * state.dimension + 8))))
    variances, axes = np.linalg.eigh(gradients.T @ gradients)
    idle = axes[:, variances < _IDLE**2 * variances.max()]
    shifts = (rng.standard_normal(copies.points.shape) - copies.points) @ idle @ idle.T
    candidates = population_at(state, copies.points + shifts)
    return copies.replaced(subset.holds(candidates), candidates)


def _moved(
    state: LimitState, scouts: Scouts, subset: Subset, moves: int, rng: np.random.Generator
) -> Scouts:
    now = scouts.population
    directions = scouts.directions
    steps = scouts.steps.copy()
    for number in range(moves):
        is_along = number % 2
        shifts = plain_move(now.points, steps[:, is_along], rng) - now.points
        along = directions * np.sum(shifts * directions, axis=1, keepdims=True)
        candidates = population_at(state, now.points + (along if is_along else shifts - along))
        is_accepted = subset.holds(candidates)
        now = now.replaced(is_accepted, candidates)
        changes = np.exp(_ADAPTATION * (is_accepted - ACCEPTANCE))
        steps[:, is_along] = np.minimum(steps[:, is_along] * changes, 1.0)
    return Scouts(now, directions, steps)


def _climbed(state: LimitState, climbers: Population, subset: Subset) -> Population:
    """Take Newton's steps towards the subset's height; return the climbers that get there."""
    arrived = [climbers.take(subset.holds(climbers))]
    climbers = climbers.take(~subset.holds(climbers))
    for _ in range(_CLIMBS):
        if not len(climbers.points):
            break
        slopes, directions = _gradients(state, climbers)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            distances = np.fmin((subset.height - climbers.heights) / slopes, _LONGEST_CLIMB)
        shifts = (distances[:, None] * directions)[:, None] * _STEP_FACTORS[:, None]
        points = (climbers.points[:, None] + shifts).reshape(-1, state.dimension + 1)
        trials = population_at(state, points)
        # The shortest step that arrives, or else the highest.
        ranks = np.where(subset.holds(trials), np.inf, trials.heights).reshape(len(shifts), -1)
        best = trials.take(np.arange(len(ranks)) * len(_STEP_FACTORS) + ranks.argmax(axis=1))
        arrived.append(best.take(subset.holds(best)))
        climbers = best.take(~subset.holds(best) & (best.heights > climbers.heights))
    return joined(arrived)


def _gradients(state: LimitState, population: Population) -> tuple[Floats, Floats]:
    """Return each gradient's length and unit vector. On a plateau, that points from the origin."""
    count, dimension = population.points.shape
    neighbours = population.points[:, None] + _DIFFERENCE * np.eye(dimension)
    heights = state.heights(neighbours.reshape(-1, dimension)).reshape(count, dimension)
    with np.errstate(invalid="ignore", over="ignore"):
        rises = heights - population.heights[:, None]
        lengths = np.hypot.reduce(rises, axis=1, initial=0.0)
    has_slope = np.isfinite(lengths) & (lengths > 0)
    directions = np.where(has_slope[:, None], rises, population.points)
    units = directions / np.hypot.reduce(directions, axis=1, initial=0.0)[:, None]
    return np.where(has_slope, lengths / _DIFFERENCE, 0.0), units
