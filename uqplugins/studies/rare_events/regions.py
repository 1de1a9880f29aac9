"""Fit a normal law to each region in which points of an event lie.

The points follow the standard law, given the event. In a convex region they have no variance above
one, and a single mode. So a cloud that is wider, or has two modes along an axis, is split.

In d dimensions, the sample variances of n points with equal true ones spread over the
Marchenko-Pastur band, ``(1 ± sqrt(d / n))²`` times the truth. Those within it are the *bulk*, and
get one common value. Only the other axes are the region's *own*.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.studies.rare_events.proposals import Normal, Proposal

# Empirical choices.
_LEAST_POINTS = 24  # Of a region, and at least
_POINTS_PER_DIMENSION = 2
_DEPENDENCE = 2  # So many distinct states of a Markov chain count as one independent point.
_BAND_SLACK = 1.15
_BULK_ROUNDS = 3
_TOO_WIDE = 1.25  # A variance, over the upper edge of the standard law's band.
# Pearson's kurtosis less the squared skewness: 3 for a normal law, 1.8 for a uniform one, 1.5 for
# a ring seen from the side, and 1 for two points.
_TWO_MODES = 1.65
_MARGIN = 0.3  # By which a lone own axis is widened.
_LEAST_BULK = 0.03  # A narrower bulk would lose the digits of its squared distances.
_LEAST_DEVIATION = 1e-13
_MOST_ROUNDS = 10
_MOST_PURSUITS = 12
_PURSUIT_STEPS = 6


class _Cloud(NamedTuple):
    """Some points, by their principal axes."""

    mean: Floats
    axes: Floats
    variances: Floats
    standardised: Floats  # Their coordinates along the axes, over the deviations.
    noise: float  # d / n, for the number n of independent points that they are worth.


def fit_regions(points: Floats, most_regions: int) -> Proposal:
    """Return a mixture with a part for each region of the ``points`` (n, d), in their shares."""
    points = _distinct(points)
    least = max(_LEAST_POINTS, _POINTS_PER_DIMENSION * points.shape[1])
    clouds = [_cloud_of(points)]
    groups: list[Ints] = [np.arange(len(points))]
    for _ in range(_MOST_ROUNDS):
        finer = _split(groups, clouds, least, most_regions)
        if len(finer) == len(groups):
            break
        # A cut goes through some regions. So each point then joins the part that suits it best.
        parts = _mixture([_cloud_of(points[rows]) for rows in finer])
        regrouped = _groups_of(parts.likeliest_parts(points), least // 4)
        if len(regrouped) <= len(groups):
            break
        groups = regrouped
        clouds = [_cloud_of(points[rows]) for rows in groups]
    return _mixture(clouds)


def _distinct(points: Floats) -> Floats:
    """Drop the copies that a chain leaves when it stays. Any move changes the first score."""
    _, rows = np.unique(points[:, 0], return_index=True)
    return points[rows]


def _mixture(clouds: list[_Cloud]) -> Proposal:
    sizes = np.array([len(cloud.standardised) for cloud in clouds])
    return Proposal(tuple(map(_normal_of, clouds)), sizes / sizes.sum())


def _groups_of(numbers: Ints, least: int) -> list[Ints]:
    """Return the rows of each number that has at least so many, or else of the commonest."""
    counts = np.bincount(numbers)
    kept = np.flatnonzero(counts >= min(least, counts.max()))
    return [np.flatnonzero(numbers == number) for number in kept]


def _split(groups: list[Ints], clouds: list[_Cloud], least: int, most: int) -> list[Ints]:
    """Split the groups that ask for it and are large enough, while there is room."""
    room = most - len(groups)
    finer = []
    for rows, cloud in zip(groups, clouds, strict=True):
        split_off = _cut(cloud) if room > 0 and len(rows) >= 2 * least else None
        if split_off is not None:
            finer += [rows[split_off], rows[~split_off]]
            room -= 1
        else:
            finer.append(rows)
    return finer


def _cloud_of(points: Floats) -> _Cloud:
    count, dimension = points.shape
    mean = points.mean(axis=0)
    centred = points - mean
    _, axes = np.linalg.eigh(centred.T @ centred)
    # The eigenvalues themselves would lose the digits of a very thin region.
    coordinates = centred @ axes
    variances = np.mean(coordinates**2, axis=0) + _LEAST_DEVIATION**2
    noise = dimension * _DEPENDENCE / count
    return _Cloud(mean, axes, variances, coordinates / np.sqrt(variances), noise)


def _normal_of(cloud: _Cloud) -> Normal:
    """Return the law of a cloud, without what is mere noise."""
    mean, axes, variances, _, noise = cloud
    is_bulk, bulk = _bulk_of(variances, noise)
    # A narrow axis is fitted to this very sample, in which it looks narrower than it is.
    flattery = (1 - min(noise / _DEPENDENCE, 0.5)) ** 2
    own = np.where(variances < bulk, np.minimum(variances / flattery, bulk), variances)[~is_bulk]
    # A margin covers the region's edge. The weights' variance grows with the axes that have one.
    own *= (1 + _MARGIN / np.sqrt(max(len(own), 1))) ** 2

    # James and Stein: within the bulk, shrink the mean by what chance would give.
    bulk_axes = axes[:, is_bulk]
    in_bulk = bulk_axes @ (bulk_axes.T @ mean)
    by_chance = max(is_bulk.sum() - 2, 0) * bulk * noise / len(mean)
    kept_share = max(1 - by_chance / (in_bulk @ in_bulk + np.finfo(float).tiny), 0.0)
    centre = mean - (1 - kept_share) * in_bulk

    if is_bulk.all():  # Its direction from the origin is then the one that matters most.
        towards, _ = np.linalg.qr(np.c_[centre, axes])
        return Normal(centre, towards, own=np.sqrt([bulk]), bulk=np.sqrt(bulk))
    return Normal(centre, np.c_[axes[:, ~is_bulk], bulk_axes], np.sqrt(own), np.sqrt(bulk))


def _bulk_of(variances: Floats, noise: float) -> tuple[Bools, float]:
    """Tell which sample variances may be equal in truth, and return their common value."""
    least = max(1 - np.sqrt(noise), 0.0) ** 2 / _BAND_SLACK
    most = (1 + np.sqrt(noise)) ** 2 * _BAND_SLACK
    # The median of few points' variances is far too low.
    bulk = np.sort(variances)[len(variances) // 2] if noise < 1 else variances.mean()
    if bulk < _LEAST_BULK**2:
        bulk = 1.0
    for _ in range(_BULK_ROUNDS):
        is_bulk = (least * bulk <= variances) & (variances <= most * bulk)
        if is_bulk.any():
            bulk = max(variances[is_bulk].mean(), _LEAST_BULK**2)
    return is_bulk, float(bulk)


def _cut(cloud: _Cloud) -> Bools | None:
    """Return the points on one side of a direction that shows several regions; or None."""
    _, _, variances, standardised, noise = cloud
    projections = np.c_[standardised, standardised @ _least_normal_directions(standardised)]
    squares = projections * projections
    pearson = np.mean(squares * squares, axis=0) - np.mean(squares * projections, axis=0) ** 2
    if pearson.min() < _TWO_MODES:
        along = projections[:, pearson.argmin()]
    elif variances.max() > _TOO_WIDE * (1 + np.sqrt(noise)) ** 2:
        along = standardised[:, variances.argmax()]
    else:
        return None
    # Two means in one dimension: the cut that explains the most variance.
    ordered = np.sort(along)
    sizes = np.arange(1, len(ordered))
    explained = np.cumsum(ordered)[:-1] ** 2 / (sizes * sizes[::-1])
    is_beyond = along > ordered[explained.argmax()]
    return is_beyond if is_beyond.any() else None


def _least_normal_directions(standardised: Floats) -> Floats:
    """Return unit columns along which the kurtosis is extreme, by Hyvärinen's fixed-point steps.

    The line between two small regions is no principal axis, if its variance is like the bulk's.
    """
    count, dimension = standardised.shape
    directions = np.eye(dimension)[:, :: dimension // _MOST_PURSUITS + 1]
    for _ in range(_PURSUIT_STEPS):
        projections = standardised @ directions
        cubes = projections * projections * projections
        directions = standardised.T @ cubes / count - 3 * directions
        directions /= np.linalg.norm(directions, axis=0) + np.finfo(float).tiny
    return directions
