"""Fit one generalized lambda law to a sample.

The law has the quantile function ``l1 + (B(u, l3) - B(1 - u, l4)) / l2``, with
``B(u, a) = (u**a - 1) / a``. Its likelihood has several maxima, so searches start from up to
three laws that nearly have the sample's L-moments. The *shapes* are ``l3`` and ``l4``.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.lambda_law.likelihood import Block, LambdaLikelihood, Optimum

# The shapes that are tried for each tail: finely where the law changes fast with them.
_SHAPES = np.r_[np.arange(-0.8, 1.0, 0.02), np.arange(1.0, 3.0, 0.1), np.geomspace(3, 60, 14)]

# Empirical choices. A pair of shapes solves the L-moment equations if its misfit is the least
# in a window of this many shapes, and is this near the least of all.
_WINDOW = 7
_MISFIT_SLACK = 0.02
_MOST_STARTS = 3  # Each costs a search.
_STEEP_SHAPE = 0.7  # Above it, the density falls steeply at the end of the support.
# A start's support passes the sample by a share of the interquartile range, and, in case ties
# make that zero, by a share of the range.
_MARGIN_OF_QUARTILES = 0.02
_MARGIN_OF_RANGE = 1e-9
_LEAST_DISTANCE = 1e-9  # From l1 to an extreme of the sample, which may lie on its other side.

# In log likelihood:
_UNCONVERGED_PENALTY = 1  # what a search loses by not converging,
_TIE = 0.5  # and a difference too small to prefer higher shapes for.


class _LMoments(NamedTuple):
    """L-moments of orders 2 to 4."""

    second: Floats
    third: Floats
    fourth: Floats


def fit_lambdas(y: Floats) -> Optimum:
    """Return the best ``(l1, log l2, l3, l4)`` that is reached from the L-moment starts.

    The best is the likeliest, except that a near tie goes to the start of the lowest shapes.
    """
    # The likelihood takes each parameter as a regression on a block of terms: here, the constant.
    constant = Block(np.ones((1, len(y))))
    likelihood = LambdaLikelihood(y, np.ones(len(y)), [constant] * 4)
    optima = [
        likelihood.maximise_within_support(list(start[:, None]))
        for start in l_moment_starts(y, _MOST_STARTS)
    ]
    # Very different shapes can give nearly one law; take the lowest unless it is clearly worse.
    best = max(_merit(optimum) for optimum in optima)
    return next(optimum for optimum in optima if _merit(optimum) >= best - _TIE)


def _merit(optimum: Optimum) -> float:
    """Return the log likelihood, less a penalty if the search did not converge."""
    if optimum.converged:
        return optimum.log_posterior  # There is no prior here.
    return optimum.log_posterior - _UNCONVERGED_PENALTY


def l_moment_starts(y: Floats, count: int) -> list[Floats]:
    """Return up to ``count`` laws ``(l1, log l2, l3, l4)`` near the sample's first four L-moments.

    The L-skewness and the L-kurtosis set the shapes, on a grid. They have several solutions, which
    come lowest shapes first. Each law is then adjusted until its support holds the sample.
    """
    from scipy import ndimage, stats

    mean, l_scale, l_skewness, l_kurtosis = stats.lmoment(y, [1, 2, 3, 4])
    # L-moments add over the two terms of the quantile function. The second term is the mirror
    # image of the first, which changes the sign of the odd ones. Rows are l3, and columns l4.
    of_term = _term_l_moments(_SHAPES)
    scales = np.add.outer(of_term.second, of_term.second)
    skewnesses = np.subtract.outer(of_term.third, of_term.third) / scales
    kurtoses = np.add.outer(of_term.fourth, of_term.fourth) / scales

    misfit = np.hypot(skewnesses - l_skewness, kurtoses - l_kurtosis)
    local_minimum = misfit == ndimage.minimum_filter(misfit, size=_WINDOW)
    solutions = np.argwhere(local_minimum & (misfit < misfit.min() + _MISFIT_SLACK))
    lowest_first = np.argsort(solutions.sum(axis=1), kind="stable")

    starts = []
    for row, column in solutions[lowest_first[:count]]:
        l3 = _SHAPES[row]
        l4 = _SHAPES[column]
        l2 = scales[row, column] / l_scale
        l1 = mean + (1 / (1 + l3) - 1 / (1 + l4)) / l2  # B(U, a) has the mean -1 / (1 + a).
        starts.append(_cover_sample(y, l1, l2, l3, l4))
    return starts


def _term_l_moments(shape: Floats) -> _LMoments:
    """Return the L-moments of ``B(U, shape)``, for a uniform ``U``."""
    second = 1 / ((1 + shape) * (2 + shape))
    third = second * (shape - 1) / (3 + shape)
    fourth = third * (shape - 2) / (4 + shape)
    return _LMoments(second, third, fourth)


def _cover_sample(y: Floats, l1: float, l2: float, l3: float, l4: float) -> Floats:
    """Return ``(l1, log l2, l3, l4)``, changed so that the support holds the sample.

    Positive shapes end the support at ``l1 - 1 / (l2 l3)`` and ``l1 + 1 / (l2 l4)``. One steep
    end is moved by shifting the law, which keeps it steep. Any other is moved by its shape.
    """
    lower_quartile, upper_quartile = np.quantile(y, [0.25, 0.75])
    margin = _MARGIN_OF_QUARTILES * (upper_quartile - lower_quartile) + _MARGIN_OF_RANGE * np.ptp(y)
    if l3 > _STEEP_SHAPE:
        l1 = min(l1, y.min() - margin + 1 / (l3 * l2))
    elif l4 > _STEEP_SHAPE:
        l1 = max(l1, y.max() + margin - 1 / (l4 * l2))
    # Standardised distances to the ends. Half the margin leaves a shifted end as it is.
    below = max(l2 * (l1 - y.min()) + l2 * margin / 2, _LEAST_DISTANCE)
    above = max(l2 * (y.max() - l1) + l2 * margin / 2, _LEAST_DISTANCE)
    return np.array([l1, np.log(l2), min(l3, 1 / below), min(l4, 1 / above)])
