"""Weighted points that stand for the law of the inputs, and are dense where failure comes from.

A round's runs are chosen among them. *Scores* are the independent standard normals that a point
maps to, and a *proposal* is the law of the scores from which the points are drawn.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs.law import InputLaw
from uqplugins.sequential.places import widened_deviation
from uqplugins.studies.rare_events.chains import Subset
from uqplugins.studies.rare_events.limit_state import LimitState
from uqplugins.studies.rare_events.proposals import Proposal, alone, pooled, standard_normal
from uqplugins.studies.rare_events.scouts import settled_scouts
from uqplugins.studies.rare_events.search import SENT_A_SCOUT, least_search_size, search
from uqplugins.studies.scores import inputs_at

WIDE_EXCESS = 0.8  # Of the scores' deviation over one, where the emulators are not trusted.

# Empirical: the shares of the inputs' own law, a wide one, the regions found, and those widened.
_SHARES = (0.15, 0.15, 0.4, 0.3)
_REGIONS_EXCESS = 0.5  # Over the root of the dimension.


class Pool(NamedTuple):
    """Points, as scores and as inputs (n, d), with weights that add up to one on average."""

    scores: Floats
    X: Floats
    weights: Floats

    def probability(self, chances: Floats) -> float:
        """Return an event's probability, from its chance at each point.

        The rarer side is summed, since the weights' own error would swamp it in the other.
        """
        total = float(self.weights @ chances)
        return total if total <= 0.5 else 1 - float(self.weights @ (1 - chances))

    def variance(self, chances: Floats) -> float:
        """Return that of `probability` for independent points. Ours, being even, do better."""
        rarer = chances if self.weights @ chances <= 0.5 else 1 - chances
        return float(len(rarer) * np.var(self.weights * rarer))


def pool_around(
    states: Sequence[LimitState], law: InputLaw, size: int, rng: np.random.Generator
) -> Pool:
    """Search for the regions of some rare events, and draw a pool that covers them all."""
    dimension = law.dimension
    standard = standard_normal(dimension)
    wide = standard.widened(widened_deviation(WIDE_EXCESS, dimension))
    found = pooled([_regions_of(state, rng) for state in states] or [alone(wide)])
    width = 1 + _REGIONS_EXCESS / np.sqrt(dimension)
    around = replace(found, parts=tuple(part.floored().widened(width) for part in found.parts))
    proposal = pooled([alone(standard), alone(wide), found, around], _SHARES)
    scores, weights = proposal.weighted_draw(size, rng)
    return Pool(scores, inputs_at(law, scores), weights)


def _regions_of(state: LimitState, rng: np.random.Generator) -> Proposal:
    size = least_search_size(state.dimension)
    scouts = settled_scouts(state, Subset(state.threshold), size, size // SENT_A_SCOUT, rng)
    return search(state, size, scouts, rng).proposal
