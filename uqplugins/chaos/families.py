"""Orthonormal polynomials in one variable, held as three-term recurrences."""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.solvers.recurrence import recur


@dataclass(frozen=True, eq=False)
class Family:
    """Polynomials with ``P[k + 1] = (a s + b) P[k] + c P[k - 1]`` in ``s = (x - centre) / spread``.

    Row ``k`` of ``recurrence`` holds ``(a, b, c)``, and ``P[0] = 1``.
    """

    centre: float
    spread: float
    recurrence: Floats

    @property
    def degree(self) -> int:
        """The highest degree available."""
        return len(self.recurrence)

    def values(self, x: Floats, degree: int) -> Floats:
        """Return the polynomials up to ``degree`` at ``x``, one a row."""
        if degree > self.degree:
            raise ValueError(f"This family stops at degree {self.degree}, short of {degree}.")
        table, steps = (
            np.empty((degree + 1, len(x))),
            np.ascontiguousarray(self.recurrence[:degree]),
        )
        recur(steps.reshape(degree, 3), (x - self.centre) / self.spread, table)
        return table

    def slopes(self, x: Floats, degree: int) -> Floats:
        """Return the derivatives of `values`."""
        values, slopes = self.values(x, degree), np.zeros((degree + 1, len(x)))
        for k, (a, b, c) in enumerate(self.recurrence[:degree]):
            factor = a * (x - self.centre) / self.spread + b
            slopes[k + 1] = a * values[k] / self.spread + factor * slopes[k] + c * slopes[k - 1]
        return slopes

    def truncated(self, degree: int) -> "Family":
        """Return the family without the polynomials above ``degree``."""
        return Family(self.centre, self.spread, self.recurrence[:degree])


def from_monic(centre: float, spread: float, shifts: Floats, norms: Floats) -> Family:
    """Normalise ``p[k + 1] = (s - shifts[k]) p[k] - norms[k] p[k - 1]``; one degree is spent."""
    roots = np.sqrt(np.r_[0.0, norms[1:]])
    rows = np.column_stack([np.ones(len(shifts) - 1), -shifts[:-1], -roots[:-1]])
    return Family(centre, spread, rows / roots[1:, None])


def hermite(degree: int) -> Family:
    """Return the family of the standard normal law."""
    return from_monic(0.0, 1.0, np.zeros(degree + 1), np.arange(degree + 1.0))


def stieltjes(nodes: Floats, weights: Floats, degree: int) -> Family:
    """Return the family of a discrete law, to the highest degree that it tells apart."""
    weights = weights / weights.sum()
    centre = float(weights @ nodes)
    if np.ptp(nodes) == 0:
        return Family(centre, 1.0, np.empty((0, 3)))
    spread = float(np.sqrt(weights @ (nodes - centre) ** 2))
    s = (nodes - centre) / spread
    rows, previous, current, previous_norm = [], np.zeros(len(s)), np.ones(len(s)), 0.0
    for _ in range(degree):
        shift = weights @ (s * current**2)
        following = (s - shift) * current - previous_norm * previous
        norm = np.sqrt(weights @ following**2)
        if norm < 1e-6:
            break
        rows.append((1 / norm, -shift / norm, -previous_norm / norm))
        previous, current, previous_norm = current, following / norm, norm
    return Family(centre, spread, np.array(rows).reshape(-1, 3))
