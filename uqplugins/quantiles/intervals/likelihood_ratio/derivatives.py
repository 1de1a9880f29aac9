"""The first two derivatives of a user's function along one input, at every run of a sample.

The likelihood-ratio estimator of the output's density is built from them. ``function`` holds the
user's function ``g`` with the sample's points ``X``, and ``support`` is the range of the input.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs.host import belongs_to
from uqplugins.quantiles.intervals.likelihood_ratio.input_density import Support
from uqplugins.quantiles.intervals.sampled_function import SampledFunction

# The step of a difference, as a share of the input's interquartile range. A second difference
# divides rounding errors by the square of its step, so it cannot be much smaller.
RELATIVE_STEP = 1e-3

# How OpenTURNS' classes of exact gradients and Hessians are named. Its others take differences.
_EXACT_KINDS = ("Symbolic", "Linear", "Constant")


class Derivatives(NamedTuple):
    """``∂g/∂x_j`` and ``∂²g/∂x_j²``, one run a row."""

    first: Floats
    second: Floats


class FiniteDifferences:
    """Derivatives of the parabola through three values of the function, a step apart."""

    def __init__(self, function: SampledFunction) -> None:
        self._function = function

    def along(self, j: int, x: Floats, support: Support) -> Derivatives:
        """Return the derivatives along input ``j``, at the runs with that input set to ``x``."""
        function = self._function
        step = RELATIVE_STEP * support.interquartile_range
        # Near an end the three points move inwards, so that no call leaves the support.
        centre = np.clip(x, support.low + step, support.high - step)
        at_centre = self._values_at_runs.copy()
        has_moved = centre != function.X[:, j]
        if has_moved.any():
            at_centre[has_moved] = function(function.points_with(j, centre)[has_moved])
        before = function(function.points_with(j, centre - step))
        after = function(function.points_with(j, centre + step))
        second = (after - 2 * at_centre + before) / step**2
        first_at_centre = (after - before) / (2 * step)
        # The parabola carries the slope back to x, where the centre has moved.
        return Derivatives(first_at_centre + second * (x - centre), second)

    @cached_property
    def _values_at_runs(self) -> Floats:
        """The runs' outputs, computed again: the user's may have been rounded."""
        return self._function(self._function.X)


class SymbolicDerivatives:
    """The exact derivatives that an OpenTURNS function has. They cost no call of it."""

    def __init__(self, function: SampledFunction) -> None:
        self._function = function

    def along(self, j: int, x: Floats, support: Support) -> Derivatives:
        """Return the derivatives along input ``j``, at the runs with that input set to ``x``."""
        if np.array_equal(x, self._function.X[:, j]):
            of_all_inputs = self._at_runs
        else:
            of_all_inputs = self._at(self._function.points_with(j, x))
        return Derivatives(of_all_inputs.first[:, j], of_all_inputs.second[:, j])

    @cached_property
    def _at_runs(self) -> Derivatives:
        return self._at(self._function.X)

    def _at(self, X: Floats) -> Derivatives:
        """Return the gradients and the diagonals of the Hessians, each (rows, inputs)."""
        users_function = self._function.simulator.function
        inputs = range(X.shape[1])
        gradients = []
        diagonals = []
        for point in X.tolist():
            gradients.append(np.ravel(users_function.gradient(point)))
            hessian = users_function.hessian(point)  # (inputs, inputs, outputs)
            diagonals.append([hessian[j, j, 0] for j in inputs])
        return Derivatives(np.array(gradients), np.array(diagonals))


Differentiator = FiniteDifferences | SymbolicDerivatives


def differentiator_of(function: SampledFunction) -> Differentiator:
    """Return the function's own derivatives if both are exact, and else finite differences."""
    users_function = function.simulator.function
    if belongs_to(users_function, "openturns"):
        derivatives = (users_function.getGradient(), users_function.getHessian())
        kinds = [derivative.getImplementation().getClassName() for derivative in derivatives]
        if all(kind.startswith(_EXACT_KINDS) for kind in kinds):
            return SymbolicDerivatives(function)
    return FiniteDifferences(function)
