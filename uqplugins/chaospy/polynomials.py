"""Expansions as chaospy's polynomials."""

import chaospy
import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import ChaosBasis, MonomialBasis
from uqplugins.chaos.monomials import to_monomials


def to_polynomial(
    basis: ChaosBasis, coefficients: Floats, X: Floats
) -> tuple[chaospy.ndpoly, bool]:
    """Return an expansion in ``q0, q1, ...``, and whether a variance would keep its digits.

    chaospy holds monomials, which cancel at points ``X`` that lie far from zero.
    """
    exponents, factors = to_monomials(basis, coefficients)
    sizes = MonomialBasis(exponents, np.abs(factors)[None]).columns(np.abs(X))
    sound = len(factors) == 1 or sizes.mean() <= 3e6 * np.std(coefficients @ basis.columns(X))
    names = tuple(f"q{j}" for j in range(X.shape[1]))
    return chaospy.polynomial_from_attributes(
        exponents, list(factors), names, retain_names=True
    ), sound
