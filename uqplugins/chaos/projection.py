"""Expand a function without noise on a chaos, with as few terms as its accuracy needs.

A chaos has products of polynomials, orthonormal under the inputs' law, as its terms. A term's
multi-index is the row of its degrees in each input. A *space* evaluates at the points any term
within its highest ``degrees``; here its ``basis_indices`` are the constant alone.

The function is known at points whose ``weights`` integrate against the inputs' law. It is
standardised first, so that every error here is a root mean square, as a share of its spread.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.adaptive import AdaptiveRegression
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.indices import graded_order
from uqplugins.chaos.least_squares import least_squares
from uqplugins.chaos.priors import LOCATION_VARIANCES
from uqplugins.chaos.term_space import TermSpace

EXACT = 1e-9  # An error below this is rounding.
_CONSTANT = 1e-13  # A spread below this share of the mean is rounding.

# Empirical choices for the growth of the basis, which trade accuracy against time.
_STARTING_TERMS = 70
_PRIOR_STEPS = 3  # In each round.
_MOST_ROUNDS = 14
_TRIAL_ROUNDS = 3  # Each round after these must gain:
_LEAST_GAIN = 0.9  # it must bring the error below this share of the best so far.

_ERROR_OVER_DROPPED = 3  # Dropping terms whose norm is a third of the error raises it by 5%.
_LEAST_EIGENVALUE = 0.2  # Of the terms' Gram matrix. Higher is more stable, and more biased.


class _Terms(NamedTuple):
    """Some terms' degrees in each input, and their coefficients."""

    indices: Ints
    coefficients: Floats


def project(
    families: ChaosBasis,
    X: Floats,
    y: Floats,
    weights: Floats,
    tolerance: float,
    guesses: Sequence[Ints] = (),
) -> Expansion:
    """Return a sparse expansion of the values ``y`` at ``X``, with the constant first.

    ``families`` is a basis of the constant alone, which brings each input's polynomials.
    ``guesses`` are sets of multi-indices on which the function may be exact. If it is on none, a
    basis is grown until the error is within ``tolerance``, stops falling, or the rounds run out.
    """
    centre = np.average(y, weights=weights)
    weights = weights / weights.mean()
    spread = root_mean_square(y - centre, weights)
    if spread <= _CONSTANT * abs(centre):
        return Expansion(families, np.array([centre]))
    space = TermSpace(families, X, growing=True)
    target = (y - centre) / spread
    terms = _exact_fit(space, target, weights, guesses)
    if terms is None:
        terms = _sparse_fit(space, target, weights, tolerance)
    order = graded_order(terms.indices)
    coefficients = spread * terms.coefficients[order]
    coefficients[0] += centre
    return Expansion(replace(families, indices=terms.indices[order]), coefficients)


def root_mean_square(values: Floats, weights: Floats) -> float:
    """Return the square root of the weighted mean of ``values**2``."""
    return float(np.sqrt(np.average(values**2, weights=weights)))


def _exact_fit(
    space: TermSpace, y: Floats, weights: Floats, guesses: Sequence[Ints]
) -> _Terms | None:
    """Return the fit on the first guess that, with the constant, leaves only rounding."""
    for guess in guesses:
        if np.all(guess <= space.degrees):
            indices = np.unique(np.r_[space.basis_indices, guess], axis=0)
            fit = least_squares(space, indices, y, weights)
            if root_mean_square(y - fit.fitted, weights) < EXACT:
                return _Terms(indices, fit.coefficients)
    return None


def _sparse_fit(space: TermSpace, y: Floats, weights: Floats, tolerance: float) -> _Terms:
    """Add terms while they help, then drop those that are slight beside the error or tolerance.

    The search starts from terms of low degree. In each round, ``grow`` exchanges unlikely terms for
    those that the residuals or the priors favour, and ``update`` learns each coefficient's prior
    variance by the marginal likelihood. Least squares then gives the coefficients and the error.
    """
    aim = tolerance / 2  # The other half is left for the terms that are dropped.
    regression = AdaptiveRegression(
        space, space.likeliest_terms(_STARTING_TERMS), LOCATION_VARIANCES
    )
    best = _Terms(space.basis_indices, np.zeros(1))  # The constant alone,
    best_error = 1.0  # which leaves all the spread.
    for number in range(_MOST_ROUNDS):
        # The Bayesian regression only chooses the terms. It takes the error left for noise.
        precision = weights / max(best_error, tolerance) ** 2
        if number > 0:
            regression.grow(y - regression.fitted(), precision)
        regression.update(y, precision, steps=_PRIOR_STEPS)
        coefficients = _damped_least_squares(regression.columns, y, weights)
        error = root_mean_square(y - coefficients @ regression.columns, weights)
        stalled = number >= _TRIAL_ROUNDS and error > _LEAST_GAIN * best_error
        if error < best_error:
            best = _Terms(regression.indices, coefficients)
            best_error = error
        if error < aim or stalled:
            break
    indices = _without_smallest(best, norm=max(best_error / _ERROR_OVER_DROPPED, aim))
    return _Terms(indices, _damped_least_squares(space.columns(indices), y, weights))


def _without_smallest(terms: _Terms, norm: float) -> Ints:
    """Return the multi-indices left once the smallest terms, together below ``norm``, are gone.

    The terms are orthonormal, so their squared coefficients add. The constant stays.
    """
    smallest_first = 1 + np.argsort(np.abs(terms.coefficients[1:]))
    negligible = np.cumsum(terms.coefficients[smallest_first] ** 2) < norm**2
    return np.delete(terms.indices, smallest_first[negligible], axis=0)


def _damped_least_squares(columns: Floats, y: Floats, weights: Floats) -> Floats:
    """Solve the normal equations, with a floor under the eigenvalues of the Gram matrix.

    Exact integration would make that matrix the identity. A small eigenvalue marks a polynomial
    whose mass lies mostly beyond the points. Undamped, it would take a huge coefficient, which
    the points cannot see but the expansion's variance does.
    """
    scaled = columns * np.sqrt(weights / len(y))
    eigenvalues, eigenvectors = np.linalg.eigh(scaled @ scaled.T)
    moments = columns @ (weights * y) / len(y)
    along_eigenvectors = moments @ eigenvectors / np.maximum(eigenvalues, _LEAST_EIGENVALUE)
    return eigenvectors @ along_eigenvectors
