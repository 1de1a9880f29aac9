"""Two ways to split the variance of a quantity g(X) among independent inputs.

    first_i = Var E[g | X_i] / Var g,        total_i = 1 - Var E[g | all inputs but X_i] / Var g.

If g is a polynomial, its coefficients give both exactly. Otherwise they are sampled.

Here g(x) is a property, such as the mean, of ``conditional``: an emulator's law of the output at x.
``law`` is that of the inputs. A *family* is the orthonormal polynomials of one input, and a *term*
is a product of one from each family, given by its degrees. A quantity whose deviation is under the
``resolution`` is a constant.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.least_squares import least_squares
from uqplugins.chaos.projection import EXACT
from uqplugins.chaos.term_space import TermSpace
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.polynomials import chaos_families, plain_families
from uqplugins.inputs.scores import normal_points
from uqplugins.studies.quantities import Quantity

# Far more points than terms, so that only a polynomial in those terms can be fitted exactly.
_POINTS_PER_TERM = 4
_SPARE_POINTS = 64


class Decomposition(NamedTuple):
    """A quantity's first-order and total indices (inputs,), and its variance."""

    first: Floats
    total: Floats
    variance: float


def no_sensitivity(dimension: int) -> Decomposition:
    """Return the decomposition of a constant."""
    return Decomposition(np.zeros(dimension), np.zeros(dimension), variance=0.0)


def by_saltelli(
    quantity: Quantity, conditional: Conditional, law: InputLaw, scores: Floats, resolution: float
) -> Decomposition:
    """Estimate the indices on Saltelli's design, from normal ``scores`` (n, 2 * inputs).

    The left and right halves of these standard normal numbers map to the input samples A and B,
    and AB_i is A with column i from B. With g centred,

        first_i = mean of g(B) (g(AB_i) - g(A)) / Var g,
        total_i = mean of (g(A) - g(AB_i))² / (2 Var g).
    """
    from scipy import stats

    A = law.from_scores(scores[:, : law.dimension])
    B = law.from_scores(scores[:, law.dimension :])
    AB = [np.where(is_column, B, A) for is_column in np.eye(law.dimension, dtype=bool)]
    values = quantity(conditional, np.concatenate([A, B, *AB])).reshape(-1, len(A))

    values -= values[0, 0]  # A sum of many numbers that share a large offset would be rounded.
    variance = values[:2].var()  # Of A and B, the two independent samples.
    if variance <= resolution**2:
        return no_sensitivity(law.dimension)

    standardised = (values - values.mean()) / np.sqrt(variance)
    # scipy fails on a lone input with a lone output, so it gets the same output twice.
    twice = np.stack([standardised, standardised], axis=1)
    samples = {"f_A": twice[0], "f_B": twice[1], "f_AB": twice[2:]}
    indices = stats.sobol_indices(func=samples, n=len(A))
    first = np.atleast_1d(indices.first_order[0])
    total = np.atleast_1d(indices.total_order[0])
    return Decomposition(first, total, variance)


def from_coefficients(
    quantity: Quantity, conditional: Conditional, law: InputLaw, resolution: float
) -> Decomposition | None:
    """Return exact indices if the quantity is a polynomial in the model's own terms, else None.

    It is fitted anew, on polynomials that are orthonormal under ``law``, since that may differ
    from the law of the model's fit. The terms of each expansion that the model offers for the
    quantity are a guess, which holds if least squares on them leaves no residual. A constant
    quantity gives None.
    """
    for terms in quantity.likely_terms(conditional):
        size = _POINTS_PER_TERM * len(terms) + _SPARE_POINTS
        X = law.from_scores(normal_points(size, law.dimension, rng=0))
        y = quantity(conditional, X)
        if np.std(y - y[0]) <= resolution:
            return None
        degree = max(int(terms.max()), 1)
        # It may be a polynomial in some inputs' normal scores, Φ⁻¹(F(x)), or in the inputs as such.
        for families in (chaos_families(law, X, degree), plain_families(law, degree)):
            coefficients = _exact_coefficients(families, terms, X, y)
            if coefficients is not None:
                return split_expansion(terms, coefficients)
    return None


def split_expansion(terms: Ints, coefficients: Floats) -> Decomposition:
    """Return the indices of an orthonormal expansion, whose degrees are ``terms`` (terms, inputs).

    Each term but the constant adds its squared coefficient to the variance. It counts in the total
    index of every input that it involves, and in the first-order index if it involves only one.
    """
    involves = terms > 0
    inputs_involved = involves.sum(axis=1)
    of_terms = np.where(inputs_involved > 0, coefficients**2, 0.0)
    of_lone_terms = np.where(inputs_involved == 1, of_terms, 0.0)
    variance = of_terms.sum()
    first, total = np.array([of_lone_terms, of_terms]) @ involves / variance
    return Decomposition(first, total, variance)


def _exact_coefficients(families: ChaosBasis, terms: Ints, X: Floats, y: Floats) -> Floats | None:
    """Return the coefficients of ``y`` less its mean, if the terms fit it exactly."""
    space = TermSpace(replace(families, indices=terms), X, growing=False)
    if not np.all(terms <= space.degrees):  # A discrete input's family ends early.
        return None
    fit = least_squares(space, terms, y - y.mean(), np.ones(len(y)))
    is_exact = np.std(y - fit.fitted) < EXACT * y.std()
    return fit.coefficients if is_exact else None
