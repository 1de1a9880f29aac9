"""Inputs that are the quantiles of their marginals, at the values of a copula.

An *atom* of a discrete input stands for a whole range of the copula's coordinate. To hold the input
is to hold that range, and no more: the coordinate must be drawn anew within it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.errors import ConvergenceWarning, warn
from uqplugins.inputs.conditioning.blocks import Block, Part
from uqplugins.inputs.host import strictly_inside
from uqplugins.inputs.marginals import Marginal

_MOST_TRIALS = 80  # An atom of probability p takes about 2 log(1 / p).
_MOST_ROUNDS = 64  # All the rows need about one round for each combination of atoms.
_MOST_DOUBLINGS = 8  # Of the number of sweeps.
# If twice the sweeps move the points less than this much farther, in mean square, then the first
# half left a correlation under 0.15 with the start, and both halves under 0.02.
_SETTLED = 1.15
_UNMOVED = 1e-10  # A mean square. A singular copula leaves one column no room, given the others.
_TOLERATED_SHARE = 0.05  # Of the rows.
_UNSETTLED = (
    "Some discrete inputs are so strongly dependent that the draws given them did not settle, and "
    "total indices may be too small. Study these inputs as one group."
)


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
        """One kept atom is drawn exactly. So are several, unless their values are rare together."""
        with_atoms = [j for j in self._with_atoms if kept[j]]
        if not with_atoms:
            return points
        if len(with_atoms) == 1:
            return self._swept(points, kept, with_atoms, rng)
        points = points.copy()
        rare = self._redraw_by_rejection(points, kept, with_atoms, rng)
        if len(rare):
            points[rare], is_settled = self._by_gibbs(points[rare], kept, with_atoms, rng)
            if not is_settled and len(rare) > _TOLERATED_SHARE * len(points):
                warn(_UNSETTLED, ConvergenceWarning)
        return points

    @cached_property
    def _with_atoms(self) -> list[int]:
        return [j for j, marginal in enumerate(self.marginals) if marginal.has_atoms]

    def _redraw_by_rejection(
        self, points: Floats, kept: Bools, columns: list[int], rng: np.random.Generator
    ) -> Ints:
        """Give rows, in place, a fresh draw with their atoms; return the rows that got none.

        Each round shares about as many trials among the rows that are left.
        """
        continuous = kept.copy()
        continuous[columns] = False
        wanted = self._values_in(columns, points)
        left = np.arange(len(points))
        for _ in range(_MOST_ROUNDS):
            rows = np.repeat(left, len(points) // len(left))
            noise = self.noise(rng.standard_normal((len(rows), len(kept))))
            trials = self.redraw(points[rows], continuous, noise)
            hits = np.flatnonzero(np.all(self._values_in(columns, trials) == wanted[rows], axis=1))
            served, first_hits = np.unique(rows[hits], return_index=True)
            points[served] = trials[hits[first_hits]]
            left = np.setdiff1d(left, served, assume_unique=True)
            if len(left) == 0:
                break
        return left

    def _by_gibbs(
        self, points: Floats, kept: Bools, columns: list[int], rng: np.random.Generator
    ) -> tuple[Floats, bool]:
        """Double the sweeps until no column moves farther from its start; tell if that came."""
        start = self.copula.values(points)[:, columns]
        moved = self._swept(points, kept, columns, rng)
        after = (self.copula.values(moved)[:, columns] - start) ** 2
        for doublings in range(_MOST_DOUBLINGS):
            before = after
            for _ in range(2**doublings):
                moved = self._swept(moved, kept, columns, rng)
            after = (self.copula.values(moved)[:, columns] - start) ** 2
            gains = after - _SETTLED * before
            if np.all(gains.mean(axis=0) <= gains.std(axis=0) / np.sqrt(len(gains))):
                return moved, bool(np.all(after.mean(axis=0) > _UNMOVED))
        return moved, False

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

    def _values_in(self, columns: list[int], points: Floats) -> Floats:
        return np.column_stack([self._value(j, points[:, j]) for j in columns])

    def _value(self, column: int, coordinates: Floats) -> Floats:
        return self.marginals[column].from_score(self.copula.values(coordinates))


def joined(copula_parts: Sequence[Part], marginals: Sequence[Marginal]) -> list[Part]:
    """Give each block of a copula its inputs' marginals."""
    return [
        Part(positions, WithMarginals(copula, [marginals[j] for j in positions]))
        for positions, copula in copula_parts
    ]
