"""Choose a few points that stand for a sample, beside some that are chosen already."""

from collections.abc import Callable

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.sequential.places import systematic_sample

_BANDWIDTH_SHARE = 0.3  # Of the median distance: narrow enough to tell two regions apart.
_TARGETS = 512  # The search costs their number squared.
_MOST_UNFINISHED = 500
_JITTER = 1e-10  # Of a variance, below which rounding decides.


def herded(sample: Floats, size: int, chosen_already: Floats) -> Ints:
    """Return rows of a sample of coordinates, by kernel herding (Chen, Welling and Smola, 2010).

    Each goes where the sample's density most exceeds that of the points chosen before it.
    """
    from scipy.spatial.distance import cdist

    squared_distances = cdist(sample, sample, "sqeuclidean")
    positive = squared_distances[squared_distances > 0]
    squared_bandwidth = _BANDWIDTH_SHARE**2 * (np.median(positive) if positive.size else 1.0)
    kernel = np.exp(-squared_distances / (2 * squared_bandwidth))
    to_chosen = cdist(sample, chosen_already, "sqeuclidean")
    crowding = np.exp(-to_chosen / (2 * squared_bandwidth)).sum(axis=1)
    density = kernel.mean(axis=1)
    rows = np.empty(size, dtype=np.int64)
    for number in range(size):
        rows[number] = np.argmax(density - crowding / (len(chosen_already) + number + 1))
        crowding += kernel[rows[number]]
    return rows


def farthest(sample: Floats, size: int, chosen_already: Floats) -> Ints:
    """Return rows of a sample of coordinates, each the farthest from those chosen before it."""
    from scipy.spatial import KDTree

    distances, _ = KDTree(chosen_already).query(sample)
    rows = np.empty(size, dtype=np.int64)
    for number in range(size):
        rows[number] = np.argmax(distances)
        distances = np.minimum(distances, np.linalg.norm(sample - sample[rows[number]], axis=1))
    return rows


def most_telling(
    covariance_of: Callable[[Floats], Floats],
    X: Floats,
    doubts: Floats,
    size: int,
    unfinished: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Return up to ``size`` of the points, each of which most reduces the error where it matters.

    *Targets* are drawn in proportion to their doubts. A run at the target i takes
    ``C_ij² / C_ii`` off the variance at j. Each is chosen for the sum of these, as shares of the
    variances at first.
    """
    if not (size and doubts.any()):
        return X[:0]
    drawn = X[systematic_sample(doubts, max(_TARGETS, 2 * size), rng)]
    targets, counts = np.unique(drawn, axis=0, return_counts=True)
    covariance = covariance_of(np.r_[targets, unfinished[-_MOST_UNFINISHED:]])
    first_variances = np.diag(covariance).copy()
    for row in range(len(targets), len(covariance)):
        covariance = _given(covariance, row, first_variances[row])

    count = len(targets)
    covariance = covariance[:count, :count]
    first_variances = first_variances[:count]
    chosen = []
    for _ in range(size):
        variances = np.diag(covariance)
        is_open = variances > _JITTER * first_variances
        if not is_open.any():
            break
        gains = covariance**2 @ (counts / first_variances) / np.where(is_open, variances, np.inf)
        best = int(np.argmax(gains))
        chosen.append(best)
        covariance = _given(covariance, best, first_variances[best])
    return targets[chosen]


def _given(covariance: Floats, row: int, first_variance: float) -> Floats:
    """Return the covariance once the value at one of its points is known."""
    column = covariance[row]
    if column[row] <= _JITTER * first_variance:
        return covariance
    return covariance - np.outer(column, column / column[row])
