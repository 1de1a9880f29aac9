"""Maximum likelihood for generalized lambda laws whose parameters are linear models.

The law has the location λ1, the inverse scale λ2, and the shapes λ3 and λ4 of its two tails. Its
quantile at the level u is λ1 + ((u^λ3 - 1) / λ3 - ((1 - u)^λ4 - 1) / λ4) / λ2.

Each of the four parameters θ = (λ1, log λ2, λ3, λ4) is ``h(c @ columns)`` at each run, with its own
link h, coefficients c and columns. The log likelihood is Σ w ℓ(θ), over runs with weights w and
log densities ℓ. With X_i the columns of parameter i, and ℓ_i the derivative of ℓ in it,

    gradient in c_i = X_i (w ℓ_i h_i'),
    Hessian in c_i and c_j = X_i diag(w (ℓ_ij h_i' h_j' + [i = j] ℓ_i h_i'')) X_jᵀ.

``edge`` sets a barrier, which takes log(1 + edge / u) + log(1 + edge / (1 - u)) off the ℓ of a run
whose output is the quantile at u, and so keeps the ends of the support away from the runs.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats
from uqplugins.solvers.lambda_law.derivatives import PARAMETER_COUNT, LogDensities, log_densities
from uqplugins.solvers.lambda_law.trust_region import Evaluation, GaussianPrior, maximise_posterior
from uqplugins.solvers.triangles import inverse_triangle
from uqplugins.solvers.weighted_products import weighted_products

# A link returns its value and its first two derivatives, in the order of `LinkValues`.
Link = Callable[[Floats], tuple[Floats, Floats | float, Floats | float]]
NORMAL_SHAPE = 0.135  # The shapes at which the law is closest to a normal one.

_NEGLIGIBLE_GAIN = 1e-3  # In log likelihood: not worth another step.
_FREE_STEPS = 40  # A search that needs more is taken to be stuck at the support's edge.
_BARRIER_PATH = (1.0, 1e-2, 1e-4, 1e-6)  # Values of ``edge``, in units of 1 / runs.
_LARGEST_INFORMATION = 1e100  # Beyond it a run is so near an edge that products would overflow.
_SUPPORT_SHARE = 0.9  # Of the way to the support's edge, at which a start may put a run.

# Rough values of one run's Fisher information about each parameter, near the normal shape and at
# λ2 = 1. They only shape the trust region.
_TYPICAL_INFORMATION = (0.5, 2.0, 10.0, 10.0)
_RELATIVE_RIDGE = 1e-10  # These two let collinear columns, and columns of zeros, be factorised.
_ABSOLUTE_RIDGE = 1e-100


class LinkValues(NamedTuple):
    """A link h at each run's predictor: h, h' and h''."""

    value: Floats
    slope: Floats | float
    curvature: Floats | float


def identity(predictor: Floats) -> LinkValues:
    """The link of a parameter that equals its linear predictor."""
    return LinkValues(predictor, slope=1.0, curvature=0.0)


class Block(NamedTuple):
    """One parameter, as ``link(coefficients @ columns)``, and its coefficients' Gaussian prior."""

    columns: Floats  # (terms, runs)
    precisions: Floats | float = 0.0  # One over the prior's variances; zero for no prior.
    link: Link = identity
    centres: Floats | float = 0.0  # The prior's means.

    def at(self, coefficients: Floats) -> LinkValues:
        """Return the parameter at each run, with the derivatives of its link."""
        return LinkValues(*self.link(coefficients @ self.columns))


class Optimum(NamedTuple):
    """Where a search ended."""

    coefficients: list[Floats]  # Of each block.
    converged: bool
    log_posterior: float  # The log likelihood, with the barrier and the priors.
    gradient: Floats  # Of the log likelihood with the barrier, without the priors.
    information: Floats  # Minus its Hessian.
    # What a search from here under other priors would first compute; None after a fading barrier.
    evaluation: Evaluation | None = None


class LambdaLikelihood:
    """The weighted log likelihood of outputs ``y``, given a `Block` for each parameter.

    A *point* is the blocks' coefficients end to end, and ``slices`` picks out each block's own.
    """

    def __init__(self, y: Floats, weights: Floats, blocks: Sequence[Block]) -> None:
        self.y = np.array(y)  # A contiguous, writable copy: any other layout would compile anew.
        self.weights = weights
        self.blocks = blocks
        ends = np.cumsum([0, *(len(block.columns) for block in blocks)])
        self.slices = [slice(first, last) for first, last in pairwise(ends)]
        precisions = [np.broadcast_to(block.precisions, len(block.columns)) for block in blocks]
        centres = [np.broadcast_to(block.centres, len(block.columns)) for block in blocks]
        self.prior = GaussianPrior(np.concatenate(precisions), np.concatenate(centres))

    def parameters(self, coefficients: Sequence[Floats]) -> Floats:
        """Return θ at each run, of shape (runs, 4), given each block's ``coefficients``."""
        return np.column_stack([link.value for link in self._links(coefficients)])

    def evaluate(self, point: Floats, edge: float) -> Evaluation:
        """Return the log likelihood, its gradient and minus its Hessian.

        The value is -inf if a run is off the support, or so near its edge that products overflow.
        """
        links = self._links(self._split(point))
        parameters = np.column_stack([link.value for link in links])
        densities = log_densities(self.y, parameters, edge)
        value = float(self.weights @ densities.values)
        if np.isfinite(value):
            with np.errstate(over="ignore", invalid="ignore"):
                gradient = self._gradient(densities, links)
                information = self._information(densities, links)
            if np.abs(information).max() < _LARGEST_INFORMATION:
                return Evaluation(value, gradient, information)
        # The optimiser will reject this point, but it needs finite derivatives to get that far.
        return Evaluation(-np.inf, np.zeros(len(point)), np.eye(len(point)))

    def maximise(
        self,
        start: Sequence[Floats],
        edge: float,
        steps: int = 100,
        tolerance: float = _NEGLIGIBLE_GAIN,
        at_start: Evaluation | None = None,
    ) -> Optimum:
        """Maximise the likelihood times the priors, by up to ``steps`` trust-region Newton steps.

        ``start`` has each block's coefficients, and its laws' supports must hold every run. The
        search ends when another step would gain less than ``tolerance`` in the logarithm.
        """
        found = maximise_posterior(
            lambda point: self.evaluate(point, edge),
            self.prior,
            start=np.concatenate(start),
            preconditioner=self._preconditioner(start),
            steps=steps,
            tolerance=tolerance,
            at_start=at_start,
        )
        return Optimum(
            coefficients=self._split(found.point),
            converged=found.converged,
            log_posterior=found.log_posterior,
            gradient=found.likelihood.gradient,
            information=found.likelihood.information,
            evaluation=found.likelihood,
        )

    def maximise_within_support(
        self, start: Sequence[Floats], edge: float = 0.0, at_start: Evaluation | None = None
    ) -> Optimum:
        """Maximise freely; if the support's edge stops the search, follow a fading barrier.

        With a shape above one the density stays positive at the edge, and the optimum has runs
        on it. An interior-point path then takes the place of Zhu and Sudret's CMA-ES.
        """
        optimum = self.maximise(start, edge, steps=_FREE_STEPS, at_start=at_start)
        if optimum.converged:
            return optimum
        for strength in _BARRIER_PATH:
            # A run of tiny weight has a weak barrier but still bounds the support. So no weight
            # starts below the mean, and that floor fades too.
            weights = np.maximum(self.weights, strength * self.weights.mean())
            eased = LambdaLikelihood(self.y, weights, self.blocks)
            optimum = eased.maximise(start, max(strength / len(self.y), edge))
            start = optimum.coefficients
        return optimum._replace(evaluation=None)

    def _split(self, point: Floats) -> list[Floats]:
        return [point[own] for own in self.slices]

    def _links(self, coefficients: Sequence[Floats]) -> list[LinkValues]:
        return [block.at(own) for block, own in zip(self.blocks, coefficients, strict=True)]

    def _gradient(self, densities: LogDensities, links: list[LinkValues]) -> Floats:
        parts = [
            block.columns @ (self.weights * densities.gradients[:, i] * links[i].slope)
            for i, block in enumerate(self.blocks)
        ]
        return np.concatenate(parts)

    def _information(self, densities: LogDensities, links: list[LinkValues]) -> Floats:
        size = self.slices[-1].stop
        information = np.empty((size, size))
        for i in range(PARAMETER_COUNT):
            for j in range(i, PARAMETER_COUNT):
                curvature = densities.hessians[:, i, j] * links[i].slope * links[j].slope
                if i == j:
                    curvature += densities.gradients[:, i] * links[i].curvature
                part = weighted_products(
                    self.blocks[i].columns, self.blocks[j].columns, -self.weights * curvature
                )
                information[self.slices[i], self.slices[j]] = part
                information[self.slices[j], self.slices[i]] = part.T
        return information

    def _preconditioner(self, start: Sequence[Floats]) -> Floats:
        """Return R⁻¹, where RᵀR is a guess at the information, without terms between blocks.

        It maps from coordinates in which a unit step is about one standard error.
        """
        _, log_l2, _, _ = self._links(start)
        # The change of each parameter, in its natural unit, for a unit of its predictor. The
        # location's unit is 1 / λ2. The shapes' links are taken as the identity: they may be flat.
        slopes = (np.exp(log_l2.value), log_l2.slope, 1.0, 1.0)
        inverse_roots = []
        for k, block in enumerate(self.blocks):
            weights = self.weights * _TYPICAL_INFORMATION[k] * slopes[k] ** 2
            information = weighted_products(block.columns, block.columns, weights)
            information += np.diag(self.prior.precisions[self.slices[k]])
            information += np.diag(_RELATIVE_RIDGE * np.diag(information) + _ABSOLUTE_RIDGE)
            inverse_roots.append(inverse_triangle(linalg.cholesky(information, lower=True)).T)
        return linalg.block_diag(*inverse_roots)


def shapes_that_hold(standard: Floats, left: float, right: float) -> tuple[float, float]:
    """Lower λ3 (``left``) and λ4 (``right``), if need be, until the support holds every run.

    ``standard`` has the runs' λ2 (y - λ1). With positive shapes its support is (-1 / λ3, 1 / λ4).
    A search for the maximum needs such a start, where the likelihood is not zero.
    """
    least_extent = 1e-9  # For a side of zero on which there is no run.
    below = np.maximum(-standard.min(), least_extent)
    above = np.maximum(standard.max(), least_extent)
    return min(left, _SUPPORT_SHARE / below), min(right, _SUPPORT_SHARE / above)
