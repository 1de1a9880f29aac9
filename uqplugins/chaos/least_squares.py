"""Least squares, and the choice of a hyperbolic basis by leave-one-out error.

A term is a product of polynomials, named by its degrees ``d`` in each input. A hyperbolic basis has
the terms whose q-norm, ``sum(d**q)**(1 / q)``, is at most some degree; a lower q leaves out more
interactions. ``space`` evaluates terms at the design, and holds each input's highest degree.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.indices import hyperbolic, hyperbolic_size
from uqplugins.chaos.term_space import TermSpace
from uqplugins.progress import tick
from uqplugins.solvers.whitening import whiten

_MOST_TERMS = 1500  # Bounds the time of a search, as a fit costs rows * terms².
_REDUNDANT_TERM = 1e-9  # The share of a term's norm that the earlier terms must leave unexplained.
_INTERPOLATED = 1e-9  # A row whose leverage is this near 1 cannot be predicted from the others.
_ROUNDING_ERROR = 1e-26  # As a share of the mean square of y: errors of 1e-13 of its size.


class Regression(NamedTuple):
    """A least-squares fit."""

    indices: Ints  # (terms, inputs): the terms' degrees in each input.
    coefficients: Floats  # (terms,)
    fitted: Floats  # (rows,)
    error: float  # The leave-one-out mean square; infinite if a row is interpolated.


def least_squares(
    space: TermSpace, indices: Ints, y: Floats, weights: Floats, *, corrected: bool = True
) -> Regression:
    """Fit ``y`` on some terms by weighted least squares; redundant terms get the coefficient zero.

    For n rows of leverages ``h``, and the weighted matrix ``B`` of the p terms kept, the error is

        mean(weights * (residuals / (1 - h))²) * n / (n - p) * (1 + trace((B' B)^-1)),

    with weights of mean 1. The factors after the mean, of Chapelle, Vapnik and Bengio (2002),
    keep small samples from overfitting; they assume polynomials that are orthonormal in the
    inputs' law. They are left out unless ``corrected``.
    """
    rows = len(y)
    columns = space.columns(indices)
    root_weights = np.sqrt(weights / weights.mean())
    weighted = columns * root_weights
    # B @ transform has orthonormal columns, so that (B' B)^-1 = transform @ transform'.
    transform = whiten(weighted.T, _REDUNDANT_TERM).transform / np.sqrt(rows)
    orthonormal = transform.T @ weighted
    coefficients = transform @ (orthonormal @ (root_weights * y))
    fitted = coefficients @ columns

    freedom = rows - transform.shape[1]
    one_minus_leverage = 1 - np.einsum("ji,ji->i", orthonormal, orthonormal)
    if freedom <= 0 or one_minus_leverage.min() < _INTERPOLATED:
        return Regression(indices, coefficients, fitted, error=np.inf)
    left_out_residuals = root_weights * (y - fitted) / one_minus_leverage
    correction = rows / freedom * (1 + np.sum(transform**2)) if corrected else 1.0
    error = correction * np.mean(left_out_residuals**2)
    return Regression(indices, coefficients, fitted, float(error))


def adaptive_least_squares(
    space: TermSpace,
    y: Floats,
    weights: Floats,
    degrees: Sequence[int],
    q_norms: Sequence[float],
    *,
    corrected: bool = True,
) -> Regression:
    """Return the fit of least leave-one-out error, on terms whose q-norm is at most a degree.

    The ``degrees``, and the ``q_norms`` within each, must increase. Both are tried in turn until
    two in a row bring no gain. After the first basis, those with too many terms are skipped.
    The error is that of `least_squares`, ``corrected`` or not.
    """
    fit_terms = partial(least_squares, space, y=y, weights=weights, corrected=corrected)
    tried: dict[bytes, Regression] = {}
    best_by_degree: list[Regression] = []
    for degree in degrees:
        fits = _fits_of_degree(space, fit_terms, degree, q_norms, tried)
        if fits:
            best_by_degree.append(min(fits, key=lambda fit: fit.error))
        if _stalled(best_by_degree):
            break
    # Errors below rounding tie, and then the first, which is the smallest basis, wins.
    rounding = _ROUNDING_ERROR * np.mean(y**2)
    return min(best_by_degree, key=lambda fit: max(fit.error, rounding))


def _fits_of_degree(
    space: TermSpace,
    fit_terms: Callable[[Ints], Regression],
    degree: int,
    q_norms: Sequence[float],
    tried: dict[bytes, Regression],
) -> list[Regression]:
    """Return a fit for each q-norm that adds terms, until the error stalls or they are too many.

    ``tried`` holds all fits so far by their terms, and gains the new ones.
    """
    dimension = len(space.degrees)
    most_terms = min(space.rows, _MOST_TERMS)
    fits: list[Regression] = []
    for q_norm in q_norms:
        # The very first basis is fitted whatever its size, so that there is a result.
        if tried and hyperbolic_size(dimension, degree, q_norm) > most_terms:
            break
        indices = hyperbolic(dimension, degree, q_norm)
        indices = indices[np.all(indices <= space.degrees, axis=1)]
        if fits and len(indices) == len(fits[-1].indices):
            continue
        key = indices.tobytes()
        if key not in tried:
            tried[key] = fit_terms(indices)
            tick()  # Advances the progress bar.
        fits.append(tried[key])
        if _stalled(fits):
            break
    return fits


def _stalled(fits: list[Regression]) -> bool:
    """Tell whether neither of the last two fits improved on the one before it."""
    return len(fits) > 2 and fits[-1].error >= fits[-2].error >= fits[-3].error
