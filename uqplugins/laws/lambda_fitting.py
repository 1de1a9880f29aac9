"""Fit one generalized lambda law to a sample."""

import numpy as np
from scipy import ndimage

from uqplugins.aliases import Floats
from uqplugins.solvers.lambda_law.likelihood import Block, LambdaLikelihood, Optimum

_SHAPES = np.r_[np.arange(-0.8, 1.0, 0.02), np.arange(1.0, 3.0, 0.1), np.geomspace(3, 60, 14)]


def l_moment_starts(y: Floats, count: int) -> list[Floats]:
    """Return laws ``(l1, log l2, l3, l4)`` that match the sample's first four L-moments.

    The ratios have several solutions; they come lowest shapes first. Each holds the sample.
    """
    from scipy import stats

    mean, spread, skewness, kurtosis = stats.lmoment(y, [1, 2, 3, 4])
    second = 1 / ((1 + _SHAPES) * (2 + _SHAPES))
    third = second * (_SHAPES - 1) / (3 + _SHAPES)
    fourth = third * (_SHAPES - 2) / (4 + _SHAPES)
    scale = np.add.outer(second, second)
    misfit = np.hypot(
        np.subtract.outer(third, third) / scale - skewness,
        np.add.outer(fourth, fourth) / scale - kurtosis,
    )
    solutions = np.argwhere(
        (misfit == ndimage.minimum_filter(misfit, 7)) & (misfit < misfit.min() + 0.02)
    )
    starts = []
    for i, j in solutions[np.argsort(solutions.sum(axis=1), kind="stable")][:count]:
        left, right, l2 = _SHAPES[i], _SHAPES[j], scale[i, j] / spread
        l1 = mean + (1 / (1 + left) - 1 / (1 + right)) / l2
        starts.append(_holding(y, l1, l2, left, right))
    return starts


def _holding(y: Floats, l1: float, l2: float, left: float, right: float) -> Floats:
    """Move the edges past the sample: a steep edge by a shift, a gentle one by its shape."""
    room = 0.02 * np.subtract(*np.quantile(y, [0.75, 0.25])) + 1e-9 * np.ptp(y)
    if left > 0.7:
        l1 = min(l1, y.min() - room + 1 / (left * l2))
    elif right > 0.7:
        l1 = max(l1, y.max() + room - 1 / (right * l2))
    reach = np.maximum(l2 * np.array([l1 - y.min(), y.max() - l1]) + l2 * room / 2, 1e-9)
    return np.array([l1, np.log(l2), min(left, 1 / reach[0]), min(right, 1 / reach[1])])


def fit_lambdas(y: Floats) -> Optimum:
    """Return the likeliest ``(l1, log l2, l3, l4)`` reached from the L-moment starts."""
    ones = Block(np.ones((1, len(y))))
    likelihood = LambdaLikelihood(y, np.ones(len(y)), [ones] * 4)
    optima = [
        likelihood.maximise_within_support(list(start[:, None])) for start in l_moment_starts(y, 3)
    ]
    # Very different shapes can give nearly one law; take the lowest unless it is clearly worse.
    best = max(optimum.objective - (not optimum.converged) for optimum in optima)
    return next(o for o in optima if o.objective - (not o.converged) >= best - 0.5)
