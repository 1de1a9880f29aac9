"""A quantity of an emulator, as one polynomial chaos expansion."""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.projection import project
from uqplugins.emulators.conditional import Conditional
from uqplugins.errors import MisfitWarning, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.quantities import Quantity

HIGHEST_DEGREE = 20
_POINTS = 4096


@dataclass(frozen=True, eq=False)
class Projection:
    """An expansion, the points that it was fitted on, and its error on as many others."""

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
    X, others = np.split(law.from_scores(normal_points(2 * _POINTS, law.dimension, 0)), 2)
    y, truth = quantity(conditional, X), quantity(conditional, others)
    expansion: Expansion = project(chaos, X, y, tolerance, quantity.likely_terms(conditional))
    spread = truth.std() + 1e-6 * abs(truth.mean()) or 1.0
    error = float(np.sqrt(np.mean((expansion(others) - truth) ** 2)) / spread)
    assert isinstance(expansion.basis, ChaosBasis)
    return Projection(expansion.basis.indices, expansion.coefficients, X, y, error)
