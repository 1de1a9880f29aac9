"""Bases that are built on another basis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases.basis import Basis


@dataclass(frozen=True, eq=False)
class RotatedBasis(Basis):
    """The terms ``rotation @ (1, terms of base)``, which can make a user's basis orthonormal."""

    base: Basis
    rotation: Floats  # (terms, 1 + terms of base)

    def __len__(self) -> int:
        return len(self.rotation)

    def columns(self, X: Floats) -> Floats:
        """Return the terms at the rows of ``X``, with shape (terms, rows)."""
        return self.rotation[:, :1] + self.rotation[:, 1:] @ self.base.columns(X)

    def slopes(self, X: Floats) -> Floats:
        """Return the terms' derivatives, with shape (inputs, terms, rows)."""
        return self.rotation[:, 1:] @ self.base.slopes(X)

    def select(self, terms: Ints) -> Self:
        """Return the basis of the terms at these positions."""
        return replace(self, rotation=self.rotation[terms])

    def labels(self, names: Sequence[str]) -> list[str]:
        """Name each term by the last one that it combines, which Gram-Schmidt's method adds."""
        labels = ["1", *self.base.labels(names)]
        return [labels[np.flatnonzero(row)[-1]] for row in self.rotation]


@dataclass(frozen=True, eq=False)
class ExtendedBasis(Basis):
    """A basis of the first inputs, then a linear term ``(x - centre) / spread`` for each other.

    It lets a user's basis serve where several outputs are modelled in turn, each given the inputs
    and the outputs before it. Those outputs are the further inputs.
    """

    base: Basis
    centres: Floats  # (further inputs,)
    spreads: Floats  # (further inputs,)
    terms: Ints  # The positions that are kept, among the base's terms and then the linear ones.

    def __len__(self) -> int:
        return len(self.terms)

    def columns(self, X: Floats) -> Floats:
        """Return the terms at the rows of ``X``, with shape (terms, rows)."""
        further = len(self.centres)
        base_terms = self.base.columns(X[:, :-further])
        linear_terms = (X[:, -further:] - self.centres) / self.spreads
        return np.r_[base_terms, linear_terms.T][self.terms]

    def select(self, terms: Ints) -> Self:
        """Return the basis of the terms at these positions."""
        return replace(self, terms=self.terms[terms])

    def labels(self, names: Sequence[str]) -> list[str]:
        further = len(self.centres)
        labels = [*self.base.labels(names[:-further]), *names[-further:]]
        return [labels[term] for term in self.terms]
