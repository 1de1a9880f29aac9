"""A quantity of an emulator as an ``ot.FunctionalChaosResult``."""

import numpy as np
import openturns as ot

from uqplugins.emulators.core.conditional import Conditional
from uqplugins.inputs.from_openturns import polynomial_factories, to_sample
from uqplugins.inputs.input_maps import InputMap
from uqplugins.inputs.law import read_law
from uqplugins.inputs.polynomials import chaos_families, host_family_holds, openturns_families
from uqplugins.studies.quantities import Quantity
from uqplugins.studies.sensitivity.projection import HIGHEST_DEGREE, project_quantity


def chaos_result(
    conditional: Conditional, quantity: Quantity, inputs: ot.Distribution, tolerance: float
) -> tuple[ot.FunctionalChaosResult, float]:
    """Return the expansion on OpenTURNS' own basis, and its relative error."""
    law = read_law(inputs)
    ours = chaos_families(law, np.zeros((1, law.dimension)), HIGHEST_DEGREE)
    assert isinstance(ours.input_map, InputMap)
    measures = [
        ot.Normal()
        if law.marginals is None or warp is not None
        else inputs.getMarginal(j)
        if host_family_holds(law, j)
        else ot.Uniform()
        for j, warp in enumerate(ours.input_map.warps)
    ]
    basis = ot.OrthogonalProductPolynomialFactory(measures)
    degrees = [family.degree for family in ours.families]
    families = openturns_families(polynomial_factories(basis) or [], degrees, law)
    projection = project_quantity(conditional, quantity, law, families, tolerance)
    projection.warn_if_poor(quantity)

    ranks = [basis.getEnumerateFunction().inverse(index) for index in projection.indices.tolist()]
    X, Y = to_sample(projection.X), to_sample(projection.y[:, None])
    X.setDescription(inputs.getDescription())
    Y.setDescription([quantity.label])
    to_measure = ot.DistributionTransformation(inputs, basis.getMeasure())
    coefficients = to_sample(projection.coefficients[:, None])
    functions = [basis.build(rank) for rank in ranks]
    result = ot.FunctionalChaosResult(
        X, Y, inputs, to_measure, to_measure.inverse(), basis, ranks, coefficients, functions
    )
    result.setIsLeastSquares(False)  # Or OpenTURNS would validate it as a fit to the user's runs.
    result.setName(f"{quantity.label}, projected with a relative error of {projection.error:.1e}")
    return result, projection.error
