"""Linear combinations of a basis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis, ChaosBasis
from uqplugins.chunking import chunks


@dataclass(frozen=True, eq=False)
class Expansion:
    """A linear combination of a basis; more columns of ``coefficients`` make more of them."""

    basis: Basis
    coefficients: Floats

    def __call__(self, X: Floats) -> Floats:
        parts = [self.basis.combine(X[rows], self.coefficients) for rows in chunks(len(X), 4096)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def gradient(self, X: Floats) -> Floats:
        """Return the derivatives, with shape (rows, inputs, ...)."""
        return np.moveaxis(self.basis.slopes(X), -1, 0) @ self.coefficients

    def describe(self, names: Sequence[str], most: int = 6) -> str:
        """List the terms, the largest first."""
        sizes = np.abs(self.coefficients).reshape(len(self.basis), -1).max(axis=1)
        labels = np.array(self.basis.labels(names))[np.argsort(-sizes, kind="stable")]
        count = f"{len(labels)} term{'s' * (len(labels) != 1)}"
        return f"{count}: {', '.join(labels[:most])}{', ...' * (len(labels) > most)}"


class JointExpansions:
    """Several expansions, evaluated in one pass if they are on the same families."""

    def __init__(self, *expansions: Expansion) -> None:
        self.expansions, self.merged = expansions, None
        bases = [e.basis for e in expansions if isinstance(e.basis, ChaosBasis)]
        keys = {
            tuple((f.centre, f.spread, f.recurrence.tobytes()) for f in b.families) for b in bases
        }
        if len(bases) == len(expansions) and len(keys) == 1:
            indices, rows = np.unique(
                np.concatenate([b.indices for b in bases]), axis=0, return_inverse=True
            )
            table = np.zeros((len(indices), len(bases)))
            owners = np.repeat(np.arange(len(bases)), list(map(len, bases)))
            table[rows.ravel(), owners] = np.concatenate([e.coefficients for e in expansions])
            self.merged = Expansion(replace(bases[0], indices=indices), table)

    def __call__(self, X: Floats) -> list[Floats]:
        return [e(X) for e in self.expansions] if self.merged is None else list(self.merged(X).T)
