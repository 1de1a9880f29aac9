"""The step of least ``g·p + pᵀ H p / 2`` within a ball, where ``H`` need not be definite.

It is ``p = -(H + shift I)⁻¹ g``, with the least shift that makes this matrix positive and the step
short enough (Moré and Sorensen, 1983). On the eigenvectors of ``H`` each shift costs a division.
scipy's ``trust-exact`` solves the same problem by loops in Python, which took most of a hard fit.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats

_MOST_ITERATIONS = 50
_LENGTH_TOLERANCE = 1e-6
_LEAST_CURVATURE = 1e-15  # Over the largest one. The eigenvalues have no digits below that.


class Step(NamedTuple):
    """A step, the decrease that the model expects of it, and whether the radius limited it."""

    vector: Floats
    decrease: float
    at_boundary: bool


class QuadraticModel:
    """A loss near one point, from its ``gradient`` g and its ``hessian`` H there."""

    def __init__(self, gradient: Floats, hessian: Floats) -> None:
        self.gradient = gradient
        self.hessian = hessian

    def step_within(self, radius: float) -> Step:
        """Return the best step of at most this length."""
        vector = self._newton_step
        at_boundary = vector is None or not np.linalg.norm(vector) <= radius
        if vector is None or at_boundary:
            vector = self._step_of_length(radius)
        change = self.gradient @ vector + vector @ self.hessian @ vector / 2
        return Step(vector, -float(change), at_boundary)

    def newton_gain(self, ridge: float) -> float:
        """Return ``gᵀ (H + ridge I)⁻¹ g / 2``; infinite unless that matrix is positive definite.

        It is the decrease expected of Newton's step, by which a search judges its convergence.
        """
        solved = _solve_definite(self.hessian + ridge * np.eye(len(self.gradient)), self.gradient)
        return np.inf if solved is None else float(self.gradient @ solved) / 2

    @cached_property
    def _newton_step(self) -> Floats | None:
        return _solve_definite(self.hessian, -self.gradient)

    @cached_property
    def _eigen(self) -> tuple[Floats, Floats]:
        return np.linalg.eigh(self.hessian)

    def _step_of_length(self, radius: float) -> Floats:
        """Raise the shift by Newton's method on ``1 / |p|``, which is nearly linear in it."""
        eigenvalues, axes = self._eigen
        slopes = self.gradient @ axes
        least = _LEAST_CURVATURE * max(np.abs(eigenvalues).max(), 1.0)
        curvatures = eigenvalues - min(eigenvalues[0], 0.0) + least  # Those of H + shift I.
        for _ in range(_MOST_ITERATIONS):
            step = -slopes / curvatures
            length = np.linalg.norm(step)
            if length <= radius * (1 + _LENGTH_TOLERANCE):
                break
            curvatures = curvatures + (length / radius - 1) * length**2 / np.sum(
                step**2 / curvatures
            )

        if eigenvalues[0] < 0:  # Even with no slope along it, the loss falls on the lowest axis.
            unused = max(radius**2 - float(step[1:] @ step[1:]), 0.0)
            step[0] = np.copysign(max(abs(step[0]), np.sqrt(unused)), step[0])
        return axes @ step


def _solve_definite(matrix: Floats, right_side: Floats) -> Floats | None:
    """Return the solution, or None if the matrix is not positive definite."""
    factor, failed = linalg.lapack.dpotrf(matrix, lower=True)
    return None if failed else linalg.cho_solve((factor, True), right_side, check_finite=False)
