"""Inputs that are the quantiles of their marginals, at the values of a copula.

An *atom* of a discrete input stands for a whole range of the copula's coordinate. To hold the input
is to hold that range, and no more: the coordinate must be drawn anew within it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats
from uqplugins.inputs.conditioning.blocks import Block, Part
from uqplugins.inputs.host import strictly_inside
from uqplugins.inputs.marginals import Marginal

_MOST_TRIALS = 80  # An atom of probability p takes about 2 log(1 / p).
_MOST_DOUBLINGS = 8  # Of the number of sweeps.
# If twice the sweeps move the points less than this much farther, in mean square, then the first
# half left a correlation under 0.15 with the start, and both halves under 0.02.
_SETTLED = 1.15


@dataclass(frozen=True, eq=False)
class WithMarginals(Block):
    """A ``copula``, whose standard normal values go through the ``marginals``."""

    copula: Block
    marginals: Sequence[Marginal]

    def draw(self, scores: Floats) -> Floats:
        return self.copula.draw(scores)

    def noise(self, scores: Floats) -> Floats:
        return self.copula.noise(scores)

    def redraw(self, points: Floats, kept: Bools, noise: Floats) -> Floats:
        return self.copula.redraw(points, kept, noise)

    def values(self, points: Floats) -> Floats:
        return np.column_stack([self._value(j, column) for j, column in enumerate(points.T)])

    @property
    def obstacle(self) -> str | None:
        return self.copula.obstacle

    @property
    def known_marginals(self) -> Sequence[Marginal]:
        return self.marginals

    def with_same_values(self, points: Floats, kept: Bools, rng: np.random.Generator) -> Floats:
        """One kept atom is drawn exactly; several by Gibbs' sweeps, until they settle."""
        with_atoms = [j for j in self._with_atoms if kept[j]]
        if not with_atoms:
            return points
        moved = self._swept(points, kept, with_atoms, rng)
        if len(with_atoms) == 1:
            return moved

        def distance() -> float:
            steps = self.copula.values(moved) - self.copula.values(points)
            return float(np.mean(steps**2))

        for doublings in range(_MOST_DOUBLINGS):
            before = distance()
            for _ in range(2**doublings):
                moved = self._swept(moved, kept, with_atoms, rng)
            if distance() <= _SETTLED * before:
                break
        return moved

    @cached_property
    def _with_atoms(self) -> list[int]:
        return [j for j, marginal in enumerate(self.marginals) if marginal.has_atoms]

    def _swept(
        self, points: Floats, kept: Bools, columns: list[int], rng: np.random.Generator
    ) -> Floats:
        """Draw each of these columns in turn within its atom, given the other kept ones."""
        points = points.copy()
        for column in columns:
            others = kept & (np.arange(len(kept)) != column)
            points[:, column] = self._within_atom(points, others, column, rng)
        return points

    def _within_atom(
        self, points: Floats, given: Bools, column: int, rng: np.random.Generator
    ) -> Floats:
        """Try conditional levels until one gives the same value (Neal's shrinking slice, 2003).

        The atom is an interval of levels. A miss shows on which side it lies, and shrinks the range
        of the next trial. The first hit is uniform on the interval.
        """
        drawn = points[:, column].copy()
        wanted = self._value(column, drawn)
        low = np.zeros(len(points))
        high = np.ones(len(points))
        rows = np.arange(len(points))
        for _ in range(_MOST_TRIALS):
            levels = rng.uniform(low[rows], high[rows])
            scores = special.ndtri(strictly_inside(levels))
            trials = self.copula.one_given(points[rows], given, column, scores)
            sides = np.sign(self._value(column, trials) - wanted[rows])
            drawn[rows[sides == 0]] = trials[sides == 0]
            low[rows[sides < 0]] = levels[sides < 0]
            high[rows[sides > 0]] = levels[sides > 0]
            rows = rows[sides != 0]
            if len(rows) == 0:
                break
        return drawn

    def _value(self, column: int, coordinates: Floats) -> Floats:
        return self.marginals[column].from_score(self.copula.values(coordinates))


def joined(copula_parts: Sequence[Part], marginals: Sequence[Marginal]) -> list[Part]:
    """Give each block of a copula its inputs' marginals."""
    return [
        Part(positions, WithMarginals(copula, [marginals[j] for j in positions]))
        for positions, copula in copula_parts
    ]
