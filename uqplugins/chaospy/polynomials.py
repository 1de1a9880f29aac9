"""A quantity of an emulator, such as its mean, as a polynomial of chaospy.

chaospy holds a polynomial as a sum of monomials, p(x) = sum over m of a_m x**m. Far from zero
these are large and cancel, the more so the higher the degree. So the quantity is expanded at
falling degrees, until the monomials are safe to compute with.
"""

from dataclasses import replace
from typing import NamedTuple

import chaospy
import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import MonomialBasis
from uqplugins.chaos.monomials import to_monomials
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.errors import MisfitWarning, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.polynomials import plain_families
from uqplugins.studies.quantities import Quantity
from uqplugins.studies.sensitivity.projection import project_quantity

_DEGREES = (10, 6, 4, 3)  # The highest degree in each input; an empirical ladder, tried in turn.
_MOST_CANCELLATION = 3e6  # Squared, and times the 2e-16 of a rounding: a variance off by 0.2%.


class ExportedPolynomial(NamedTuple):
    """A polynomial, and how closely it follows its quantity."""

    polynomial: chaospy.ndpoly
    error: float  # The root mean square on fresh points, over the quantity's standard deviation.


def export_polynomial(
    conditional: Conditional, quantity: Quantity, law: InputLaw, tolerance: float
) -> ExportedPolynomial:
    """Expand a quantity of the conditional law, to the relative error ``tolerance`` if possible.

    The polynomial is in the inputs themselves, which chaospy calls ``q0, q1, ...``.
    """
    for degree in _DEGREES:
        families = plain_families(law, degree)  # Orthonormal under the law of the inputs.
        projection = project_quantity(conditional, quantity, law, families, tolerance)
        basis = replace(families, indices=projection.indices)
        exponents, factors = to_monomials(basis, projection.coefficients)
        values = projection.coefficients @ basis.columns(projection.X)
        if _variance_keeps_digits(exponents, factors, projection.X, values):
            break
    else:
        warn(
            "chaospy holds polynomials as monomials, and these cancel so much that its "
            "variances will lose their digits. Centre the inputs, or use sobol_indices.",
            MisfitWarning,
        )
    projection.warn_if_poor(quantity)
    names = tuple(f"q{j}" for j in range(law.dimension))
    polynomial = chaospy.polynomial_from_attributes(
        exponents, list(factors), names, retain_names=True
    )
    return ExportedPolynomial(polynomial, projection.error)


def _variance_keeps_digits(exponents: Ints, factors: Floats, X: Floats, values: Floats) -> bool:
    """Tell whether a variance can be computed from the monomials ``factors * x**exponents``.

    ``values`` are the polynomial's, at draws ``X`` of the inputs. Let S(x) = sum of |a_m x**m|.
    The terms of E[p²] add up to about S² in size, so that rounding leaves Var p with a relative
    error of about eps (S / std p)². The ratio S / std p is the *cancellation*.
    """
    if len(factors) == 1:  # A lone monomial has nothing to cancel with.
        return True
    absolute_sums = MonomialBasis(exponents, np.abs(factors)[None]).columns(np.abs(X))
    return bool(absolute_sums.mean() <= _MOST_CANCELLATION * np.std(values))
