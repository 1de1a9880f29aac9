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
    families: ChaosBasis, X: Floats, y: Floats, tolerance: float, guesses: Sequence[Ints] = ()
) -> Expansion:
    """Fit ``y`` within ``tolerance`` of its spread; ``guesses`` are terms that may be exact."""
    space, centre, spread = TermSpace(families, X, growing=True), y.mean(), y.std()
    if spread <= 1e-13 * abs(centre):
        return Expansion(families, np.array([centre]))
    target, weights = (y - centre) / spread, np.ones(len(y))
    for guess in guesses:
        if np.all(guess <= space.degrees):
            fit = least_squares(
                space, np.unique(np.r_[space.given, guess], axis=0), target, weights
            )
            if np.std(target - fit.fitted) < EXACT:
                break
    else:
        fit = least_squares(space, _grown(space, target, tolerance), target, weights)
    order, coefficients = graded_order(fit.indices), spread * fit.coefficients
    coefficients[order[0]] += centre
    return Expansion(replace(families, indices=fit.indices[order]), coefficients[order])


def _grown(space: TermSpace, y: Floats, tolerance: float) -> Ints:
    regression, error = AdaptiveRegression(space, space.lowest(70), LOCATION), 1.0
    for number in range(14):
        precision = np.full(len(y), max(error, tolerance) ** -2)
        if number:
            regression.grow(y - regression.fitted(), precision)
        regression.update(y, precision, steps=3)
        error, before = float(np.std(y - regression.fitted())), error
        if error < tolerance / 2 or (number > 2 and error > 0.9 * before):
            break
    order = 1 + np.argsort(np.abs(regression.coefficients[1:]))
    negligible = np.cumsum(regression.coefficients[order] ** 2) < max(error / 3, tolerance / 2) ** 2
    return np.delete(regression.indices, order[negligible], axis=0)
