"""Random generators whose results depend on the state of the user's ``rng`` alone.

scipy's samplers, like ``Generator.spawn``, draw on a generator's seed sequence and ignore its
state. That sequence is absent from some generators, is fresh entropy after ``jumped()``, and
changes at each use. So a user's generator is never handed on to them.
"""

import numpy as np

from uqplugins.aliases import Seed

_SEED_WORDS = 4  # Of 63 bits each: more than a seed sequence's pool holds.
_STATEFUL = (
    np.random.Generator,
    np.random.BitGenerator,
    np.random.RandomState,
    np.random.SeedSequence,
)


def own_generator(rng: Seed) -> np.random.Generator:
    """Return a generator that may be spawned from: that of a seed, or one seeded by draws."""
    generator = np.random.default_rng(rng)
    if not isinstance(rng, _STATEFUL):
        return generator
    return np.random.default_rng(generator.integers(2**63, size=_SEED_WORDS))


def spawner_for(generator: np.random.Generator) -> np.random.Generator:
    """Return a generator to spawn from, and for nothing else. ``generator`` advances.

    One that is fresh from a seed gives the children of that seed, so that seeds keep their designs.
    """
    sequence = generator.bit_generator.seed_seq
    state = generator.bit_generator.state
    derived = own_generator(generator)
    if not isinstance(sequence, np.random.SeedSequence) or state["bit_generator"] != "PCG64":
        return derived
    unused = np.random.SeedSequence(sequence.entropy, spawn_key=sequence.spawn_key)
    fresh = np.random.default_rng(unused)
    return fresh if fresh.bit_generator.state == state else derived
