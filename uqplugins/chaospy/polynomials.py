"""Expansions as chaospy's polynomials."""

import chaospy
import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import ChaosBasis, MonomialBasis
from uqplugins.chaos.monomials import to_monomials
from uqplugins.errors import MisfitWarning, warn


def to_polynomial(basis: ChaosBasis, coefficients: Floats, X: Floats) -> chaospy.ndpoly:
    """Return an expansion in ``q0, q1, ...``; warn if its monomials cancel at the points ``X``."""
    exponents, factors = to_monomials(basis, coefficients)
    sizes = MonomialBasis(exponents, np.abs(factors)[None]).columns(np.abs(X))
    if len(factors) > 1 and sizes.mean() > 3e6 * np.std(coefficients @ basis.columns(X)):
        warn(
            "chaospy holds polynomials as monomials, and these cancel so much that its variances "
            "will lose their digits. Centre the inputs, or use uqplugins.sobol_indices.",
            MisfitWarning,
        )
    names = tuple(f"q{j}" for j in range(X.shape[1]))
    return chaospy.polynomial_from_attributes(exponents, list(factors), names, retain_names=True)
