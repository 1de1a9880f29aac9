"""The ways to split a variance among *players*, which are inputs or groups of them.

A *coalition* is a set of players. It *explains* the share ``Var E[g | its inputs] / Var g`` of a
quantity g. A split asks for the values of g on one sample for each of its coalitions, and turns
their contrasts into one flat array of *indices*. A polynomial's terms give these exactly.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.inputs.scores import normal_points
from uqplugins.studies.sensitivity.coefficients import TermShares
from uqplugins.studies.sensitivity.contrasts import Contrasts, PlainContrasts

_ROWS_AN_ORDERING = 16  # They share the cost of its conditional laws,
_LEAST_ORDERINGS = 64  # unless that would leave fewer orderings than this.


@dataclass(frozen=True)
class Split(ABC):
    """A way to split a variance among so many ``players``."""

    players: int

    @property
    @abstractmethod
    def method(self) -> str:
        """How it samples, in a summary's words."""

    @property
    @abstractmethod
    def cost(self) -> int:
        """About how many evaluations of the quantity each row of a design takes."""

    @abstractmethod
    def coalitions(self, rows: int, rng: np.random.Generator) -> Bools:
        """Return those of each sample, as (samples, m, players); m of them share its rows."""

    @abstractmethod
    def from_samples(self, contrasts: Contrasts, coalitions: Bools) -> Floats:
        """Estimate the indices."""

    @abstractmethod
    def from_terms(self, terms: TermShares) -> Floats:
        """Return the exact indices of an expansion."""

    def of_constant(self) -> Floats:
        """Return the indices of a quantity that has no term: they are zero."""
        return self.from_terms(TermShares(np.empty((0, self.players), bool), np.empty(0), 0.0))


class Places(NamedTuple):
    """Where each kind of Sobol' index lies in the flat array."""

    closed: slice
    total: slice
    second: slice


@dataclass(frozen=True)
class SobolSplit(Split):
    """The closed indices, then the total ones, and then perhaps those of the second order.

    A player's closed index is the share that it explains, and its total index the share that all
    the others leave. A pair's index is what it explains less its members' closed indices.
    """

    are_independent: bool
    is_rare: bool = False
    with_totals: bool = True  # If not, they are NaN.
    with_pairs: bool = False

    @property
    def method(self) -> str:
        return "by Saltelli's method" if self.are_independent else "by conditional draws"

    @property
    def cost(self) -> int:
        return self.players + 2 + len(self.pairs)

    @property
    def places(self) -> Places:
        """Those of its indices."""
        players = self.players
        return Places(slice(players), slice(players, 2 * players), slice(2 * players, None))

    @property
    def pairs(self) -> Bools:
        """The pairs that have an index, as (pairs, players), in the order of `np.triu_indices`."""
        alone = np.eye(self.players, dtype=bool)
        if not self.with_pairs:
            return alone[:0]
        one, other = np.triu_indices(self.players, k=1)
        return alone[one] | alone[other]

    def coalitions(self, rows: int, rng: np.random.Generator) -> Bools:
        alone = np.eye(self.players, dtype=bool)
        if self._can_swap and not self.with_pairs:
            return ~alone[:, None]
        return np.concatenate([~alone, alone, self.pairs])[:, None]

    def from_samples(self, contrasts: Contrasts, coalitions: Bools) -> Floats:
        on_others, on_own, on_pairs = np.split(contrasts.between, [self.players, 2 * self.players])
        total = contrasts.unexplained_by_row(on_others).sum(axis=1)
        if self._can_swap:
            assert isinstance(contrasts, PlainContrasts)
            closed = contrasts.explained_by_others(on_others)
        else:
            closed = contrasts.explained(on_own)
        second = np.empty(0)
        if self.with_pairs:  # Like estimates of all three, so that their errors cancel.
            second = contrasts.explained(on_pairs) - self.pairs @ contrasts.explained(on_own)
        return self._in_a_row(closed, total, second)

    def from_terms(self, terms: TermShares) -> Floats:
        """A total index has every term of its player; the others, those of just their players."""
        orders = terms.involves.sum(axis=1)
        total = terms.shares @ terms.involves
        first = (terms.shares * (orders == 1)) @ terms.involves
        is_of_pair = terms.involves.astype(int) @ self.pairs.T == 2
        second = (terms.shares * (orders == 2)) @ is_of_pair
        return self._in_a_row(first, total, second)

    @property
    def _can_swap(self) -> bool:
        """Whether the samples of the total indices give the closed ones too."""
        return self.are_independent and not self.is_rare

    def _in_a_row(self, closed: Floats, total: Floats, second: Floats) -> Floats:
        return np.r_[closed, total if self.with_totals else np.full(self.players, np.nan), second]


class ShapleySplit(Split):
    """A player's effect is the share that it explains beyond those before it, in a random order."""

    def from_terms(self, terms: TermShares) -> Floats:
        """Each term is divided equally among its players (Owen, 2014)."""
        return (terms.shares / terms.involves.sum(axis=1)) @ terms.involves

    def from_samples(self, contrasts: Contrasts, coalitions: Bools) -> Floats:
        # No player is kept in B, and all are in A.
        on_kept = np.vstack([contrasts.B, contrasts.between, contrasts.A])
        nobody = np.zeros((1, *coalitions.shape[1:]), dtype=bool)
        with_ends = np.concatenate([nobody, coalitions, ~nobody])
        gains = self._gains(contrasts.unexplained_by_row(on_kept), with_ends)
        return gains / gains.sum()

    @abstractmethod
    def _gains(self, unexplained: Floats, coalitions: Bools) -> Floats:
        """Average what each player takes off the ``unexplained`` terms (samples, rows)."""


class EverySubset(ShapleySplit):
    """Of d players, i follows a given set of k others with the chance ``1 / (d C(d - 1, k))``."""

    @property
    def method(self) -> str:
        return "from every subset"

    @property
    def cost(self) -> int:
        return 2**self.players

    def coalitions(self, rows: int, rng: np.random.Generator) -> Bools:
        """Player i is in the coalition whose number has the binary digit i set."""
        numbers = np.arange(1, 2**self.players - 1)
        return (numbers[:, None, None] >> np.arange(self.players)) % 2 == 1

    def _gains(self, unexplained: Floats, coalitions: Bools) -> Floats:
        left = unexplained.sum(axis=1)
        members = coalitions[:, 0]
        ways = np.array([self.players * comb(self.players - 1, k) for k in range(self.players)])
        gains = np.empty(self.players)
        for player in range(self.players):
            before = np.flatnonzero(~members[:, player])
            after = before + 2**player
            gains[player] = np.sum((left[before] - left[after]) / ways[members[before].sum(axis=1)])
        return gains


class RandomOrderings(ShapleySplit):
    """Each row has an ordering, and sample k keeps its first k players (Song and others, 2016)."""

    @property
    def method(self) -> str:
        return "from random orderings"

    @property
    def cost(self) -> int:
        return self.players + 1

    def coalitions(self, rows: int, rng: np.random.Generator) -> Bools:
        """Evenly spread times of arrival, and their reverses, give each player all places alike."""
        orderings = max(rows // _ROWS_AN_ORDERING, min(rows, _LEAST_ORDERINGS))
        arrivals = normal_points(orderings // 2, self.players, rng)
        # Two Sobol' sequences in step would be dependent: these, and the design's.
        arrivals = rng.permutation(np.concatenate([arrivals, -arrivals]))
        places = np.argsort(np.argsort(arrivals, axis=1), axis=1)
        return places < np.arange(1, self.players)[:, None, None]

    def _gains(self, unexplained: Floats, coalitions: Bools) -> Floats:
        samples, orderings, _ = coalitions.shape
        left = unexplained.reshape(samples, orderings, -1).sum(axis=2)
        steps = left[:-1] - left[1:]
        places = np.sum(~coalitions[1:], axis=0)  # (orderings, players)
        return np.take_along_axis(steps.T, places, axis=1).sum(axis=0)
