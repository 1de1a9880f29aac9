"""A basis that the user gives as a function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases.basis import Basis
from uqplugins.checks import as_floats


@dataclass(frozen=True, eq=False)
class FunctionBasis(Basis):
    """The columns at the positions ``terms`` of the matrix that ``function(X)`` returns."""

    function: Callable[[Floats], Any]
    terms: Ints

    def __len__(self) -> int:
        return len(self.terms)

    def columns(self, X: Floats) -> Floats:
        """Return the terms at the rows of ``X``, with shape (terms, rows)."""
        return call_basis(self.function, X).T[self.terms]

    def select(self, terms: Ints) -> Self:
        """Return the basis of the terms at these positions."""
        return replace(self, terms=self.terms[terms])

    def labels(self, names: Sequence[str]) -> list[str]:
        return [f"column {term}" for term in self.terms]


def call_basis(function: Callable[[Floats], Any], X: Floats) -> Floats:
    """Return a user's ``function(X)``, checked to be a finite matrix of shape (rows, terms)."""
    result = function(X.copy())  # The function may write to its argument.
    matrix = as_floats(result, "The result of basis")
    if matrix.ndim != 2 or len(matrix) != len(X):
        raise ValueError(
            f"basis must map X of shape {X.shape} to ({len(X)}, terms), but gave {matrix.shape}."
        )
    if not np.isfinite(matrix).all():
        failed_points = X[~np.isfinite(matrix).all(axis=1)]
        raise ValueError(f"basis returned NaN or infinity at x = {failed_points[0]}.")
    return matrix
