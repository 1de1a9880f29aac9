"""Maximise a log likelihood plus a Gaussian log prior, by Newton's method in a trust region.

The search runs in coordinates z, with ``point = start + preconditioner @ z``. A good preconditioner
makes a unit of z about one standard error in every direction, so that a round region suits it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats
from uqplugins.progress import tick

_FIRST_RADIUS = 10.0  # Of the trust region, in standard errors.
_LARGEST_RADIUS = 1e4
_FLAT_GRADIENT = 1e-6  # scipy's own test. The test on the expected gain usually comes first.
_CONVERGED_MULTIPLE = 10  # A search that ends otherwise has converged within this many tolerances.
_RIDGE = 1e-4  # Added to the curvature, so that a merely flat direction passes as a maximum.
_REMEMBERED = 4  # Evaluations. Each holds a whole Hessian.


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


def maximise_posterior(
    log_likelihood: Callable[[Floats], Evaluation],
    prior: GaussianPrior,
    start: Floats,
    preconditioner: Floats,
    steps: int,
    tolerance: float,
) -> Maximum:
    """Take up to ``steps`` steps, until one more would gain under ``tolerance`` in log density."""
    from scipy.optimize import minimize

    loss = _Loss(log_likelihood, prior, start, preconditioner)

    def stop_if_converged(z: Floats) -> None:
        if loss.newton_gain(z) < tolerance:
            raise StopIteration

    with np.errstate(all="ignore"):  # Trial steps may leave the support.
        z = minimize(
            loss.value,
            np.zeros(len(start)),
            jac=loss.gradient,
            hess=loss.hessian,
            method="trust-exact",
            callback=stop_if_converged,
            options={
                "maxiter": steps,
                "initial_trust_radius": _FIRST_RADIUS,
                "max_trust_radius": _LARGEST_RADIUS,
                "gtol": _FLAT_GRADIENT,
            },
        ).x
    least = loss.value(z)
    converged = least < np.inf and loss.newton_gain(z) < _CONVERGED_MULTIPLE * tolerance
    return Maximum(loss.point(z), bool(converged), -least, loss.likelihood(z))


class _Loss:
    """Minus the log posterior, and its derivatives, as functions of z."""

    def __init__(
        self,
        log_likelihood: Callable[[Floats], Evaluation],
        prior: GaussianPrior,
        start: Floats,
        preconditioner: Floats,
    ) -> None:
        self._log_likelihood = log_likelihood
        self._prior = prior
        self._start = start
        self._preconditioner = preconditioner
        self._seen: dict[bytes, Evaluation] = {}

    def point(self, z: Floats) -> Floats:
        return self._start + self._preconditioner @ z

    def likelihood(self, z: Floats) -> Evaluation:
        """Evaluate the likelihood, or recall it. The least likely points are forgotten first."""
        key = z.tobytes()
        if key not in self._seen:
            if len(self._seen) >= _REMEMBERED:
                least_likely = min(self._seen, key=lambda old: self._seen[old].value)
                del self._seen[least_likely]
            self._seen[key] = self._log_likelihood(self.point(z))
            tick()  # For the progress bar.
        return self._seen[key]

    def value(self, z: Floats) -> float:
        deviation = self.point(z) - self._prior.centres
        penalty = (self._prior.precisions * deviation) @ deviation / 2
        return float(penalty) - self.likelihood(z).value

    def gradient(self, z: Floats) -> Floats:
        deviation = self.point(z) - self._prior.centres
        in_point = self._prior.precisions * deviation - self.likelihood(z).gradient
        return in_point @ self._preconditioner

    def hessian(self, z: Floats) -> Floats:
        in_point = self.likelihood(z).information + np.diag(self._prior.precisions)
        return self._preconditioner.T @ in_point @ self._preconditioner

    def newton_gain(self, z: Floats) -> float:
        """Return gᵀ H⁻¹ g / 2, a Newton step's gain; infinite unless H is positive definite.

        g is the gradient, and H the Hessian plus `_RIDGE` on its diagonal.
        """
        gradient = self.gradient(z)
        factor, failed = linalg.lapack.dpotrf(self.hessian(z) + _RIDGE * np.eye(len(z)))
        if failed:
            return np.inf
        is_lower = False
        return float(gradient @ linalg.cho_solve((factor, is_lower), gradient)) / 2
