"""Expand a function without noise on a chaos, with as few terms as its accuracy needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.adaptive import AdaptiveRegression, TermSpace
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.indices import graded_order
from uqplugins.chaos.least_squares import least_squares
from uqplugins.chaos.priors import LOCATION

EXACT = 1e-9


def project(
    families: ChaosBasis,
    X: Floats,
    y: Floats,
    weights: Floats,
    tolerance: float,
    guesses: Sequence[Ints] = (),
) -> Expansion:
    """Fit ``y`` within ``tolerance`` of its spread; ``weights`` integrate against the inputs' law.

    ``guesses`` are sets of terms in which it may be exact.
    """
    weights, centre = weights / weights.mean(), np.average(y, weights=weights)
    if (spread := root_mean_square(y - centre, weights)) <= 1e-13 * abs(centre):
        return Expansion(families, np.array([centre]))
    space, target = TermSpace(families, X, growing=True), (y - centre) / spread
    for guess in guesses:
        if np.all(guess <= space.degrees):
            fit = least_squares(
                space, np.unique(np.r_[space.given, guess], axis=0), target, weights
            )
            indices, found = fit.indices, fit.coefficients
            if root_mean_square(target - fit.fitted, weights) < EXACT:
                break
    else:
        indices, found = _grow(space, target, weights, tolerance)
    order, coefficients = graded_order(indices), spread * found
    coefficients[order[0]] += centre
    return Expansion(replace(families, indices=indices[order]), coefficients[order])


def root_mean_square(values: Floats, weights: Floats) -> float:
    """Return the weighted norm."""
    return float(np.sqrt(np.average(values**2, weights=weights)))


def _grow(space: TermSpace, y: Floats, weights: Floats, tolerance: float) -> tuple[Ints, Floats]:
    """Add terms while they help, then drop those that matter less than the error left."""
    regression, error = AdaptiveRegression(space, space.lowest(70), LOCATION), 1.0
    indices, coefficients = space.given, np.zeros(1)
    for number in range(14):
        precision = weights / max(error, tolerance) ** 2
        if number:
            regression.grow(y - regression.fitted(), precision)
        regression.update(y, precision, steps=3)
        found = _stable_fit(regression.columns, y, weights)
        error, before = root_mean_square(y - found @ regression.columns, weights), error
        if error < before:
            indices, coefficients = regression.indices, found
        if error < tolerance / 2 or (number > 2 and error > 0.9 * before):
            break
        error = min(error, before)
    order = 1 + np.argsort(np.abs(coefficients[1:]))
    negligible = (
        np.cumsum(coefficients[order] ** 2) < max(min(error, before) / 3, tolerance / 2) ** 2
    )
    indices = np.delete(indices, order[negligible], axis=0)
    return indices, _stable_fit(space.columns(indices), y, weights)


def _stable_fit(columns: Floats, y: Floats, weights: Floats) -> Floats:
    """Fit by least squares, but damp the polynomials whose mass lies mostly beyond the points.

    They would take huge coefficients, which the points cannot see but a variance does.
    """
    scaled = columns * np.sqrt(weights / len(y))
    seen, axes = np.linalg.eigh(scaled @ scaled.T)
    return axes @ ((columns @ (weights * y) / len(y)) @ axes / np.maximum(seen, 0.2))
