"""How little a quantity may vary, and still be a constant but for rounding.

An emulator's quantiles are rounded in proportion to the output's size, and a fit leaves errors in
proportion to its spread. The quantity inherits these, each kind in its own way.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.studies.quantities import Quantity

_OF_SIZE = 4e-15  # Some tens of roundings of a double.
_OF_SPREAD = 1e-10
_POINTS = 16
_QUARTILES = np.array([0.25, 0.75])
_IN_OUTPUTS_UNITS = ("mean", "std", "quantile", "superquantile", "lambda1")
_LEAST_NOISE = 100  # In resolutions of the output. Narrower laws have no noise.


def resolution_of(quantity: Quantity, conditional: Conditional, runs: Runs, y: Floats) -> float:
    """Return the deviation under which a quantity of the output ``y`` counts as constant."""
    spread = np.ptp(np.quantile(y, _QUARTILES)) or np.ptp(y) or max(abs(y[0]), 1.0)
    of_output = _OF_SIZE * np.abs(np.median(y)) + _OF_SPREAD * spread
    if quantity.kind in _IN_OUTPUTS_UNITS:
        return float(of_output)

    X = runs.thinned(_POINTS).X
    noise = np.median(np.ptp(conditional.quantile(X, _QUARTILES), axis=1))
    if quantity.kind == "variance":
        return float(of_output * (2 * noise + of_output))

    # The relative error of a law's width, and so of what depends on its shape.
    if noise > _LEAST_NOISE * of_output:
        relative = of_output / noise
    elif noise > 0:  # A family's least width, which is a difference of two rounded quantiles.
        relative = max(_OF_SIZE * np.abs(y).max() / noise, of_output / spread)
    else:
        relative = of_output / spread
    if quantity.kind in ("entropy", "lambda3", "lambda4"):
        return float(relative)

    # A user's function may be in the output's units, or in any others. Ignore the lesser error.
    size = np.abs(quantity(conditional, X)).min()
    in_other_units = relative * size
    return float(max(_OF_SIZE * size, min(in_other_units, of_output)))
