"""Choose the runs of a deterministic simulator that do most for a failure probability.

Runs *refine* where the surrogate may put likely points on the wrong side. But a process can be sure
and wrong, as on a branch of failure that no run has touched. So other runs *challenge* it, where it
is sure and a rougher process is not; and others *explore*, far from all the runs. The less there
is left to refine, the more runs go to these two.

A point's *doubt* is its weight in the pool, times its chance of being on the wrong side.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.sequential.failure.pool import Pool, pool_around
from uqplugins.sequential.failure.surrogate import Surrogate, SurrogateEvent, rough_twin
from uqplugins.sequential.places import coordinates_of, systematic_sample
from uqplugins.sequential.spreading import farthest, most_telling

# These are empirical.
_POOL_SIZE = 2**13
_CAUTION = 2.0  # The surrogate's errors are taken as so many times larger, when runs are placed.
_MIDDLE_SHARE = 0.15
_SURE = 1e-3  # A lesser chance of being wrong.
_DOUBTS = (0.01, 0.2)  # As shares of the probability. Between them, the refining share goes over:
_REFINING_SHARES = (0.2, 0.8)
_MATTERING_SHARE = 0.1  # Of the probability: the inputs' mass that exploration leaves out.
_LEAST_MATTERING = 1e-9
_LEAST_DOUBT = 1e-10


class Survey(NamedTuple):
    """A surrogate and its rough ``twin``, a pool that covers both, and the first's probability."""

    surrogate: Surrogate
    twin: Surrogate
    pool: Pool
    probability: float

    @property
    def rarer_probability(self) -> float:
        """The probability of failure or of its opposite, kept from zero."""
        return max(min(self.probability, 1 - self.probability), _LEAST_MATTERING)


def survey_of(surrogate: Surrogate, rng: np.random.Generator) -> Survey:
    """Search wherever the surrogate's rarer side may lie."""
    rarer = surrogate.rarer_side(rng)
    twin = rough_twin(rarer)
    states = [SurrogateEvent(rarer, _CAUTION), SurrogateEvent(twin, caution=1.0)]
    pool = pool_around(states, surrogate.law, _POOL_SIZE, rng)
    fails = surrogate.mean_depths(pool.X) > 0
    return Survey(surrogate, twin, pool, pool.probability(fails.astype(float)))


def next_points(
    survey: Survey, size: int, finished: Floats, unfinished: Floats, rng: np.random.Generator
) -> Floats:
    """Return ``size`` points, given the inputs of the runs that are ``finished``.

    Those that are ``unfinished``, being pending or having crashed, count as made: so that no point
    is asked for twice.
    """
    surrogate, twin, pool, _ = survey
    # A penalty's edge is found by bisection: so runs keep to the middle of its gap.
    kriging = replace(surrogate.kriging, edge_error=_MIDDLE_SHARE * surrogate.kriging.edge_error)
    wrong = replace(surrogate, kriging=kriging).depths(pool.X).chances_of_error(_CAUTION)
    doubts = pool.weights * wrong
    twins_doubts = pool.weights * np.where(wrong < _SURE, _dissent(survey), 0.0)
    log_doubt = np.log(doubts.sum() / survey.rarer_probability + _LEAST_DOUBT)
    refining_share = np.interp(log_doubt, np.log(_DOUBTS), _REFINING_SHARES)
    shares = np.r_[refining_share, [(1 - refining_share) / 2] * 2]
    refining, challenging, _ = np.bincount(systematic_sample(shares, size, rng), minlength=3)

    points = most_telling(surrogate.covariance, pool.X, doubts, refining, unfinished, rng)
    challenges = most_telling(
        twin.covariance, pool.X, twins_doubts, challenging, np.r_[unfinished, points], rng
    )
    points = np.r_[points, challenges]
    return np.r_[points, _farthest(survey, size - len(points), np.r_[finished, unfinished, points])]


def _dissent(survey: Survey) -> Floats:
    """Return the twin's chance, at each point, that the surrogate has it on the wrong side."""
    surrogate, twin, pool, _ = survey
    on_twins_side = surrogate.mean_depths(pool.X) * surrogate.side * twin.side > 0
    means, errors = twin.depths(pool.X)
    return special.ndtr(np.where(on_twins_side, -means, means) / errors)


def _farthest(survey: Survey, size: int, taken: Floats) -> Floats:
    """Return points likely enough to matter, each the farthest from those taken and before it."""
    law = survey.surrogate.law
    squared_radius = special.chdtri(law.dimension, _MATTERING_SHARE * survey.rarer_probability)
    candidates = survey.pool.X[np.sum(survey.pool.scores**2, axis=1) <= squared_radius]
    return candidates[farthest(coordinates_of(law, candidates), size, coordinates_of(law, taken))]
