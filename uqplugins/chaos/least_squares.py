"""Least squares, and the choice of a hyperbolic basis by leave-one-out error."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.adaptive import TermSpace
from uqplugins.chaos.indices import hyperbolic, hyperbolic_size
from uqplugins.progress import tick
from uqplugins.solvers.whitening import whiten

_MOST_TERMS = 1500


class Regression(NamedTuple):
    """A least-squares fit on some multi-indices."""

    indices: Ints
    coefficients: Floats
    fitted: Floats
    error: float  # The corrected leave-one-out mean square.


def least_squares(space: TermSpace, indices: Ints, y: Floats, weights: Floats) -> Regression:
    """Fit ``y`` on the terms; redundant ones get the coefficient zero."""
    columns, root = space.columns(indices), np.sqrt(weights / weights.mean())
    transform = whiten((columns * root).T, 1e-9)[1] / np.sqrt(len(y))
    orthonormal = transform.T @ (columns * root)
    coefficients = transform @ (orthonormal @ (root * y))
    fitted, freedom = coefficients @ columns, len(y) - transform.shape[1]
    slack = 1 - np.einsum("ji,ji->i", orthonormal, orthonormal)
    if freedom <= 0 or slack.min() < 1e-9:
        return Regression(indices, coefficients, fitted, np.inf)
    # The factor of Chapelle, Vapnik and Bengio (2002) keeps small samples from overfitting.
    correction = len(y) / freedom * (1 + np.sum(transform**2))
    error = correction * np.mean((root * (y - fitted) / slack) ** 2)
    return Regression(indices, coefficients, fitted, float(error))


def adaptive_least_squares(
    space: TermSpace, y: Floats, weights: Floats, degrees: Sequence[int], q_norms: Sequence[float]
) -> Regression:
    """Return the hyperbolic fit of least leave-one-out error.

    Degrees, and q-norms within one degree, are tried until two in a row bring no gain.
    """
    tried: dict[bytes, Regression] = {}
    by_degree: list[Regression] = []
    for degree in degrees:
        by_norm: list[Regression] = []
        for q_norm in q_norms:
            if tried and hyperbolic_size(len(space.degrees), degree, q_norm) > min(
                len(y), _MOST_TERMS
            ):
                break
            indices = hyperbolic(len(space.degrees), degree, q_norm)
            indices = indices[np.all(indices <= space.degrees, axis=1)]
            if by_norm and len(indices) == len(by_norm[-1].indices):
                continue
            if (key := indices.tobytes()) not in tried:
                tried[key] = least_squares(space, indices, y, weights)
                tick()
            by_norm.append(tried[key])
            if _stalled(by_norm):
                break
        by_degree += sorted(by_norm, key=lambda fit: fit.error)[:1]
        if _stalled(by_degree):
            break
    floor = 1e-26 * np.mean(y**2)  # Below rounding, the smallest basis wins.
    return min(by_degree, key=lambda fit: max(fit.error, floor))


def _stalled(fits: list[Regression]) -> bool:
    return len(fits) > 2 and fits[-1].error >= fits[-2].error >= fits[-3].error
