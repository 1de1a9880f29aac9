"""One step of Fisher's scoring on an expansion, under the normal prior of its coefficients.

A fit's regressions learn their terms and their priors. A refit's keep both.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import AdaptiveRegression
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.priors import LearntPosterior, condition
from uqplugins.solvers.weighted_products import weighted_products

_HALVINGS = 5


@dataclass(frozen=True, eq=False)
class Surface:
    """A fitted expansion, with the log variances of its coefficients' prior."""

    expansion: Expansion
    log_variance: Floats


class FixedRegression:
    """A surface to fit again at the rows of ``X``, with the members of an `AdaptiveRegression`.

    With an ``rng``, the centre of the prior is drawn from that prior, as the bootstrap needs.
    ``coefficients`` are relative to that centre.
    """

    posterior: LearntPosterior

    def __init__(self, surface: Surface, X: Floats, rng: np.random.Generator | None) -> None:
        self.basis = surface.expansion.basis
        self.log_variance = surface.log_variance
        self.columns = np.ascontiguousarray(self.basis.matrix(X).T)
        self.centre = np.zeros(len(self.basis))
        if rng is not None:  # The constant's prior is too wide to stand for anything.
            self.centre[1:] = rng.normal(0, np.exp(self.log_variance[1:] / 2))
        self.coefficients = surface.expansion.coefficients - self.centre

    def copy(self) -> "FixedRegression":
        """Return an independent regression. It shares the arrays, which are never written to."""
        return copy.copy(self)

    def fitted(self) -> Floats:
        """Return the expansion's values at the rows."""
        return (self.centre + self.coefficients) @ self.columns

    def expansion(self) -> Expansion:
        """Return the fitted expansion, as a function of the inputs."""
        return Expansion(self.basis, self.centre + self.coefficients)

    def update(self, target: Floats, precision: Floats, steps: int = 0) -> None:
        """Fit the coefficients to ``target``. The prior takes no ``steps``."""
        gram = weighted_products(self.columns, self.columns, precision)
        moments = self.columns @ (precision * (target - self.centre @ self.columns))
        fit = condition(gram, moments, self.log_variance)
        self.coefficients = fit.mean
        penalty = _prior_cost(self) + fit.log_determinant / 2
        no_trend = np.empty(0)
        self.posterior = LearntPosterior(
            fit.mean, fit.root, self.log_variance, no_trend, fit.determined, penalty
        )

    def grow(self, residual: Floats, precision: Floats) -> None:
        """Keep the terms."""


Regression = AdaptiveRegression | FixedRegression


class Newton(NamedTuple):
    """A log likelihood in the values of an expansion at the runs, and its quadratic model."""

    log_likelihood: Callable[[Floats], float]
    steps: Floats  # Each run's score over its information.
    precisions: Floats  # Its information, times its weight.


def pooled(problems: Sequence[Newton]) -> Newton:
    """Return the sum of some log likelihoods in the same expansion."""
    if len(problems) == 1:
        return problems[0]
    precisions = np.sum([problem.precisions for problem in problems], axis=0)
    scores = np.sum([problem.precisions * problem.steps for problem in problems], axis=0)
    steps = np.divide(scores, precisions, out=np.zeros(len(scores)), where=precisions > 0)
    return Newton(lambda at: sum(p.log_likelihood(at) for p in problems), steps, precisions)


def scored(regression: Regression, newton: Newton, *, grows: bool) -> Regression:
    """Return the regression after a step, which is halved until it raises the log posterior.

    If it ``grows``, it first exchanges idle terms for those that the scores call for.
    """
    moved = regression.copy()
    target = moved.fitted() + newton.steps
    if grows and hasattr(moved, "posterior"):
        moved.grow(newton.steps, newton.precisions)
    before = moved.copy()
    moved.update(target, newton.precisions, steps=1)
    before.log_variance = moved.log_variance
    log_posterior = newton.log_likelihood(before.fitted()) - _prior_cost(before)
    for _ in range(_HALVINGS):
        if newton.log_likelihood(moved.fitted()) - _prior_cost(moved) >= log_posterior:
            return moved
        moved.coefficients = (moved.coefficients + before.coefficients) / 2
    moved.coefficients = before.coefficients
    return moved


def occam_penalty(regression: Regression) -> float:
    """Return what integrating over the prior takes off the log likelihood, by Laplace's method."""
    posterior = regression.posterior
    at_mean = np.sum(posterior.mean**2 * np.exp(-posterior.log_variance)) / 2
    return float(posterior.occam_penalty - at_mean + _prior_cost(regression))


def variances(regression: Regression) -> Floats:
    """Return the posterior variance of the expansion at each run."""
    rooted = regression.posterior.root @ regression.columns
    return np.einsum("tr,tr->r", rooted, rooted)


def _prior_cost(regression: Regression) -> float:
    return float(np.sum(regression.coefficients**2 * np.exp(-regression.log_variance)) / 2)
