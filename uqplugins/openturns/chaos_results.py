"""A quantity of an emulator, such as its mean, as an ``ot.FunctionalChaosResult``.

OpenTURNS writes an expansion as

    g(x) = sum over k of c_k Ψ_k(T(x)),

where the Ψ_k are products of polynomials that are orthonormal under a *measure*, and T maps the
law of the inputs to that measure. We choose the measure, let OpenTURNS build the Ψ_k, and fit the
c_k on those very polynomials, so that its Sobol' indices and moments can be read from them.
For dependent inputs, those indices are of the independent variables T(x), not of the inputs.

A *quantity* is one number of an output's law given x, and so a function of x. Its *projection* is
the least-squares fit of the c_k, on points that are drawn for the purpose.
"""

from typing import NamedTuple

import numpy as np
import openturns as ot

from uqplugins.chaos.bases import ChaosBasis
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.inputs.from_openturns import polynomial_factories, to_sample
from uqplugins.inputs.input_maps import InputMap
from uqplugins.inputs.law import InputLaw, read_law
from uqplugins.inputs.polynomials import (
    chaos_families,
    host_family_is_orthonormal,
    openturns_families,
)
from uqplugins.openturns.input_laws import with_others
from uqplugins.studies.quantities import Quantity
from uqplugins.studies.sensitivity.amplitudes import project_output
from uqplugins.studies.sensitivity.projection import HIGHEST_DEGREE, Projection, project_quantity


class ExportedChaos(NamedTuple):
    """An expansion, and how closely it follows its quantity."""

    result: ot.FunctionalChaosResult
    error: float  # The root mean square on fresh points, over the quantity's standard deviation.


def export_chaos(
    conditional: Conditional, quantity: Quantity, inputs: ot.Distribution, tolerance: float
) -> ExportedChaos:
    """Expand a quantity of the conditional law, to the relative error ``tolerance`` if possible."""
    law = read_law(inputs)
    polynomials = _host_polynomials(inputs, law)
    projection = project_quantity(conditional, quantity, law, polynomials.families, tolerance)
    projection.warn_if_poor(quantity)
    result = _to_result(projection, quantity.label, inputs, polynomials.measures)
    return ExportedChaos(result, projection.error)


def export_stochastic_chaos(
    conditional: Conditional, name: str, inputs: ot.Distribution, tolerance: float
) -> ot.FunctionalChaosResult:
    """Expand the output ``name`` of an SPCE in its inputs, its latent variable and its noise."""
    is_normal = conditional.stochastic_expansion().latent == "normal"
    law = read_law(inputs)
    polynomials = _host_polynomials(inputs, law)
    projection = project_output(conditional, law, polynomials.families, tolerance)
    projection.warn_if_poor(Quantity("output"))
    others = [ot.Normal() if is_normal else ot.Uniform(-1, 1), ot.Normal()]
    names = [*inputs.getDescription(), f"z_{name}", f"noise_{name}"]
    joint = with_others(inputs, others, names)
    return _to_result(projection, name, joint, [*polynomials.measures, *others])


class _HostPolynomials(NamedTuple):
    """The law under which each input's polynomials are orthonormal, and those polynomials."""

    measures: list[ot.Distribution]
    families: ChaosBasis


def _host_polynomials(inputs: ot.Distribution, law: InputLaw) -> _HostPolynomials:
    """Choose the measures, and let OpenTURNS build their polynomials."""
    if not law.is_smooth:  # Dependent inputs, with no invertible map to independent normals.
        raise _no_polynomials(f"this dependent {law.required_host().title}")
    if law.marginals is None:  # Dependent inputs: Hermite polynomials of those normals.
        measures = [ot.Normal()] * law.dimension
        degrees = [HIGHEST_DEGREE] * law.dimension
    else:
        no_runs = np.zeros((1, law.dimension))  # Runs matter only for inputs that have no law.
        our_basis = chaos_families(law, no_runs, HIGHEST_DEGREE)
        measures = [_measure(inputs, law, our_basis, j) for j in range(law.dimension)]
        degrees = [family.degree for family in our_basis.families]
    host_basis = ot.OrthogonalProductPolynomialFactory(measures)

    # OpenTURNS' polynomials as three-term recurrences, which numpy evaluates.
    factories = polynomial_factories(host_basis)
    assert factories is not None
    return _HostPolynomials(measures, openturns_families(factories, degrees, law))


def _measure(
    inputs: ot.Distribution, law: InputLaw, our_basis: ChaosBasis, j: int
) -> ot.Distribution:
    """Return the law under which the polynomials of input ``j`` are to be orthonormal.

    It follows ``our_basis``, the default of emulators, so that an expansion on that basis can be
    exported exactly. There, an input with a *warp*, a change of variable, enters the polynomials
    by its normal score Φ⁻¹(F(x)). Any other keeps its own law if OpenTURNS' polynomials for it
    are right, and else enters by its *level* F(x).
    """
    assert isinstance(our_basis.input_map, InputMap)
    if our_basis.input_map.warps[j] is not None:
        return ot.Normal()  # Hermite polynomials of a normal score.
    if host_family_is_orthonormal(law, j):
        return inputs.getMarginal(j)
    assert law.marginals is not None
    is_constant = our_basis.families[j].degree == 0
    if law.marginals[j].has_atoms and not is_constant:  # Its level would not be uniform.
        raise _no_polynomials(f"{inputs.getDescription()[j]}, whose law has atoms")
    # OpenTURNS' polynomials for this law are not orthonormal, as for a Histogram in 1.28.
    return ot.Uniform()  # Legendre polynomials of the input's level.


def _no_polynomials(what: str) -> ValueError:
    return ValueError(
        f"OpenTURNS has no orthonormal polynomials for {what}, so a chaos result would give wrong "
        "moments and indices. Use getOutputDistribution, or computeSobolIndices."
    )


def _to_result(
    projection: Projection,
    label: str,
    inputs: ot.Distribution,
    measures: list[ot.Distribution],
) -> ot.FunctionalChaosResult:
    """Assemble OpenTURNS' result from coefficients on the polynomials of ``measures``."""
    basis = ot.OrthogonalProductPolynomialFactory(measures)
    X = to_sample(projection.X)
    X.setDescription(inputs.getDescription())
    Y = to_sample(projection.y[:, None], [label])

    # OpenTURNS knows a term by its rank in an enumeration of the multi-indices.
    enumeration = basis.getEnumerateFunction()
    ranks = [enumeration.inverse(index) for index in projection.indices.tolist()]
    terms = [basis.build(rank) for rank in ranks]
    coefficients = to_sample(projection.coefficients[:, None])

    to_measure = ot.DistributionTransformation(inputs, basis.getMeasure())
    result = ot.FunctionalChaosResult(
        X, Y, inputs, to_measure, to_measure.inverse(), basis, ranks, coefficients, terms
    )
    result.setIsLeastSquares(False)  # Or OpenTURNS would validate it as a fit to the user's runs.
    result.setName(f"{label}, projected with a relative error of {projection.error:.1e}")
    return result
