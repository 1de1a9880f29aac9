"""Maximise a log likelihood plus a Gaussian log prior, by Newton's method in a trust region.

The search runs in coordinates z, with ``point = start + preconditioner @ z``. A good preconditioner
makes a unit of z about one standard error in every direction, so that a round region suits it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.progress import tick
from uqplugins.solvers.lambda_law.quadratic_model import QuadraticModel

_FIRST_RADIUS = 10.0  # Of the trust region, in standard errors.
_LARGEST_RADIUS = 1e4
# A step's gain over the expected one decides, by the rules of Nocedal and Wright's Algorithm 4.1.
_ACCEPTED = 0.15
_POOR = 0.25  # Below this the radius is quartered.
_GOOD = 0.75  # Above this it is doubled, if it limited the step.
_FLAT_GRADIENT = 1e-6  # The test on the expected gain usually ends the search first.
_CONVERGED_MULTIPLE = 10  # A search that ends otherwise has converged within this many tolerances.
_RIDGE = 1e-4  # Added to the curvature, so that a merely flat direction passes as a maximum.


class Evaluation(NamedTuple):
    """A log likelihood at one point."""

    value: float  # Minus infinity if a run is outside the support.
    gradient: Floats
    information: Floats  # Minus the Hessian.


class GaussianPrior(NamedTuple):
    """The log prior ``-sum(precisions * (point - centres)**2) / 2``."""

    precisions: Floats
    centres: Floats


class Maximum(NamedTuple):
    """Where a search ended."""

    point: Floats
    converged: bool
    log_posterior: float  # The log likelihood plus the log prior.
    likelihood: Evaluation


class _Position(NamedTuple):
    z: Floats
    point: Floats
    likelihood: Evaluation
    log_posterior: float


def maximise_posterior(
    log_likelihood: Callable[[Floats], Evaluation],
    prior: GaussianPrior,
    start: Floats,
    preconditioner: Floats,
    steps: int,
    tolerance: float,
    at_start: Evaluation | None = None,
) -> Maximum:
    """Take up to ``steps`` steps, until one more would gain under ``tolerance`` in log density.

    The likelihood ``at_start`` may be known already.
    """

    def position(z: Floats, known: Evaluation | None = None) -> _Position:
        point = start + preconditioner @ z
        likelihood = known or log_likelihood(point)
        tick()  # For the progress bar.
        deviation = point - prior.centres
        penalty = float((prior.precisions * deviation) @ deviation) / 2
        return _Position(z, point, likelihood, log_posterior=likelihood.value - penalty)

    def model_at(here: _Position) -> QuadraticModel:
        """Return the second-order Taylor model of minus the log posterior, as a function of z."""
        gradient = prior.precisions * (here.point - prior.centres) - here.likelihood.gradient
        hessian = here.likelihood.information + np.diag(prior.precisions)
        return QuadraticModel(
            gradient @ preconditioner, preconditioner.T @ hessian @ preconditioner
        )

    with np.errstate(all="ignore"):  # Trial steps may leave the support.
        here = position(np.zeros(len(start)), at_start)
        model = model_at(here)
        radius = _FIRST_RADIUS
        for _ in range(steps):
            if np.linalg.norm(model.gradient) < _FLAT_GRADIENT:
                break
            step = model.step_within(radius)
            if not step.decrease > 0:  # Rounding has the last word.
                break
            there = position(here.z + step.vector)
            agreement = (there.log_posterior - here.log_posterior) / step.decrease
            if not agreement >= _POOR:
                radius = radius / 4
            elif agreement > _GOOD and step.at_boundary:
                radius = min(2 * radius, _LARGEST_RADIUS)
            if agreement > _ACCEPTED:
                here = there
                model = model_at(here)
            # A full Newton step would gain g' H⁻¹ g / 2; infinite unless H is positive definite.
            if model.newton_gain(_RIDGE) < tolerance:
                break
        is_stationary = model.newton_gain(_RIDGE) < _CONVERGED_MULTIPLE * tolerance
    converged = here.log_posterior > -np.inf and is_stationary
    return Maximum(here.point, bool(converged), here.log_posterior, here.likelihood)
