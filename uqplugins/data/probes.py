"""Points at which to try a fitted model, away from its runs but inside their box.

A polynomial can fit every run and yet blow up between them; these *probes* look for that.
Each function maps the runs' inputs (n, inputs) to points (probes, inputs). These are the same at
each call, and follow a change of units.
"""

from collections.abc import Callable

import numpy as np

from uqplugins.aliases import Floats

_PROBES = 512  # Of each kind.
_CLIMBS = 4
_PARENTS = 16  # The highest points, from which a climb goes on,
_CHILDREN = 8  # each in this many ways.
_SEED = 0  # The points need only be spread out, and be the same at each call.


def between_runs(X: Floats) -> Floats:
    """Return points on segments that join two runs. They keep any linear tie among the inputs."""
    generator = np.random.default_rng(_SEED)
    starts, ends = X[generator.integers(len(X), size=(2, _PROBES))]
    return starts + generator.random((_PROBES, 1)) * (ends - starts)


def recombined_runs(X: Floats) -> Floats:
    """Return points in which each input has a value like those of the runs, but on its own.

    An input is drawn from the law that is uniform between its successive values. So every gap
    is as likely, however narrow, and inputs that went together no longer do.
    """
    levels = np.random.default_rng(_SEED).random((X.shape[1], _PROBES))
    columns = []
    for x, own_levels in zip(X.T, levels, strict=True):
        values = np.unique(x)
        columns.append(np.interp(own_levels * (len(values) - 1), np.arange(len(values)), values))
    return np.column_stack(columns)


def uniform_in_box(X: Floats) -> Floats:
    """Return points that fill the box of the runs, its empty corners and wide gaps included."""
    generator = np.random.default_rng(_SEED)
    return generator.uniform(X.min(axis=0), X.max(axis=0), size=(_PROBES, X.shape[1]))


def near_faces(X: Floats) -> Floats:
    """Return points on the faces, edges and corners of the box, where polynomials are wildest.

    Each input is at one of its ends with a probability that varies from point to point.
    """
    generator = np.random.default_rng(_SEED + 1)
    shape = (_PROBES, X.shape[1])
    shares = generator.random(shape)
    is_at_an_end = generator.random(shape) < generator.random((_PROBES, 1))
    low = X.min(axis=0)
    return low + np.where(is_at_an_end, shares.round(), shares) * (X.max(axis=0) - low)


def highest_in_box(X: Floats, height: Callable[[Floats], Floats], count: int) -> Floats:
    """Return the ``count`` points of greatest ``height`` that a search of the box finds.

    It starts from probes of all kinds. Then each of the highest swaps some of its inputs for those
    of other probes, a few times over: a peak in many inputs is too narrow to be hit by chance.
    """
    generator = np.random.default_rng(_SEED)
    donors = np.r_[uniform_in_box(X), near_faces(X), recombined_runs(X)]
    points = donors
    heights = height(points)
    for _ in range(_CLIMBS):
        parents = np.repeat(points[np.argsort(heights)[-_PARENTS:]], _CHILDREN, axis=0)
        keys = generator.random(parents.shape)
        is_swapped = (keys < 1 / X.shape[1]) | (keys == keys.min(axis=1, keepdims=True))
        children = np.where(is_swapped, generator.choice(donors, len(parents)), parents)
        points = np.r_[points, children]
        heights = np.r_[heights, height(children)]
    return points[np.argsort(heights)[-count:]]
