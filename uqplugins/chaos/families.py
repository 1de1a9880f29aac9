"""Orthonormal polynomials in one variable, held as three-term recurrences."""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.recurrence import fill_polynomials

_LEAST_NORM = 1e-6  # A polynomial that is smaller on the nodes is mostly rounding.


@dataclass(frozen=True, eq=False)
class Family:
    """Polynomials with ``P[k + 1] = (a s + b) P[k] + c P[k - 1]`` in ``s = (x - centre) / spread``.

    Row ``k`` of ``recurrence`` holds ``(a, b, c)``. It starts from ``P[-1] = 0`` and ``P[0] = 1``.
    """

    centre: float
    spread: float
    recurrence: Floats

    @property
    def degree(self) -> int:
        """The highest degree available."""
        return len(self.recurrence)

    def values(self, x: Floats, degree: int) -> Floats:
        """Return the polynomials up to ``degree`` at ``x``, with shape (degree + 1, len(x))."""
        if degree > self.degree:
            raise ValueError(f"This family stops at degree {self.degree}, short of {degree}.")
        steps = np.ascontiguousarray(self.recurrence[:degree])
        steps = steps.reshape(degree, 3)  # The compiled loop below checks no shapes.
        table = np.empty((degree + 1, len(x)))
        fill_polynomials(steps, (x - self.centre) / self.spread, table)
        return table

    def slopes(self, x: Floats, degree: int) -> Floats:
        """Return the derivatives of `values` in ``x``, by differentiating the recurrence:

        ``P'[k + 1] = a P[k] / spread + (a s + b) P'[k] + c P'[k - 1]``.
        """
        values = self.values(x, degree)
        slopes = np.zeros((degree + 1, len(x)))
        for k, (a, b, c) in enumerate(self.recurrence[:degree]):
            factor = a * (x - self.centre) / self.spread + b
            previous = slopes[k - 1] if k > 0 else 0.0
            slopes[k + 1] = a * values[k] / self.spread + factor * slopes[k] + c * previous
        return slopes

    def truncated(self, degree: int) -> "Family":
        """Return the family without the polynomials above ``degree``."""
        return Family(self.centre, self.spread, self.recurrence[:degree])


def from_monic(centre: float, spread: float, shifts: Floats, norms: Floats) -> Family:
    """Normalise the monic polynomials ``p[k + 1] = (s - shifts[k]) p[k] - norms[k] p[k - 1]``.

    ``norms[k]`` is ``E[p[k]²] / E[p[k - 1]²]``. With ``r = sqrt(norms)``, the orthonormal ones have
    ``r[k + 1] P[k + 1] = (s - shifts[k]) P[k] - r[k] P[k - 1]``. Each degree needs the next norm,
    so n shifts and norms give a family of degree n - 1. ``norms[0]`` is not used.
    """
    roots = np.sqrt(np.r_[0.0, norms[1:]])
    numerators = np.column_stack([np.ones(len(shifts) - 1), -shifts[:-1], -roots[:-1]])
    return Family(centre, spread, numerators / roots[1:, None])


def hermite(degree: int) -> Family:
    """Return the family of the standard normal law, from ``p[k + 1] = x p[k] - k p[k - 1]``."""
    shifts = np.zeros(degree + 1)
    norms = np.arange(degree + 1.0)
    return from_monic(centre=0.0, spread=1.0, shifts=shifts, norms=norms)


def stieltjes(nodes: Floats, weights: Floats, degree: int) -> Family:
    """Return the family of the law that puts ``weights`` on ``nodes``, by Stieltjes' procedure.

    Each polynomial is ``s`` times the last, made orthogonal to the last two, and normalised.
    The family stops short of ``degree`` if the nodes cannot tell a further polynomial from zero.
    """
    weights = weights / weights.sum()
    centre = float(weights @ nodes)
    if np.ptp(nodes) == 0:
        return Family(centre, spread=1.0, recurrence=np.empty((0, 3)))
    spread = float(np.sqrt(weights @ (nodes - centre) ** 2))
    s = (nodes - centre) / spread
    steps = []
    previous = np.zeros(len(s))
    current = np.ones(len(s))
    previous_norm = 0.0
    for _ in range(degree):
        shift = weights @ (s * current**2)
        following = (s - shift) * current - previous_norm * previous
        norm = np.sqrt(weights @ following**2)
        if norm < _LEAST_NORM:
            break
        steps.append((1 / norm, -shift / norm, -previous_norm / norm))
        previous = current
        current = following / norm
        previous_norm = norm
    return Family(centre, spread, np.array(steps).reshape(-1, 3))
