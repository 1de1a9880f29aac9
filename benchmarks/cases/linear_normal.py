"""Exact sensitivities of ``a' X``, for normal inputs X (Kucherenko and others, 2012)."""

from collections.abc import Sequence
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from uqplugins.aliases import Floats


class Measures(NamedTuple):
    """Three measures of each player."""

    closed: Floats
    total: Floats
    shapley: Floats


def measures_of(explained: Any, players: int) -> Measures:
    """Return them all from ``explained``, which maps a sorted tuple of players to their share."""
    everyone = tuple(range(players))
    shares = {u: explained(u) for k in range(1, players) for u in combinations(everyone, k)}
    shares |= {(): 0.0, everyone: 1.0}
    shapley = np.zeros(players)
    for u, share in shares.items():
        for i in set(everyone) - set(u):
            gain = shares[tuple(sorted((*u, i)))] - share
            shapley[i] += gain / (players * comb(players - 1, len(u)))
    closed = [shares[(i,)] for i in everyone]
    total = [1 - shares[everyone[:i] + everyone[i + 1 :]] for i in everyone]
    return Measures(np.array(closed), np.array(total), shapley)


class LinearModel(NamedTuple):
    """``slopes' X`` plus normal noise, whose variance is ``noise_ratio`` times that of the mean."""

    slopes: Floats
    covariance: Floats
    noise_ratio: float = 0.25

    @property
    def inputs(self) -> Any:
        """The law of X."""
        return stats.multivariate_normal(cov=self.covariance)

    @property
    def variance(self) -> float:
        """That of the mean."""
        return float(self.slopes @ self.covariance @ self.slopes)

    def __call__(self, X: Floats, rng: Any) -> Floats:
        noise = np.random.default_rng(rng).normal(size=len(X))
        return X @ self.slopes + np.sqrt(self.noise_ratio * self.variance) * noise

    def measures(self, groups: Sequence[Sequence[int]] | None = None) -> Measures:
        """With ``c = Σ a``, the inputs u explain ``c_u' Σ_uu⁻¹ c_u`` of the mean's variance."""
        members = groups or [[j] for j in range(len(self.slopes))]
        with_mean = self.covariance @ self.slopes

        def explained(players: tuple[int, ...]) -> float:
            u = [j for player in players for j in members[player]]
            regression = np.linalg.solve(self.covariance[np.ix_(u, u)], with_mean[u])
            return with_mean[u] @ regression / self.variance

        return measures_of(explained, len(members))


def three_inputs(correlation: float) -> LinearModel:
    """Return the paper's example: the deviations are 1, 1 and 2, and the last two correlated."""
    covariance = np.diag([1.0, 1.0, 4.0])
    covariance[1, 2] = covariance[2, 1] = 2 * correlation
    return LinearModel(np.ones(3), covariance)


def chain_of(inputs: int, correlation: float = 0.6) -> LinearModel:
    """Return a model of falling slopes, whose inputs' correlation falls with their distance."""
    places = np.arange(inputs)
    return LinearModel(0.7**places, correlation ** np.abs(places[:, None] - places))
