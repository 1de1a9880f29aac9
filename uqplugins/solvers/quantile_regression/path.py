"""The quantile regressions solved so far, level by level, and a forecast of the next ones.

The simplex works on *jittered* outputs, perturbed so that none tie. A level's *duality gap* bounds
how far its fit to the exact outputs is from the least loss.

The forecast is linear in the level's normal score z, since for normal noise so are the true
coefficients. Its *velocity* is dβ/dz.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints

# A change of speed by this factor suggests that the fit met or left a cluster of tied outputs.
SPEED_JUMP = 1e3


class Path(NamedTuple):
    """The levels of one *sweep*, upwards or downwards, and what was found at each."""

    levels: Floats
    scores: Floats  # Their normal scores.
    jittered_fits: Floats  # (levels, terms): the coefficients for the jittered outputs.
    fits: Floats  # (levels, terms): those for the exact outputs.
    gaps: Floats  # Duality gaps of ``fits``; infinite until a level is solved.
    solved: Ints  # One number: how many levels are solved.
    row_sum: Floats  # Σ x_i, over all the rows of the regression.
    row_count: int
    stop: Ints  # One number, which another thread sets to end the sweep.


def empty_path(columns: Floats, levels: Floats, stop: Ints) -> Path:
    """Return a path with no level solved, for the regressors ``columns`` (terms, rows)."""
    terms, row_count = columns.shape
    return Path(
        levels=levels,
        scores=special.ndtri(levels),
        jittered_fits=np.zeros((len(levels), terms)),
        fits=np.zeros((len(levels), terms)),
        gaps=np.full(len(levels), np.inf),
        solved=np.zeros(1, np.int64),
        row_sum=columns.sum(axis=1),
        row_count=row_count,
        stop=stop,
    )


def recent_velocity(path: Path, first: int, last: int) -> Floats:
    """Return the mean velocity from level ``first`` to ``last``, since the latest jump in speed.

    A jump is a move between two levels that is over `SPEED_JUMP` times longer or shorter than the
    last move. It and the moves before it say little about the next ones.
    """
    fits = path.jittered_fits
    moves = np.abs(fits[first + 1 : last + 1] - fits[first:last]).sum(axis=1)
    if moves.size:
        much_faster = moves > SPEED_JUMP * moves[-1]
        much_slower = SPEED_JUMP * moves < moves[-1]
        unlike_latest = np.flatnonzero(much_faster | much_slower)
        if unlike_latest.size:
            first += unlike_latest[-1] + 1
    if path.scores[last] == path.scores[first]:
        # With no past to learn from, expect the fit to rise by one at every row. For whitened
        # regressors, the coefficients that come closest to that are the mean row.
        return path.row_sum / path.row_count
    return (fits[last] - fits[first]) / (path.scores[last] - path.scores[first])
