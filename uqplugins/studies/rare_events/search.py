"""One search for the regions of an event, which ends in a proposal for importance sampling.

The regions' shapes come from Markov chains, and their shares from a small *pilot* sample. The
proposal leaves out the score of the noise, over which the limit state integrates exactly.
"""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.studies.rare_events.chains import Chains, Population, Subset, joined
from uqplugins.studies.rare_events.limit_state import LimitState
from uqplugins.studies.rare_events.proposals import Proposal, alone, pooled, standard_normal
from uqplugins.studies.rare_events.regions import fit_regions
from uqplugins.studies.rare_events.scouts import Scouts, offspring, settled_scouts
from uqplugins.studies.rare_events.subsets import level_of_event, levels_of, spread

# Empirical choices.
_LEAST_SIZE = 768
_POINTS_PER_DIMENSION = 48
_MOST_REGIONS = 128
_MOST_FITTED_POINTS = 2**16
SENT_A_SCOUT = 32  # So many are sent out for each that may settle.
_LEVELS_A_PROPOSAL = 2  # Along a whole tail.
_PROPOSALS_A_SCOUTING = 2
_FRINGE = 0.02  # A scout is news if the regions suit it less than all but this share of their own
_CLEARLY = 2.0  # points, and by this much in log density.
_MIXING_ROUNDS = 3
_PILOT_STEPS = 4
_LEAST_SHARE = 1e-200  # That of a very far region would underflow, and its points divide by zero.
_EVEN_SHARE = 0.1  # Spread evenly over the regions, in case the pilot has underrated one.
_STANDARD_SHARE = 1 / 16


class Search(NamedTuple):
    """A proposal, and what subset simulation made of the probability on the way.

    If the event was not ``reached``, that is the probability of a subset that holds it.
    """

    proposal: Proposal
    probability: float
    reached: bool


def least_search_size(dimension: int) -> int:
    """Return the number of points with which a search can learn the shape of a few regions."""
    return max(_LEAST_SIZE, _POINTS_PER_DIMENSION * dimension)


def search(state: LimitState, size: int, scouts: Scouts, rng: np.random.Generator) -> Search:
    """Search with populations of ``size`` points, helped by settled ``scouts`` of the event."""
    chains = Chains(state, rng)
    level = level_of_event(chains, size, guided=True)
    found = _mixed(chains, level.population, level.subset, size)
    regions = _with_others(_fitted(found), state, found, scouts, Subset(state.threshold), rng)
    if len(regions.parts) > 1:
        regions = _in_their_shares(regions, state, size, rng)
    reached = level.subset == Subset(state.threshold)
    return Search(_safeguarded(regions), level.probability, reached)


class TailSearch(NamedTuple):
    """Proposals along a whole tail, and some ``heights`` that span it."""

    proposals: list[Proposal]
    heights: Floats


def search_tail(state: LimitState, rarest: float, rng: np.random.Generator) -> TailSearch:
    """Search a tail down to the probability ``rarest``, whatever the state's threshold."""
    size = least_search_size(state.dimension)
    proposals: list[Proposal] = []
    heights = [-np.inf]
    levels = islice(levels_of(Chains(state, rng), size, guided=True), 1, None)
    for number, (population, subset, probability) in enumerate(levels):
        is_on_atom = subset.height == heights[-1] == population.heights.max()
        heights += [subset.height, np.quantile(population.heights, 0.5, method="lower")]
        if number % _LEVELS_A_PROPOSAL == 0 and not is_on_atom:
            regions = _fitted(population)
            is_time_to_scout = (len(proposals) + 1) % _PROPOSALS_A_SCOUTING == 0
            if is_time_to_scout:
                beyond = Subset(subset.height)
                scouts = settled_scouts(state, beyond, size, size // SENT_A_SCOUT, rng)
                regions = _with_others(regions, state, population, scouts, beyond, rng)
            proposals.append(_safeguarded(regions))
        if probability < rarest:
            break
    return TailSearch(proposals, np.array(heights[1:]))


def _with_others(
    regions: Proposal,
    state: LimitState,
    found: Population,
    scouts: Scouts,
    subset: Subset,
    rng: np.random.Generator,
) -> Proposal:
    """Add to the ``regions`` of the points ``found`` any others that scouts of the subset show."""
    if not len(scouts):
        return regions
    fringe = np.quantile(regions.log_ratio(found.points[:, :-1]), _FRINGE)
    is_news = regions.log_ratio(scouts.population.points[:, :-1]) < fringe - _CLEARLY
    if not is_news.any():
        return regions

    # The new regions get points of their own: the more, the more scouts they have.
    size = int(np.sqrt(is_news.mean()) * len(found.points))
    seeds = offspring(state, scouts.take(is_news), subset, size // 2, rng)
    others = _mixed(Chains(state, rng), seeds, subset, size)
    return pooled([regions, _fitted(others)])


def _mixed(chains: Chains, seeds: Population, subset: Subset, size: int) -> Population:
    """Return about ``size`` nearly independent points of the seeds' regions."""
    rows = np.resize(chains.rng.permutation(len(seeds.points)), size // 2)
    ends = [seeds.take(rows)]
    for _ in range(_MIXING_ROUNDS):
        ends.append(spread(chains, ends[-1], subset, guided=True)[-1])
    return joined(ends[-2:])


def _safeguarded(regions: Proposal) -> Proposal:
    """Return a mixture of the regions, of their floored twins, and of the standard law."""
    twins = replace(regions, parts=tuple(part.floored() for part in regions.parts))
    standard = alone(standard_normal(regions.dimension))
    half = (1 - _STANDARD_SHARE) / 2
    return pooled([regions, twins, standard], [half, half, _STANDARD_SHARE])


def _fitted(population: Population) -> Proposal:
    return fit_regions(population.points[-_MOST_FITTED_POINTS:, :-1], _MOST_REGIONS)


def _in_their_shares(
    regions: Proposal, state: LimitState, size: int, rng: np.random.Generator
) -> Proposal:
    """Give the regions the shares that fit the event's law best, on a pilot sample."""
    scores, weights = regions.weighted_draw(size, rng)
    terms = weights * state.probabilities(scores)
    if not terms.any():
        return regions
    densities = special.softmax(regions.log_ratios_by_part(scores[terms > 0]), axis=1)
    densities /= regions.shares
    masses: Floats = terms[terms > 0] / terms.sum()
    shares = _likeliest_shares(densities, masses, regions.shares)
    return replace(regions, shares=(1 - _EVEN_SHARE) * shares + _EVEN_SHARE / len(shares))


def _likeliest_shares(densities: Floats, masses: Floats, shares: Floats) -> Floats:
    """Improve shares by EM steps.

    With the regions' densities q at points z of masses m,

        share_k <- sum over z of m(z) share_k q_k(z) / sum over j of share_j q_j(z).
    """
    for _ in range(_PILOT_STEPS):
        shares = shares * ((masses / (densities @ shares)) @ densities)
        shares = np.maximum(shares, _LEAST_SHARE)
    return shares
