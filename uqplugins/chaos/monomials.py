"""Write out an expansion in powers of its variables."""

import itertools
import math
from collections import defaultdict

import numpy as np
from numpy.polynomial import Polynomial

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.families import Family


def to_monomials(basis: ChaosBasis, coefficients: Floats) -> tuple[Ints, Floats]:
    """Return the exponents and coefficients of the monomials."""
    tables = list(map(_powers, basis.families, basis.indices.max(axis=0)))
    total: dict[tuple[int, ...], float] = defaultdict(float)
    for index, coefficient in zip(basis.indices, coefficients, strict=True):
        factors = [enumerate(table[degree]) for table, degree in zip(tables, index, strict=True)]
        for choice in itertools.product(*factors):
            exponents, parts = zip(*choice, strict=True)
            total[exponents] += coefficient * math.prod(parts)
    return np.array(list(total)), np.array(list(total.values()))


def _powers(family: Family, degree: int) -> list[Floats]:
    s = Polynomial([-family.centre, 1.0]) / family.spread
    polynomials = [Polynomial([0.0]), Polynomial([1.0])]
    for a, b, c in family.recurrence[:degree]:
        polynomials.append((a * s + b) * polynomials[-1] + c * polynomials[-2])
    return [np.asarray(polynomial.coef, float) for polynomial in polynomials[1:]]
