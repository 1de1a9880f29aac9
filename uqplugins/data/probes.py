"""Points at which to try a fitted model, away from its runs but inside their box.

A polynomial can fit every run and yet blow up between them; these *probes* look for that.
Each function maps the runs' inputs (n, inputs) to points (probes, inputs). These depend on nothing
else, and follow a change of units.
"""

import numpy as np

from uqplugins.aliases import Floats

_PROBES = 512  # Of each kind.
_FACE_PROBES = 1536  # Many inputs have many faces.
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
    columns = [np.quantile(np.unique(x), u) for x, u in zip(X.T, levels, strict=True)]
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
    shape = (_FACE_PROBES, X.shape[1])
    shares = generator.random(shape)
    is_at_an_end = generator.random(shape) < generator.random((_FACE_PROBES, 1))
    low = X.min(axis=0)
    return low + np.where(is_at_an_end, shares.round(), shares) * (X.max(axis=0) - low)
