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
from uqplugins.solvers.compilation import kernel_step
from uqplugins.solvers.quantile_regression.vertex import Vertex
from uqplugins.solvers.vectors import add_multiple, copy_into, squared_distance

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


def empty_path(row_sum: Floats, row_count: int, levels: Floats, stop: Ints) -> Path:
    """Return a path with no level solved."""
    terms = len(row_sum)
    return Path(
        levels=levels,
        scores=special.ndtri(levels),
        jittered_fits=np.zeros((len(levels), terms)),
        fits=np.zeros((len(levels), terms)),
        gaps=np.full(len(levels), np.inf),
        solved=np.zeros(1, np.int64),
        row_sum=row_sum,
        row_count=row_count,
        stop=stop,
    )


@kernel_step
def advance(path: Path, gap: float, vertex: Vertex) -> None:
    """Record the vertex as the next level's optimum, and restate its gradient for the one after."""
    at = path.solved[0]
    copy_into(path.jittered_fits[at], vertex.coefficients)
    path.gaps[at] = gap
    path.solved[0] = at + 1
    # The level τ enters the negative gradient only through its term τ Σ x_i.
    following = min(at + 1, len(path.levels) - 1)
    add_multiple(vertex.negative_gradient, path.levels[following] - path.levels[at], path.row_sum)


@kernel_step
def move_to(path: Path, at: int) -> float:
    """Return how far the coefficients moved from the level before; zero for the first."""
    return np.sqrt(squared_distance(path.jittered_fits[at], path.jittered_fits[max(at - 1, 0)]))


@kernel_step
def recent_velocity(path: Path, most_moves: int, velocity: Floats) -> None:
    """Set ``velocity`` to the mean over the latest moves, since any jump in speed.

    A jump is a move between two levels that is over `SPEED_JUMP` times longer or shorter than the
    last move. It and the moves before it say little about the next ones.
    """
    last = max(path.solved[0] - 1, 0)
    latest_move = move_to(path, last)
    first = last
    while first > max(last - most_moves, 0):
        if not latest_move / SPEED_JUMP <= move_to(path, first) <= latest_move * SPEED_JUMP:
            break
        first -= 1
    span = path.scores[last] - path.scores[first]
    for j in range(len(velocity)):
        if span == 0:
            # With no past to learn from, expect the fit to rise by one at every row. For whitened
            # regressors, the coefficients that come closest to that are the mean row.
            velocity[j] = path.row_sum[j] / path.row_count
        else:
            velocity[j] = (path.jittered_fits[last, j] - path.jittered_fits[first, j]) / span
