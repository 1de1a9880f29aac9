"""Write out a chaos expansion in powers of its coordinates."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.families import Family


class Monomials(NamedTuple):
    """The polynomial that is the sum over ``m`` of ``coefficients[m] prod(u**exponents[m])``."""

    exponents: Ints  # (monomials, coordinates)
    coefficients: Floats  # (monomials,)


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
    """Return, for each polynomial up to ``degree``, its coefficients of ``1, u, u², ...``."""
    s = Polynomial([-family.centre, 1.0]) / family.spread
    polynomials = [Polynomial([0.0]), Polynomial([1.0])]  # The recurrence's P[-1] and P[0].
    for a, b, c in family.recurrence[:degree]:
        polynomials.append((a * s + b) * polynomials[-1] + c * polynomials[-2])
    return [np.asarray(polynomial.coef, float) for polynomial in polynomials[1:]]
