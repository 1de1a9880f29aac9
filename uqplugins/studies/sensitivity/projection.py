"""A quantity of an emulator, as one polynomial chaos expansion."""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.projection import project, root_mean_square
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.errors import MisfitWarning, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.importance import Proposal, draw_mixture, inputs_at, standard
from uqplugins.studies.quantities import Quantity

HIGHEST_DEGREE = 20
_POINTS = 4096


@dataclass(frozen=True, eq=False)
class Projection:
    """An expansion, some points that it was fitted on, and its error on others."""

    indices: Ints
    coefficients: Floats
    X: Floats
    y: Floats
    error: float  # The root mean square, over the quantity's standard deviation.

    def warn_if_poor(self, quantity: Quantity) -> None:
        """Say so if polynomials do not follow the quantity."""
        if self.error > 0.05:
            warn(
                f"The expansion of the {quantity.label} is off by {self.error:.0%} of its "
                "standard deviation. uqplugins.sobol_indices needs no expansion.",
                MisfitWarning,
            )


@serial_blas()
def project_quantity(
    conditional: Conditional, quantity: Quantity, law: InputLaw, chaos: ChaosBasis, tolerance: float
) -> Projection:
    """Expand a quantity on the families of ``chaos``: exactly, if it is such an expansion."""
    # Half the points lie wider than the law, where high Hermite polynomials have their mass.
    size, rng = law.dimension, np.random.default_rng(0)
    proposals = [standard(size), Proposal(np.zeros(size), (1 + 2 / size**0.75) * np.eye(size))]
    (scores, weights), (fresh, shares) = (
        draw_mixture(proposals, [_POINTS] * 2, rng) for _ in range(2)
    )
    X, others = inputs_at(law, scores), inputs_at(law, fresh)
    y, truth = quantity(conditional, X), quantity(conditional, others)
    expansion = project(chaos, X, y, weights, tolerance, quantity.likely_terms(conditional))
    centre = np.average(truth, weights=shares)
    spread = root_mean_square(truth - centre, shares) + 1e-6 * abs(centre) or 1.0
    error = root_mean_square(expansion(others) - truth, shares) / spread
    assert isinstance(expansion.basis, ChaosBasis)
    indices, plain = expansion.basis.indices, slice(_POINTS)
    return Projection(indices, expansion.coefficients, X[plain], y[plain], float(error))
