"""A quantity of an emulator, such as its mean, as a polynomial of chaospy.

chaospy holds a polynomial as a sum of monomials, p(x) = sum over m of a_m x**m. Far from zero
these are large and cancel, the more so the higher the degree. So the quantity is expanded at
falling degrees, until a variance computed from the monomials keeps its digits, or else we warn.

A *quantity* is one number of an output's law given x, and so a function of x. Its *projection* is
a least-squares fit on products of each input's orthonormal polynomials, or *family*.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import chaospy

from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.monomials import to_monomials
from uqplugins.chaospy.input_laws import export_inputs
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.errors import MisfitWarning, warn
from uqplugins.inputs.from_chaospy import component
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.polynomials import plain_families
from uqplugins.studies.quantities import Quantity
from uqplugins.studies.sensitivity.amplitudes import project_output, with_latent_families
from uqplugins.studies.sensitivity.projection import Projection, project_quantity

_DEGREES = (10, 6, 4, 3)  # The highest degree in each input; an empirical ladder, tried in turn.


class ExportedPolynomial(NamedTuple):
    """A polynomial, and how closely it follows its quantity."""

    polynomial: chaospy.ndpoly
    error: float  # The root mean square on fresh points, over the quantity's standard deviation.


def export_polynomial(
    conditional: Conditional, quantity: Quantity, law: InputLaw, tolerance: float
) -> ExportedPolynomial:
    """Expand a quantity of the conditional law, to the relative error ``tolerance`` if possible.

    The polynomial is in the inputs themselves, which chaospy calls ``q0, q1, ...``. Its error is
    measured under their ``law``.
    """

    def expand(families: ChaosBasis) -> tuple[ChaosBasis, Projection]:
        return families, project_quantity(conditional, quantity, law, families, tolerance)

    return _in_monomials(expand, quantity, law)


def export_stochastic_polynomial(
    conditional: Conditional, law: InputLaw, tolerance: float
) -> tuple[chaospy.ndpoly, chaospy.Distribution]:
    """Expand an SPCE's output in the inputs, the latent variable and the noise; add their law."""
    expansion = conditional.stochastic_expansion()

    def expand(families: ChaosBasis) -> tuple[ChaosBasis, Projection]:
        projection = project_output(conditional, law, families, tolerance)
        return with_latent_families(families, expansion), projection

    latent = chaospy.Normal() if expansion.latent == "normal" else chaospy.Uniform(-1, 1)
    joint = export_inputs(law)
    # chaospy has no moments of a J within a J, but only that keeps the inputs' dependence.
    inputs = [chaospy.J(joint)]
    if law.marginals is not None:
        inputs = [component(joint, j) for j in range(law.dimension)]
    dist = chaospy.J(*inputs, latent, chaospy.Normal())
    return _in_monomials(expand, Quantity("output"), law).polynomial, dist


def _in_monomials(
    expand: Callable[[ChaosBasis], tuple[ChaosBasis, Projection]], quantity: Quantity, law: InputLaw
) -> ExportedPolynomial:
    """Multiply out an expansion, at the highest degree that keeps its digits.

    ``expand`` maps the inputs' families to those of all the variables, and the projection on them.
    """
    for degree in _DEGREES:
        families, projection = expand(plain_families(law, degree))  # Orthonormal under the law.
        basis = replace(families, indices=projection.indices)  # The products that were chosen.
        monomials = to_monomials(basis, projection.coefficients)
        values = projection.coefficients @ basis.columns(projection.X)
        if monomials.variance_keeps_digits(projection.X, values):
            break
    else:
        warn(
            "chaospy holds polynomials as monomials, and these cancel so much that its "
            "variances will lose their digits. Centre the inputs, or use sobol_indices.",
            MisfitWarning,
        )
    projection.warn_if_poor(quantity)
    names = tuple(f"q{j}" for j in range(len(families.families)))
    polynomial = chaospy.polynomial_from_attributes(
        monomials.exponents, list(monomials.coefficients), names, retain_names=True
    )
    return ExportedPolynomial(polynomial, projection.error)
