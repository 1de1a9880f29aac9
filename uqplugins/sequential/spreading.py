"""Choose a few points that stand for a sample, beside some that are chosen already."""

import numpy as np

from uqplugins.aliases import Floats, Ints

_BANDWIDTH_SHARE = 0.3  # Of the median distance: narrow enough to tell two regions apart.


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
