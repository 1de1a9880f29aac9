"""Linear combinations of a basis.

A basis is a list of functions of the inputs, its *terms*, and each combination of them is a *sum*.
In a *chaos*, a term is a product of orthonormal polynomials, one from each variable's *family*.
Its *input map* takes the inputs to those variables.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis, ChaosBasis, DampedBasis
from uqplugins.chunking import chunks

_ROWS_AT_ONCE = 4096  # Bounds the memory that the terms' values take.


@dataclass(frozen=True, eq=False)
class Expansion:
    """A linear combination of a basis, or one for each column of ``coefficients``."""

    basis: Basis
    coefficients: Floats  # (terms,) or (terms, sums)

    def __call__(self, X: Floats) -> Floats:
        """Return the values at ``X`` (rows, inputs), with shape (rows,) or (rows, sums)."""
        parts = [
            self.basis.combine(X[rows], self.coefficients) for rows in chunks(len(X), _ROWS_AT_ONCE)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def gradient(self, X: Floats) -> Floats:
        """Return the derivatives, with shape (rows, inputs) or (rows, inputs, sums)."""
        slopes = np.moveaxis(self.basis.slopes(X), -1, 0)  # (rows, inputs, terms)
        return slopes @ self.coefficients

    def describe(self, names: Sequence[str], most: int = 6) -> str:
        """Count the terms, and name the ``most`` that have the largest coefficients."""
        sizes = np.abs(self.coefficients).reshape(len(self.basis), -1).max(axis=1)
        labels = self.basis.labels(names)
        shown = [labels[term] for term in np.argsort(-sizes, kind="stable")[:most]]
        if len(labels) > most:
            shown.append("...")
        noun = "term" if len(labels) == 1 else "terms"
        if isinstance(self.basis, DampedBasis):  # Its terms give way to simple ones there.
            noun += ", damped where runs are thin"
        return f"{len(labels)} {noun}: {', '.join(shown)}"


class JointExpansions:
    """Several expansions of one sum each, evaluated in one pass if they share their polynomials.

    Expansions on equal families must also have equal input maps: that is not checked.
    """

    def __init__(self, *expansions: Expansion) -> None:
        self.expansions = expansions
        self.merged = _merge(expansions)

    def __call__(self, X: Floats) -> list[Floats]:
        """Return each expansion's values at ``X``."""
        if self.merged is None:
            return [expansion(X) for expansion in self.expansions]
        return list(self.merged(X).T)


def _merge(expansions: Sequence[Expansion]) -> Expansion | None:
    """Return one expansion on the union of the terms, with a column for each of ``expansions``.

    Return None unless they are all chaos expansions on the same families.
    """
    bases = [each.basis for each in expansions if isinstance(each.basis, ChaosBasis)]
    if len(bases) < len(expansions) or len({_families_key(basis) for basis in bases}) != 1:
        return None
    all_indices = np.concatenate([basis.indices for basis in bases])
    all_coefficients = np.concatenate([each.coefficients for each in expansions])
    union, row_of_term = np.unique(all_indices, axis=0, return_inverse=True)
    column_of_term = np.repeat(np.arange(len(bases)), [len(basis) for basis in bases])
    coefficients = np.zeros((len(union), len(bases)))
    coefficients[row_of_term.ravel(), column_of_term] = all_coefficients
    return Expansion(replace(bases[0], indices=union), coefficients)


def _families_key(basis: ChaosBasis) -> tuple[tuple[float, float, bytes], ...]:
    """Return a value that is equal for bases of equal families.

    A family is fixed by its three-term recurrence, in the variable ``(x - centre) / spread``.
    """
    return tuple(
        (family.centre, family.spread, family.recurrence.tobytes()) for family in basis.families
    )
