"""A quantity of an emulator, such as its mean, as one polynomial chaos expansion.

The quantity is computed on weighted points that stand for the input law, and fitted there by least
squares. A second set of such points measures the error. The expansion is what OpenTURNS and chaospy
receive, since their own tools for moments and Sobol' indices work on polynomials.
"""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.projection import project, root_mean_square
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.errors import MisfitWarning, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.quantities import Quantity
from uqplugins.studies.rare_events.proposals import defensive_sample
from uqplugins.studies.scores import inputs_at

HIGHEST_DEGREE = 20  # In one input, of an expansion that is exported to OpenTURNS.
_POINTS_OF_EACH = 4096  # From the input law, and again from a wider one.
_TOLERATED_ERROR = 0.05  # Of the quantity's standard deviation; a larger error brings a warning.
# This share of the mean is added to the deviation, so that a constant's rounding is no misfit.
_SPREAD_FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class Projection:
    """An expansion of a quantity.

    Attributes
    ----------
    indices, coefficients : (terms, inputs) and (terms,) ndarray
        The degrees of each term, and its coefficient.
    X, y : (n, inputs) and (n,) ndarray
        The half of the fit's points that is drawn from the input law itself, and so needs no
        weights; and the quantity at them.
    error : float
        The root mean square error on fresh points, over the quantity's standard deviation.
    """

    indices: Ints
    coefficients: Floats
    X: Floats
    y: Floats
    error: float

    def warn_if_poor(self, quantity: Quantity) -> None:
        """Say so if polynomials do not follow the quantity."""
        if self.error > _TOLERATED_ERROR:
            warn(
                f"The expansion of the {quantity.label} is off by {self.error:.0%} of its "
                "standard deviation. uqplugins.sobol_indices needs no expansion.",
                MisfitWarning,
            )


@serial_blas()
def project_quantity(
    conditional: Conditional, quantity: Quantity, law: InputLaw, chaos: ChaosBasis, tolerance: float
) -> Projection:
    """Expand a quantity on the families of ``chaos``: exactly, if it is such an expansion.

    Otherwise terms are added while they help, until the error is within ``tolerance`` of the
    quantity's standard deviation. The families are each input's orthonormal polynomials,
    ``conditional`` is the emulator's law of the output given the inputs, and ``law`` is theirs.
    """
    rng = np.random.default_rng(0)  # The same emulator always gives the same expansion.
    # Half the points lie wider than the law, where high Hermite polynomials have their mass. An
    # empirical rule: the weights' variance grows with the dimension unless the width shrinks.
    width = 1 + 2 / law.dimension**0.75
    # Standard normal points, then normal ones of this width, weighted to stand for the former.
    # `inputs_at` maps them to the input law.
    training = defensive_sample(_POINTS_OF_EACH, law.dimension, width, rng)
    fresh = defensive_sample(_POINTS_OF_EACH, law.dimension, width, rng)

    X = inputs_at(law, training.scores)
    y = quantity(conditional, X)
    guesses = quantity.likely_terms(conditional)  # The emulator's own terms, tried first.
    expansion = project(chaos, X, y, training.weights, tolerance, guesses)
    assert isinstance(expansion.basis, ChaosBasis)

    fresh_X = inputs_at(law, fresh.scores)
    error = _relative_error(expansion(fresh_X), quantity(conditional, fresh_X), fresh.weights)
    from_law = slice(_POINTS_OF_EACH)  # The wider points come second.
    return Projection(
        expansion.basis.indices, expansion.coefficients, X[from_law], y[from_law], error
    )


def _relative_error(predicted: Floats, truth: Floats, weights: Floats) -> float:
    """Return the weighted root mean square error, over the truth's standard deviation."""
    mean = np.average(truth, weights=weights)
    spread = root_mean_square(truth - mean, weights) + _SPREAD_FLOOR * abs(mean)
    error = root_mean_square(predicted - truth, weights)
    return float(error / spread) if spread > 0 else error
