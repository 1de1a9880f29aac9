"""Find the outputs that a smooth surrogate cannot follow: a plateau, and a penalty."""

import numpy as np

from uqplugins.aliases import Floats

_DISTINCT_SHARE = 0.8  # Of the outputs off a plateau. With more ties, the output is discrete.
_SPARE_DISTINCT = 3  # There must be so many more distinct outputs than inputs, to fit a process.
# A penalty lies so many ranges of the other outputs beyond them. One run alone may be a long tail.
_PENALTY_RANGES = 3
_LONE_PENALTY_RANGES = 100


def find_plateau(coordinates: Floats, y: Floats) -> float:
    """Return the output that several sites share, if nearly all the others differ; else NaN."""
    _sites, first_runs = np.unique(coordinates, axis=0, return_index=True)
    outputs, counts = np.unique(y[first_runs], return_counts=True)
    commonest = counts.argmax()
    others = counts.sum() - counts[commonest]
    distinct = np.sum(counts == 1)
    needed = max(coordinates.shape[1] + _SPARE_DISTINCT, _DISTINCT_SHARE * others)
    if counts[commonest] == 1 or distinct < needed:
        return np.nan
    return float(outputs[commonest])


def find_penalty(coordinates: Floats, y: Floats) -> float:
    """Return the least or the greatest output if it is far beyond all the others; else NaN."""
    for extreme in (y.max(), y.min()):
        others = y[y != extreme]
        if len(np.unique(others)) < coordinates.shape[1] + _SPARE_DISTINCT:
            continue
        ranges = _LONE_PENALTY_RANGES if len(others) == len(y) - 1 else _PENALTY_RANGES
        if np.abs(others - extreme).min() > ranges * np.ptp(others):
            return float(extreme)
    return np.nan
