"""The contours on which the posterior mean equals its own quantiles, and points drawn from them.

The posterior is a Gaussian process on the inputs' normal scores. Its error on a contour is what
moves the quantile, so the points serve to place runs and to size the interval.

A contour comes from integrating along straight *paths*, and is held as the *crossings* at which
they meet it. Parallel lines along the mean gradient suit a function that is nearly monotone, and
rays from the origin one that grows in all directions.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.quantiles.estimators.active.integration import Contour, PathTable
from uqplugins.quantiles.estimators.active.paths import lines, rays
from uqplugins.quantiles.estimators.active.posterior import Posterior
from uqplugins.quantiles.estimators.study import Study

# Nodes on each path: more of them find narrower features, and cost more.
_NODES_ON_LINES = 28
_NODES_ON_RAYS = 16  # A ray is half a line.
_NODES_FOR_ONE_INPUT = 1000  # There is then only one line, so nodes are cheap.
# A nearly flat crossing has a huge density, but soon ceases to be a crossing. So the densities are
# capped, at a multiple of one of their upper quantiles.
_CAP_MULTIPLE = 20
_CAP_LEVEL = 0.9
_TINY = 1e-300


class ContourSample(NamedTuple):
    """Scores (n, d) on a contour, and the moves (n, d) from them that raise the mean by one."""

    points: Floats
    steps: Floats


def tabulate(posterior: Posterior, study: Study, radial: bool, paths: int, nodes: int) -> PathTable:
    """Tabulate the posterior mean along so many new rays, if ``radial``, or else lines.

    Each has ``nodes`` even points, which reach so far that the probability beyond them is
    negligible beside the rarest tail among the study's levels.
    """
    dimension = study.space.dimension
    if radial:
        drawn = rays(dimension, paths, study.rng)
    else:
        drawn = lines(_direction_of_lines(posterior, study), paths, study.rng)
    if dimension == 1:
        nodes = _NODES_FOR_ONE_INPUT
    rarest_tail = np.minimum(study.levels, 1 - study.levels).min()
    return PathTable(posterior.mean, drawn, drawn.grid(rarest_tail, nodes))


def _direction_of_lines(posterior: Posterior, study: Study) -> Floats:
    """Return the mean gradient, less its part along any category.

    The function jumps from one level to the next, and a path's linear pieces would smear that.
    """
    gradient = posterior.mean_gradient()
    if not study.space.law.categories:
        return gradient
    is_numeric = np.ones(len(gradient))
    is_numeric[[category.position for category in study.space.law.categories]] = 0.0
    direction = gradient * is_numeric
    return direction if direction.any() else is_numeric


def find_contours(
    posterior: Posterior, study: Study, paths: int, refinements: int
) -> list[Contour]:
    """Return each level's contour, along lines or rays: whichever has the less sampling error.

    The pieces of path near a crossing are split ``refinements`` times, to locate it better.
    """
    tables = [tabulate(posterior, study, radial=False, paths=paths, nodes=_NODES_ON_LINES)]
    if study.space.dimension > 1 and not study.space.law.categories:  # Rays would cross levels.
        tables.append(tabulate(posterior, study, radial=True, paths=paths, nodes=_NODES_ON_RAYS))

    contours = []
    for level in study.levels:
        rivals = [table.contour(level, refinements) for table in tables]
        contours.append(rivals[np.argmin([rival.sampling_error for rival in rivals])])
    return contours


def sample_contour(
    posterior: Posterior, contour: Contour, count: int, rng: np.random.Generator
) -> ContourSample:
    """Draw points from the input law, given that the posterior mean is at the contour's value.

    This is systematic resampling of the crossings, each with its share of the output's density.
    The largest shares are capped, so the law is only approximate.
    """
    if not contour.densities.sum() > 0:  # The mean is flat, so the contour is everywhere.
        points = posterior.pool.standard_half[:count]  # Plain standard normal points.
        return ContourSample(points, steps=np.zeros((count, points.shape[1])))

    cap = _CAP_MULTIPLE * np.quantile(contour.densities, _CAP_LEVEL) + _TINY
    densities = np.minimum(contour.densities, cap)
    cumulative_shares = np.cumsum(densities) / densities.sum()
    even_levels = (np.arange(count) + rng.random()) / count
    picked = np.searchsorted(cumulative_shares[:-1], even_levels)
    return ContourSample(contour.points[picked], contour.steps[picked])
