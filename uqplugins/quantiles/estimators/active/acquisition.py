"""Choose the next runs: those that most reduce the posterior error of the quantiles.

The surrogate is a Gaussian process on the inputs' normal scores. A *contour* is where its mean
equals a quantile, and has ``densities`` that add up to the output's density there. The *pool* is a
weighted sample that stands for the whole input law.

To first order, a quantile's error is a weighted sum ``sum_i w_i e_i`` of the surrogate's errors at
*targets*: points where the true contour may be. With C their posterior covariance, the criterion is

    sqrt(wᵀ C w) + COMMON_SHARE * sum_i w_i sqrt(C_ii).

The first term is that sum's standard deviation. The second guards against errors that fail to
cancel along the contour, as at a kink. The targets are also the candidates for the next runs.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats
from uqplugins.laws.law import normal_density
from uqplugins.quantiles.estimators.active.contours import find_contours, sample_contour
from uqplugins.quantiles.estimators.active.integration import Contour
from uqplugins.quantiles.estimators.active.interval import COMMON_SHARE
from uqplugins.quantiles.estimators.active.posterior import Posterior
from uqplugins.quantiles.estimators.study import Study

# A contour is found along so many straight paths, with so many refinements of their grids. A rough
# one will do to place runs, and it is found anew in every round.
_PATHS = 128
_REFINEMENTS = 1
# The search costs the number of targets squared.
_TARGETS = 200  # Beside the contour, and again from the pool; shared among the levels.
_LEAST_TARGETS = 30  # Of each of these kinds, for one level.

# These are empirical, and trade exploring for unseen parts of a contour against refining the rest.
_STD_INFLATION = 2.0  # Off the contour, the process is taken to be so much less sure than it says.
_MOST_POOL_WEIGHT = 4  # Of the targets off the contour, where those beside it weigh one in all.
_LONGEST_MOVE = 0.5  # In normal scores: the contour's slope is trusted no farther.
_TINY = 1e-300


class _Targets(NamedTuple):
    """Normal scores (m, d), and the weight (m,) of the error at each in one quantile's error."""

    scores: Floats
    weights: Floats


def next_scores(posterior: Posterior, study: Study, size: int) -> Floats:
    """Return the normal scores (size, d) of the next runs.

    They are the targets, of all levels together, whose runs would most lower the criteria above.
    """
    count = max(_TARGETS // len(study.levels), _LEAST_TARGETS, size)
    contours = find_contours(posterior, study, _PATHS, _REFINEMENTS)
    by_level = [_targets(posterior, contour, count, study.rng) for contour in contours]
    scores = np.concatenate([targets.scores for targets in by_level])
    weights = linalg.block_diag(*[targets.weights for targets in by_level])

    noise = posterior.process.variance * posterior.process.nugget  # The nugget is a share of it.
    return scores[_choose_greedily(posterior.covariance(scores), weights, noise, size)]


def _targets(
    posterior: Posterior, contour: Contour, count: int, rng: np.random.Generator
) -> _Targets:
    """Return ``count`` targets beside the surrogate's contour, and ``count`` from the pool."""
    beside = _beside_contour(posterior, contour, count, rng)
    beside_weights = np.full(count, 1 / count)

    # A pool point adds weight * φ((mean - q) / std) / std to the expected density of the output
    # at the quantile q. Its weight as a target is its share of that density.
    stds = _STD_INFLATION * posterior.pool_stds
    gaps = (posterior.pool_means - contour.value) / stds
    nearness = posterior.pool.weights * normal_density(gaps)
    densities = nearness / stds
    # The contour's density may be near zero, so the pool's total weight is capped.
    density = max(contour.densities.sum(), densities.sum() / _MOST_POOL_WEIGHT, _TINY)
    nearest = np.argsort(-nearness, kind="stable")[:count]

    return _Targets(
        scores=np.concatenate([beside, posterior.pool.points[nearest]]),
        weights=np.concatenate([beside_weights, densities[nearest] / density]),
    )


def _beside_contour(
    posterior: Posterior, contour: Contour, count: int, rng: np.random.Generator
) -> Floats:
    """Return points of the contour, each moved as a draw of the surrogate's error would move it.

    They are drawn about in proportion to its ``densities``, and so count equally as targets.
    """
    sample = sample_contour(posterior, contour, count, rng)
    errors = posterior.std(sample.points) * rng.standard_normal(count)
    moves = sample.steps * errors[:, None]  # A step is the move that raises the mean by one.
    lengths = np.linalg.norm(moves, axis=1, keepdims=True)
    return sample.points + moves / np.maximum(lengths / _LONGEST_MOVE, 1.0)


def _choose_greedily(covariance: Floats, weights: Floats, noise: float, size: int) -> list[int]:
    """Return the numbers of ``size`` targets, each the best once the earlier ones are run.

    A run changes the ``covariance`` (m, m) whatever its output, so none has to be made for this.
    ``weights`` is (levels, m), and ``noise`` is the variance of the nugget.
    """
    chosen: list[int] = []
    for _ in range(size):
        variances = np.maximum(np.diag(covariance), noise)
        criteria = _criteria_after_run(covariance, variances, weights)
        # Each level counts relative to its worst candidate, so that none swamps the others.
        relative = criteria / (criteria.max(axis=1, keepdims=True) + _TINY)
        totals = np.sum(relative, axis=0)
        totals[chosen] = np.inf
        best = int(np.argmin(totals))
        chosen.append(best)
        explained = np.outer(covariance[best], covariance[best]) / (variances[best] + noise)
        covariance = covariance - explained
    return chosen


def _criteria_after_run(covariance: Floats, variances: Floats, weights: Floats) -> Floats:
    """Return each level's criterion (levels, m), if the target of each column were run.

    A run at the target c lowers the variance of any variable V by ``Cov(V, e_c)² / Var(e_c)``.
    """
    variances_after = variances[:, None] - covariance**2 / variances
    summed_stds = weights @ np.sqrt(np.maximum(variances_after, 0))

    covariances_of_sum = weights @ covariance
    variance_of_sum = np.sum(covariances_of_sum * weights, axis=1)
    variance_of_sum_after = variance_of_sum[:, None] - covariances_of_sum**2 / variances
    return COMMON_SHARE * summed_stds + np.sqrt(np.maximum(variance_of_sum_after, 0))
