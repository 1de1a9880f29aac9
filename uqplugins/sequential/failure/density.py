"""The law from which a round of a stochastic simulator's runs is drawn.

Its density is ``r(x) f(x)``, with f that of the inputs. The *ratio* r is a mixture of *parts*, each
scaled to a mean of one. With s the chance of failure at x, they are:

- 1, the *plain* part. It bounds the importance weights 1 / r, and meets failures of any kind.
- A *wide* part, which goes on exploring the inputs' tails.
- ``sqrt(s (1 - s))`` of each emulator, which gives the unbiased estimate its least variance.
- ``s (1 - s)`` of each, with its own error counted. Runs there teach it most about the event.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs.law import InputLaw
from uqplugins.sequential.failure.committee import Committee
from uqplugins.sequential.failure.pool import WIDE_EXCESS, Pool
from uqplugins.sequential.places import systematic_sample, widened_deviation

# These are empirical.
_WIDE_SHARE = 0.05
_UNBIASED_SHARE = 0.6  # Of the runs that the emulators place.
# Plain runs can show a missed kind of failure only if they are likely to meet one. So their share
# grows with the failures that a whole budget of them would meet.
_PLAIN_SHARE_A_FAILURE = 1 / 15
LEAST_PLAIN_SHARE = 0.03
_MOST_PLAIN_SHARE = 0.35
_LEAST_MEAN = 1e-100  # A part of a smaller mean has nowhere to go.


@dataclass(frozen=True, eq=False)
class Density:
    """The ratio is the sum of the parts, each times its entry of ``coefficients``."""

    committee: Committee
    law: InputLaw
    coefficients: Floats

    @property
    def least_ratio(self) -> float:
        """That which the plain part guarantees everywhere."""
        return float(self.coefficients[0])

    def ratios(self, X: Floats) -> Floats:
        """Return r at each point."""
        return self.coefficients @ _parts(self.committee, self.law, X)


class Candidates(NamedTuple):
    """A pool, with the committee's chances on it, and the masses that a ``density`` gives it."""

    pool: Pool
    chances: Floats
    density: Density
    masses: Floats

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Return points of the density, evenly spread over their chances of failure."""
        order = np.argsort(self.chances, kind="stable")
        return self.pool.X[order[systematic_sample(self.masses[order], size, rng)]]


def plain_share_for(probability: float, budget: int) -> float:
    """Return the share of the plain part, when an event of about this probability has been seen."""
    failures = budget * min(probability, 1 - probability)
    return float(np.clip(_PLAIN_SHARE_A_FAILURE * failures, LEAST_PLAIN_SHARE, _MOST_PLAIN_SHARE))


def candidates_of(
    committee: Committee, law: InputLaw, pool: Pool, chances: Floats, plain_share: float
) -> Candidates:
    """Scale each part on the pool, so that the draws from it are exactly of the ratio r."""
    parts = _parts(committee, law, pool.X)
    means = parts @ pool.weights
    guided = (1 - plain_share - _WIDE_SHARE) * committee.weights
    shares = np.r_[
        plain_share, _WIDE_SHARE, np.outer([_UNBIASED_SHARE, 1 - _UNBIASED_SHARE], guided).ravel()
    ]
    shares = np.where(means > _LEAST_MEAN, shares, 0.0)
    coefficients = shares / shares.sum() / np.maximum(means, _LEAST_MEAN)
    masses = pool.weights * (coefficients @ parts)
    return Candidates(pool, chances, Density(committee, law, coefficients), masses)


def _parts(committee: Committee, law: InputLaw, X: Floats) -> Floats:
    """Return the parts before they are scaled, as (parts, points)."""
    deviation = widened_deviation(WIDE_EXCESS, law.dimension)
    squared_radii = np.sum(law.to_scores(X) ** 2, axis=1)
    log_wide = squared_radii * (1 - deviation**-2) / 2 - law.dimension * np.log(deviation)
    chances = np.array([member.chances(X) for member in committee.members])
    cautious = np.array([member.cautious_chances(X) for member in committee.members])
    for_unbiased = np.sqrt(chances * (1 - chances))
    for_emulators = cautious * (1 - cautious)
    return np.vstack([np.ones(len(X)), np.exp(log_wide), for_unbiased, for_emulators])
