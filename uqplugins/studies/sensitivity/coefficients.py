"""The variance of a quantity g(X) term by term, if it is a polynomial.

Here g(x) is a property, such as the mean, of ``conditional``: an emulator's law of the output at x.
``law`` is that of the inputs. A *family* is the orthonormal polynomials of one input, and a *term*
is a product of one from each family, given by its degrees. Each term but the constant adds its
squared coefficient to the variance. A quantity whose deviation is under the ``resolution`` is a
constant.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.least_squares import least_squares
from uqplugins.chaos.projection import EXACT
from uqplugins.chaos.term_space import TermSpace
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.polynomials import chaos_families, plain_families
from uqplugins.inputs.scores import normal_points
from uqplugins.studies.quantities import Quantity
from uqplugins.studies.sensitivity.players import Players

# Far more points than terms, so that only a polynomial in those terms can be fitted exactly.
_POINTS_PER_TERM = 4
_SPARE_POINTS = 64


class TermShares(NamedTuple):
    """The players that each term ``involves`` (terms, players), and its share of the variance."""

    involves: Bools
    shares: Floats
    variance: float


def term_shares(terms: Ints, coefficients: Floats, players: Players) -> TermShares:
    """Return those of an orthonormal expansion, whose degrees are ``terms`` (terms, inputs)."""
    varies = terms.any(axis=1)
    variances = coefficients[varies] ** 2
    involves = players.touched_by(terms[varies] > 0)
    return TermShares(involves, variances / variances.sum(), variances.sum())


def from_coefficients(
    quantity: Quantity, conditional: Conditional, law: InputLaw, players: Players, resolution: float
) -> TermShares | None:
    """Return exact shares if the quantity is a polynomial in the model's own terms, else None.

    It is fitted anew, on polynomials that are orthonormal under ``law``, since that may differ
    from the law of the model's fit. The terms of each expansion that the model offers for the
    quantity are a guess, which holds if least squares on them leaves no residual. A constant
    quantity gives None. The players must be independent of each other.
    """
    for terms in quantity.likely_terms(conditional):
        size = _POINTS_PER_TERM * len(terms) + _SPARE_POINTS
        X = law.from_scores(normal_points(size, law.dimension, rng=0))
        y = quantity(conditional, X)
        if np.std(y - y[0]) <= resolution:
            return None
        for families in orthonormal_families(law, X, degree=max(int(terms.max()), 1)):
            coefficients = _exact_coefficients(families, terms, X, y)
            if coefficients is not None:
                return term_shares(terms, coefficients, players)
    return None


def orthonormal_families(law: InputLaw, X: Floats, degree: int) -> Iterator[ChaosBasis]:
    """Yield the sets of families whose products are orthonormal under the law, of which X is drawn.

    The first may be in some inputs' normal scores, and the second is in the inputs as such. The
    scores of dependent inputs are those of their host's map, which mixes only dependent ones.
    """
    if law.is_smooth:
        yield chaos_families(law, X, degree)
    if law.marginals is not None:
        yield plain_families(law, degree)


def _exact_coefficients(families: ChaosBasis, terms: Ints, X: Floats, y: Floats) -> Floats | None:
    """Return the coefficients of ``y`` less its mean, if the terms fit it exactly."""
    space = TermSpace(replace(families, indices=terms), X, growing=False)
    if not np.all(terms <= space.degrees):  # A discrete input's family ends early.
        return None
    fit = least_squares(space, terms, y - y.mean(), np.ones(len(y)))
    is_exact = np.std(y - fit.fitted) < EXACT * y.std()
    return fit.coefficients if is_exact else None
