"""The interface that every basis shares."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.checks import check_memory
from uqplugins.chunking import chunks


class Basis(ABC):
    """A list of functions of the inputs, its terms. ``X`` has the shape (rows, inputs)."""

    @abstractmethod
    def __len__(self) -> int:
        """Return the number of terms."""

    @abstractmethod
    def columns(self, X: Floats) -> Floats:
        """Return the terms at the rows of ``X``, with shape (terms, rows)."""

    @abstractmethod
    def select(self, terms: Ints) -> Self:
        """Return the basis of the terms at these positions."""

    @abstractmethod
    def labels(self, names: Sequence[str]) -> list[str]:
        """Name each term, given the inputs' names."""

    def slopes(self, X: Floats) -> Floats:
        """Return the derivatives of `columns`, with shape (inputs, terms, rows).

        A basis that does not know them raises NotImplementedError.
        """
        raise NotImplementedError

    def combine(self, X: Floats, coefficients: Floats) -> Floats:
        """Return ``matrix(X) @ coefficients``, for coefficients (terms,) or (terms, sums).

        Each column of coefficients gives one *sum*, a linear combination of the terms.
        """
        return self.columns(X).T @ coefficients

    def matrix(self, X: Floats) -> Floats:
        """Return the design matrix, of shape (rows, terms), unless it is too large for memory."""
        check_memory("The basis matrix", len(X), len(self), copies=3)  # Room to work on it too.
        columns = np.empty((len(self), len(X)))
        for rows in chunks(len(X)):
            columns[:, rows] = self.columns(X[rows])
        return columns.T
