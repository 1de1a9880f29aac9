"""Maximum likelihood for generalized lambda laws whose parameters are linear models."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats
from uqplugins.progress import tick
from uqplugins.solvers.lambda_law.derivatives import log_densities

Link = Callable[[Floats], tuple[Floats, Floats | float, Floats | float]]
NORMAL_SHAPE = 0.135  # The shapes at which the law is closest to a normal one.
_TYPICAL_INFORMATION = (0.5, 2.0, 10.0, 10.0)  # Of one run about each parameter, near that law.
_ENOUGH = 1e-3  # A gain in log likelihood that is not worth another step.


def identity(predictor: Floats) -> tuple[Floats, float, float]:
    """Return a link's value, and its first two derivatives."""
    return predictor, 1.0, 0.0


class Block(NamedTuple):
    """One of ``l1, log l2, l3, l4``, as ``link(coefficients @ columns)`` with a Gaussian prior."""

    columns: Floats
    precisions: Floats | float = 0.0
    link: Link = identity
    centres: Floats | float = 0.0


class Optimum(NamedTuple):
    """Where a search ended."""

    coefficients: list[Floats]
    converged: bool
    objective: float  # The log likelihood, with the barrier and the priors.
    gradient: Floats  # Of the log likelihood with the barrier, without the priors.
    information: Floats  # Minus its Hessian.


class LambdaLikelihood:
    """The weighted log likelihood of outputs ``y``."""

    def __init__(self, y: Floats, weights: Floats, blocks: Sequence[Block]) -> None:
        self.y, self.weights, self.blocks = np.array(y), weights, blocks
        ends = np.cumsum([0, *(len(block.columns) for block in blocks)])
        self.slices = [slice(*ends[k : k + 2]) for k in range(4)]
        self.precisions = np.concatenate(
            [np.broadcast_to(b.precisions, len(b.columns)) for b in blocks]
        )
        self.centres = np.concatenate([np.broadcast_to(b.centres, len(b.columns)) for b in blocks])

    def parameters(self, coefficients: Sequence[Floats]) -> Floats:
        """Return the four parameters at each run, with shape (n, 4)."""
        pairs = zip(self.blocks, coefficients, strict=True)
        return np.column_stack([block.link(c @ block.columns)[0] for block, c in pairs])

    def evaluate(self, point: Floats, edge: float) -> tuple[float, Floats, Floats]:
        """Return the log likelihood, its gradient and minus its Hessian; -inf off the support."""
        links = [
            b.link(point[s] @ b.columns) for b, s in zip(self.blocks, self.slices, strict=True)
        ]
        values, first, second = log_densities(
            self.y, np.column_stack([link[0] for link in links]), edge
        )
        value, gradient, information = (
            float(self.weights @ values),
            np.zeros(len(point)),
            np.eye(len(point)),
        )
        if not np.isfinite(value):
            return -np.inf, gradient, information
        with np.errstate(over="ignore", invalid="ignore"):
            for i, rows in enumerate(self.slices):
                gradient[rows] = self.blocks[i].columns @ (self.weights * first[:, i] * links[i][1])
                for j, columns in list(enumerate(self.slices))[i:]:
                    curvature = (
                        second[:, i, j] * links[i][1] * links[j][1]
                        + (i == j) * first[:, i] * links[i][2]
                    )
                    part = _weighted_product(
                        self.blocks[i].columns, self.blocks[j].columns, -self.weights * curvature
                    )
                    information[rows, columns], information[columns, rows] = part, part.T
        if not np.abs(information).max() < 1e100:
            return -np.inf, np.zeros(len(point)), np.eye(len(point))
        return value, gradient, information

    def maximise(
        self, start: Sequence[Floats], edge: float, steps: int = 100, enough: float = _ENOUGH
    ) -> Optimum:
        """Climb by trust-region Newton steps, from a ``start`` that holds every run."""
        from scipy.optimize import minimize

        origin, to_point = np.concatenate(start), self._preconditioner(start)
        seen: dict[bytes, tuple[float, Floats, Floats]] = {}

        def at(position: Floats) -> tuple[float, Floats, Floats]:
            if (key := position.tobytes()) not in seen:
                if len(seen) > 3:
                    del seen[min(seen, key=lambda old: seen[old][0])]
                seen[key] = self.evaluate(origin + to_point @ position, edge)
                tick()
            return seen[key]

        def loss(position: Floats) -> tuple[float, Floats]:
            (value, gradient, _), point = at(position), origin + to_point @ position
            pull = self.precisions * (point - self.centres)
            return pull @ (point - self.centres) / 2 - value, (pull - gradient) @ to_point

        def hessian(position: Floats) -> Floats:
            return to_point.T @ (at(position)[2] + np.diag(self.precisions)) @ to_point

        def stop_at_the_top(position: Floats) -> None:
            if _newton_gain(loss(position)[1], hessian(position)) < enough:
                raise StopIteration

        options = {
            "maxiter": steps,
            "initial_trust_radius": 10.0,
            "max_trust_radius": 1e4,
            "gtol": 1e-6,
        }
        with np.errstate(all="ignore"):  # Trial steps may leave the support.
            position = minimize(
                loss,
                np.zeros(len(origin)),
                jac=True,
                hess=hessian,
                method="trust-exact",
                callback=stop_at_the_top,
                options=options,
            ).x
        (objective, slope), point = loss(position), origin + to_point @ position
        converged = objective < np.inf and _newton_gain(slope, hessian(position)) < 10 * enough
        return Optimum(
            [point[s] for s in self.slices], bool(converged), -objective, *at(position)[1:]
        )

    def maximise_within_support(self, start: Sequence[Floats], edge: float = 0.0) -> Optimum:
        """Maximise freely; if the support's edge stops the search, follow a fading barrier.

        With a shape above one the density stays positive at the edge, and the optimum has runs
        on it. An interior-point path then takes the place of Zhu and Sudret's CMA-ES.
        """
        optimum = self.maximise(start, edge, steps=40)
        for fading in () if optimum.converged else (1.0, 1e-2, 1e-4, 1e-6):
            # A run of tiny weight is a hard edge too, so the weights start out even.
            eased = LambdaLikelihood(
                self.y, np.maximum(self.weights, fading * self.weights.mean()), self.blocks
            )
            optimum = eased.maximise(start, max(fading / len(self.y), edge))
            start = optimum.coefficients
        return optimum

    def _preconditioner(self, start: Sequence[Floats]) -> Floats:
        """Return a map from coordinates in which a unit step is about one standard error."""
        l2, roots = np.exp(self.parameters(start)[:, 1]), []
        for k, (block, coefficients) in enumerate(zip(self.blocks, start, strict=True)):
            slope = block.link(coefficients @ block.columns)[1] if k == 1 else l2 if k == 0 else 1.0
            scaled = block.columns * (np.sqrt(self.weights * _TYPICAL_INFORMATION[k]) * slope)
            gram = scaled @ scaled.T + np.diag(self.precisions[self.slices[k]])
            gram += np.diag(1e-10 * np.diag(gram) + 1e-100)
            roots.append(np.linalg.inv(linalg.cholesky(gram)))
        return linalg.block_diag(*roots)


def _weighted_product(left: Floats, right: Floats, weights: Floats) -> Floats:
    """Return ``left @ diag(weights) @ right.T``; a symmetric product takes half the work."""
    if left is not right or len(left) < 32:
        return left @ (right * weights).T
    negative = weights < 0
    rising, falling = (
        left * np.sqrt(weights * ~negative),
        left[:, negative] * np.sqrt(-weights[negative]),
    )
    return rising @ rising.T - falling @ falling.T


def _newton_gain(gradient: Floats, hessian: Floats) -> float:
    """Return what a full Newton step would gain; infinite away from a maximum."""
    factor, failed = linalg.lapack.dpotrf(hessian + 1e-4 * np.eye(len(hessian)))
    return np.inf if failed else float(gradient @ linalg.cho_solve((factor, False), gradient)) / 2


def shapes_that_hold(standard: Floats, left: float, right: float) -> tuple[float, float]:
    """Lower the shapes, if need be, until the support holds ``l2 (y - l1)`` with room to spare."""
    reach = np.maximum([-standard.min(), standard.max()], 1e-9)
    return min(left, 0.9 / reach[0]), min(right, 0.9 / reach[1])
