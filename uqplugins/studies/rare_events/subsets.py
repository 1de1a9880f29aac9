"""Subset simulation (Au and Beck): follow a height into its tail, a quarter at a time.

The highest quarter of a population seeds Markov chains, whose states are the next population. The
probability of each subset is the product of the shares that were kept on the way.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uqplugins.studies.rare_events.chains import Chains, Population, Subset, joined, population_at
from uqplugins.studies.rare_events.regions import fit_regions

CHAIN_LENGTH = 4  # One over the share that is kept.
RAREST = 1e-16  # A search gives up at this probability. Inputs reach no further than 6e-16.
_MOST_LEVELS = 40
_MOST_GUIDING_REGIONS = 6
_MOST_GUIDING_POINTS = 4096


class Level(NamedTuple):
    """A population of the standard law given a ``subset``, with that subset's ``probability``."""

    population: Population
    subset: Subset
    probability: float


def levels_of(chains: Chains, size: int, *, guided: bool) -> Iterator[Level]:
    """Yield ever rarer levels of ``size`` points, from the whole space down to `RAREST`.

    ``guided`` chains mix far better. But their guide is fitted to their own seeds, which biases
    the probabilities slightly.
    """
    state = chains.state
    points = chains.rng.standard_normal((size, state.dimension + 1))
    level = Level(population_at(state, points), Subset(-np.inf, -np.inf), probability=1.0)
    seed_count = size // CHAIN_LENGTH
    for _ in range(_MOST_LEVELS):
        yield level
        points, heights = level.population
        last_dropped = np.lexsort((points[:, -1], heights))[-seed_count - 1]
        subset = Subset(heights[last_dropped], points[last_dropped, -1])
        kept = np.flatnonzero(subset.holds(level.population))  # Copies of that point are dropped.
        if level.probability < RAREST or not kept.size:
            return
        seeds = level.population.take(np.resize(chains.rng.permutation(kept), seed_count))
        population = joined(spread(chains, seeds, subset, guided=guided))
        level = Level(population, subset, level.probability * len(kept) / size)


def level_of_event(chains: Chains, size: int, *, guided: bool) -> Level:
    """Return the level of the event itself; or the last one, if the event is never reached."""
    event = Subset(chains.state.threshold)
    for level in levels_of(chains, size, guided=guided):
        happens = event.holds(level.population)
        if happens.mean() >= 1 / CHAIN_LENGTH:
            break
    if not happens.any():
        return level
    return Level(level.population.take(happens), event, level.probability * happens.mean())


def spread(chains: Chains, seeds: Population, subset: Subset, *, guided: bool) -> list[Population]:
    """Return the states of a chain from each seed; if ``guided``, by the seeds' regions."""
    guiding = seeds.points[:_MOST_GUIDING_POINTS]
    guide = fit_regions(guiding, _MOST_GUIDING_REGIONS) if guided else None
    return chains.run(seeds, subset, CHAIN_LENGTH, guide)
