"""Climb to a posterior mode of a stochastic polynomial chaos, by damped Newton steps.

The *parameters* are the coefficients, and then ``log σ``. A mixture's log likelihood is not
concave, so each step adds a positive diagonal to the curvature, as Levenberg and Marquardt do.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from uqplugins.aliases import Floats
from uqplugins.solvers.stochastic_chaos.likelihood import ChaosLikelihood, Derivatives

# The damping is a share of the information that the runs would hold if their Z were known.
_FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-7
_SLIGHT_DAMPING = 1e-3  # Under it, a step's small gain shows a mode and not a short step.
_RISE = 4.0  # The factor on the damping after a step that fails,
_FALL = 5.0  # and its divisor after one that gains
_GOOD_SHARE = 0.5  # this share of what it promised.
_MOST_TRIALS = 40  # Of one step. The last is shorter than rounding.
_LARGEST_LOG_SIGMA_STEP = 1.0


class Prior(NamedTuple):
    """Independent normal priors on the coefficients, and a barrier under σ.

    The log prior of σ is ``power * log σ - (least_sigma / σ)**4 * barrier / 4``.
    """

    precisions: Floats
    centres: Floats
    least_sigma: float
    barrier: float
    power: float = 0.0

    def log_density(self, parameters: Floats) -> float:
        """Return the log prior density, but for a constant."""
        squares = self.precisions @ (parameters[:-1] - self.centres) ** 2
        return float(self.power * parameters[-1] - self._repulsion(parameters) / 4 - squares / 2)

    def added_to(self, likelihood: Derivatives, parameters: Floats) -> Derivatives:
        """Return the derivatives of the log posterior."""
        repulsion = self._repulsion(parameters)
        slopes = np.r_[self.precisions * (self.centres - parameters[:-1]), self.power + repulsion]
        curvatures = np.r_[self.precisions, 4 * repulsion]
        return Derivatives(
            likelihood.value + self.log_density(parameters),
            likelihood.gradient + slopes,
            likelihood.information + np.diag(curvatures),
        )

    def _repulsion(self, parameters: Floats) -> float:
        return float(self.barrier * (self.least_sigma / np.exp(parameters[-1])) ** 4)


class Mode(NamedTuple):
    """Where a climb ended, and the derivatives of the log likelihood there."""

    parameters: Floats
    likelihood: Derivatives
    converged: bool


def climb(
    likelihood: ChaosLikelihood, prior: Prior, start: Floats, steps: int, tolerance: float
) -> Mode:
    """Take at most ``steps``, until a nearly undamped one would gain less than ``tolerance``."""
    squared_norms = likelihood.columns**2 @ likelihood.weights
    parameters = start
    at_parameters = likelihood.derivatives(parameters)
    damping = _FIRST_DAMPING
    for _ in range(steps):
        posterior = prior.added_to(at_parameters, parameters)
        of_coefficients = squared_norms * np.exp(-2 * parameters[-1]) + prior.precisions
        diagonal = np.r_[of_coefficients, 2 * likelihood.weights.sum()]
        for _ in range(_MOST_TRIALS):
            step = _damped_step(posterior, damping * diagonal)
            if step is not None:
                promised = step @ (posterior.gradient - posterior.information @ step / 2)
                if promised < tolerance and damping <= _SLIGHT_DAMPING:
                    return Mode(parameters, at_parameters, converged=True)
                trial = parameters + step
                gain = likelihood.value(trial) + prior.log_density(trial) - posterior.value
                if gain > 0:
                    break
            damping *= _RISE
        else:  # No step gains, however short: only rounding is left of the gradient.
            return Mode(parameters, at_parameters, converged=bool(np.isfinite(posterior.value)))
        if gain > _GOOD_SHARE * promised:
            damping = max(damping / _FALL, _LEAST_DAMPING)
        parameters = trial
        at_parameters = likelihood.derivatives(parameters)
    return Mode(parameters, at_parameters, converged=False)


def _damped_step(posterior: Derivatives, damping: Floats) -> Floats | None:
    """Return Newton's step, or None if the damping is too slight to make it a moderate ascent."""
    factor, failed = lapack.dpotrf(posterior.information + np.diag(damping), lower=True)
    if failed:
        return None
    step, _ = lapack.dpotrs(factor, posterior.gradient, lower=True)
    return step if abs(step[-1]) <= _LARGEST_LOG_SIGMA_STEP else None
