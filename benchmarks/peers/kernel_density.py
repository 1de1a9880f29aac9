"""The GLaM paper's peer: a kernel estimator of the conditional density, with normal kernels.

    f(y | x) = sum of K(x - x_j) K(y - y_j) / sum of K(x - x_j).

The bandwidths maximise the leave-one-out likelihood, as in R's np. statsmodels has the estimator
too, and is what the tests compare with. It searches without gradients, and so is slow.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import optimize, special
from scipy.spatial.distance import cdist

from uqplugins.aliases import Floats
from uqplugins.chunking import chunks

_STARTS = (0.5, 2.0)  # Multiples of the normal reference bandwidth.
_LOG_WIDTHS = (-5.0, 4.0)  # Bounds, for variables of unit deviation.
_MOST_STEPS = 50
_ROWS_AT_ONCE = 64
_GRID = 2000
_REACH = 4  # Of the grid beyond the outputs, in bandwidths.


def _log_sums(Z: Floats) -> tuple[float, Floats]:
    """Return the mean over runs of log sum exp(-|z - z_j|² / 2), j being any other run.

    Also return its derivatives in the log bandwidths, by which the columns of ``Z`` were divided.
    """
    total = 0.0
    slopes = np.zeros(Z.shape[1])
    powers = np.c_[np.ones(len(Z)), Z, Z**2]
    for rows in chunks(len(Z), _ROWS_AT_ONCE):
        exponents = -0.5 * cdist(Z[rows], Z, "sqeuclidean")
        np.fill_diagonal(exponents[:, rows], -np.inf)
        largest = exponents.max(axis=1, keepdims=True)
        sums = np.exp(exponents - largest) @ powers
        means, squares = np.split(sums[:, 1:] / sums[:, :1], 2, axis=1)
        total += np.sum(largest + np.log(sums[:, :1]))
        slopes += np.sum(Z[rows] ** 2 - 2 * Z[rows] * means + squares, axis=0)
    return total / len(Z), slopes / len(Z)


def bandwidths(X: Floats, y: Floats) -> Floats:
    """Return the output's bandwidth, and then each input's."""
    variables = np.c_[y, X]
    deviations = variables.std(axis=0)
    standardised = (variables - variables.mean(axis=0)) / deviations

    def loss(log_widths: Floats) -> tuple[float, Floats]:
        Z = standardised / np.exp(log_widths)
        joint, joint_slopes = _log_sums(Z)
        marginal, marginal_slopes = _log_sums(Z[:, 1:])
        return log_widths[0] + marginal - joint, np.r_[1, marginal_slopes] - joint_slopes

    count, width = variables.shape
    reference = np.full(width, 1.06 * count ** (-1 / (4 + width)))
    options = {"bounds": [_LOG_WIDTHS] * width, "options": {"maxiter": _MOST_STEPS, "ftol": 1e-7}}
    fits = [optimize.minimize(loss, np.log(s * reference), jac=True, **options) for s in _STARTS]
    return deviations * np.exp(min(fits, key=lambda fit: fit.fun).x)


def kernel_estimator(inputs: Any, X: Floats, y: Floats) -> SimpleNamespace:
    """Choose the bandwidths, and return the estimator behind our ``quantile(X, levels)``."""
    of_output, *of_inputs = bandwidths(X, y)
    grid = np.linspace(y.min() - _REACH * of_output, y.max() + _REACH * of_output, _GRID)

    def quantile(points: Floats, levels: Floats) -> Floats:
        distances = cdist(points / of_inputs, X / of_inputs, "sqeuclidean")
        weights = special.softmax(-0.5 * distances, axis=1)
        cdfs = weights @ special.ndtr((grid - y[:, None]) / of_output)
        return np.array([np.interp(levels, cdf, grid) for cdf in cdfs])

    return SimpleNamespace(quantile=quantile)
