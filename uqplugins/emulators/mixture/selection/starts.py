"""Ways to share the runs out anew, from which the EM algorithm starts.

It climbs only to the nearest maximum. So an expert's runs are split in several ways, each of which
suits one kind of law, and the starts race. ``shares`` are of shape (regimes, runs).
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.emulators.mixture.em import MixtureFit
from uqplugins.emulators.mixture.experts import ExpertFit

_OUTLYING = 2.5  # In typical residuals.
_LEAST_OUTLYING_SHARE = 0.02  # Of the runs: so many are split off as outliers, if none stands out.
_MEDIAN_RESIDUAL = 0.6745  # That of standard normal noise, in size.
_CROSSINGS = 1  # Random ones, for each expert.
_LEAST_SIDE = 0.1  # Of two experts' runs, on either side of where they may cross.
_NEAR = 2.0  # In deviations: experts that come this near may have changed places there.


def splits(
    expert: ExpertFit, weights: Floats, coordinates: Floats, rng: np.random.Generator
) -> Iterator[Bools]:
    """Yield the runs that a new expert could take from this one, whose ``weights`` they have.

    ``coordinates`` (inputs, runs) are the inputs, standardised.
    """
    residuals = expert.residuals()
    is_above = _upper_cluster(residuals, weights)
    yield is_above  # Two modes that move together.
    yield _upper_cluster(expert.latent.values, weights)  # Two that stay put, or a jump.

    sizes = np.abs(residuals)
    median, outermost = _quantiles(sizes, weights, [0.5, 1 - _LEAST_OUTLYING_SHARE])
    yield sizes >= min(_OUTLYING * median / _MEDIAN_RESIDUAL, outermost)  # Rare wild runs.

    for _ in range(_CROSSINGS if len(coordinates) else 0):  # Two branches that cross.
        along = rng.standard_normal(len(coordinates)) @ coordinates
        (middle,) = _quantiles(along, weights, [0.5])
        yield is_above ^ (along > middle)


def uncrossed(fit: MixtureFit, coordinates: Floats) -> Iterator[Floats]:
    """Yield shares in which two experts change places, beyond where they come nearest.

    Branches that cross are mostly first found as an upper one and a lower one, each with a kink.
    """
    for first, second in combinations(range(len(fit.experts)), 2):
        weights = fit.weights_of(fit.shares[first] + fit.shares[second])
        distances = _distances(fit.experts[first], fit.experts[second])
        nearest, usual = _quantiles(distances, weights, [_LEAST_SIDE, 0.5])
        if not (len(coordinates) and nearest < min(_NEAR, usual / 2)):
            continue
        near_weights = weights * (distances <= nearest)
        along = _thinnest_direction(coordinates, near_weights, weights) @ coordinates
        is_beyond = along > np.average(along, weights=near_weights)
        if _LEAST_SIDE < np.average(is_beyond, weights=weights) < 1 - _LEAST_SIDE:
            shares = fit.shares.copy()
            shares[first] = np.where(is_beyond, fit.shares[second], fit.shares[first])
            shares[second] = np.where(is_beyond, fit.shares[first], fit.shares[second])
            yield shares


def _distances(first: ExpertFit, second: ExpertFit) -> Floats:
    """Return how far the second expert's location is from the first's, in the first's scales."""
    other = first.warp.to_latent(second.warp.to_output(second.locations))
    return np.abs(other - first.locations) * np.exp(-first.log_scales)


def _thinnest_direction(coordinates: Floats, part: Floats, whole: Floats) -> Floats:
    """Return the direction in which the runs weighted by ``part`` spread least, beside all."""
    centred = coordinates - np.average(coordinates, axis=1, weights=part)[:, None]
    narrowing = (centred * (part / part.sum() - whole / whole.sum())) @ centred.T
    return np.linalg.eigh(narrowing).eigenvectors[:, 0]


def _upper_cluster(values: Floats, weights: Floats) -> Bools:
    """Tell which values lie above the cut that leaves the least variance within its two sides."""
    order = np.argsort(values, kind="stable")
    shares = weights[order] / weights.sum()
    below = np.cumsum(shares)
    sums = np.cumsum(shares * (values[order] - shares @ values[order]))
    between = sums**2 / np.maximum(below * (1 - below), _LEAST_OUTLYING_SHARE)
    return values > values[order[np.argmax(between)]]


def _quantiles(values: Floats, weights: Floats, levels: list[float]) -> Floats:
    return np.quantile(values, levels, weights=weights, method="inverted_cdf")
