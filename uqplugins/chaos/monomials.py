"""Write out a chaos expansion in powers of its coordinates.

Such an expansion is a weighted sum of products of orthonormal polynomials, one of each variable
``u[j]``, its *coordinates*. chaospy needs it as monomials, in which it holds every polynomial.
"""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import ChaosBasis, MonomialBasis
from uqplugins.chaos.families import Family

_MOST_CANCELLATION = 3e6  # Squared, and times the 2e-16 of a rounding: a variance off by 0.2%.


class Monomials(NamedTuple):
    """The polynomial that is the sum over ``m`` of ``coefficients[m] prod(u**exponents[m])``."""

    exponents: Ints  # (monomials, coordinates)
    coefficients: Floats  # (monomials,)

    def variance_keeps_digits(self, X: Floats, values: Floats) -> bool:
        """Tell whether the polynomial's variance can be computed from these monomials.

        ``values`` are the polynomial's, at draws ``X`` of its variables. Let S(x) be the sum of
        the monomials' absolute values. The terms of E[p²] add up to about S² in size, so that
        rounding leaves Var p with a relative error of about eps (S / std p)². The ratio
        S / std p is the *cancellation*.
        """
        if len(self.coefficients) == 1:  # A lone monomial has nothing to cancel with.
            return True
        absolute = MonomialBasis(self.exponents, np.abs(self.coefficients)[None])
        absolute_sums = absolute.columns(np.abs(X))
        return bool(absolute_sums.mean() <= _MOST_CANCELLATION * np.std(values))


def to_monomials(basis: ChaosBasis, coefficients: Floats) -> Monomials:
    """Multiply out each term of an expansion, and collect the equal monomials."""
    highest = basis.indices.max(axis=0)
    tables = [_in_powers(family, top) for family, top in zip(basis.families, highest, strict=True)]
    totals: dict[tuple[int, ...], float] = defaultdict(float)
    for index, coefficient in zip(basis.indices, coefficients, strict=True):
        factors = [table[degree] for table, degree in zip(tables, index, strict=True)]
        # A monomial of the product takes one power from each factor.
        for exponents in itertools.product(*(range(len(factor)) for factor in factors)):
            parts = [factor[power] for factor, power in zip(factors, exponents, strict=True)]
            totals[exponents] += coefficient * math.prod(parts)
    return Monomials(np.array(list(totals.keys())), np.array(list(totals.values())))


def _in_powers(family: Family, degree: int) -> list[Floats]:
    """Return, for each polynomial up to ``degree``, its coefficients of ``1, u, u², ...``.

    A family is one coordinate's orthonormal polynomials, given by their three-term recurrence
    ``P[k + 1] = (a s + b) P[k] + c P[k - 1]``, in ``s = (u - centre) / spread``.
    """
    s = Polynomial([-family.centre, 1.0]) / family.spread
    polynomials = [Polynomial([0.0]), Polynomial([1.0])]  # The recurrence's P[-1] and P[0].
    for a, b, c in family.recurrence[:degree]:
        polynomials.append((a * s + b) * polynomials[-1] + c * polynomials[-2])
    return [np.asarray(polynomial.coef, float) for polynomial in polynomials[1:]]
