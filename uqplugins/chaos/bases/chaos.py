"""The basis of a polynomial chaos.

A variable's *family* is its orthonormal polynomials, and its *table* holds their values, one degree
a row. A term's *factors* are the polynomials that it multiplies. The *kernel* is the compiled loop
`sum_products`, which forms linear combinations of the terms (*sums*) straight from the tables.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases.basis import Basis
from uqplugins.chaos.bases.tensor_products import product_slopes, products
from uqplugins.chaos.families import Family
from uqplugins.chaos.indices import label
from uqplugins.solvers.recurrence import sum_products

_MOST_COMPILED_SUMS = 8  # For more sums at once, a matrix product is faster than the kernel.
_LEAST_FACTORS = 2  # The kernel starts each term from a product of two rows.


class Coordinates(Protocol):
    """An input map: from the inputs to the coordinates, which are the polynomials' variables."""

    def __call__(self, X: Floats) -> Floats:
        """Return the coordinates, with shape (rows, coordinates)."""

    def jacobian(self, X: Floats) -> Floats:
        """Return their derivatives, with shape (rows, coordinates, inputs)."""


class _Factors(NamedTuple):
    """Where each term's factors lie, once the tables of all coordinates are stacked."""

    degrees: list[int]  # The highest degree of each table.
    rows: Ints  # (terms, factors): rows of the stack, padded with row 0, which holds ones.


@dataclass(frozen=True, eq=False)
class ChaosBasis(Basis):
    """Products of orthonormal polynomials, one of each coordinate ``u = input_map(x)``.

    Term ``t`` is the product over ``j`` of the polynomial of ``families[j]`` that has the degree
    ``indices[t, j]``, at ``u[j]``.
    """

    input_map: Coordinates
    families: tuple[Family, ...]
    indices: Ints

    def __len__(self) -> int:
        return len(self.indices)

    def linear(self) -> Self:
        """Return the basis of the constant, then of each coordinate's polynomial of degree 1.

        That is the basis of a plane, whatever the present terms. A coordinate whose family stops at
        degree 0, such as a constant input, has no term.
        """
        dimension = len(self.families)
        constant = np.zeros((1, dimension), dtype=np.int64)
        has_linear_term = [family.degree > 0 for family in self.families]
        linear_terms = np.eye(dimension, dtype=np.int64)[has_linear_term]
        return replace(self, indices=np.r_[constant, linear_terms])

    def tables(self, X: Floats, degrees: Sequence[int]) -> list[Floats]:
        """Return each coordinate's polynomials up to its degree, with shape (degree + 1, rows)."""
        by_coordinate = zip(self.families, self.input_map(X).T, degrees, strict=True)
        return [family.values(u, degree) for family, u, degree in by_coordinate]

    def columns(self, X: Floats) -> Floats:
        """Return the terms at the rows of ``X``, with shape (terms, rows)."""
        degrees = self.indices.max(axis=0, initial=0)
        return products(self.tables(X, degrees), self.indices)

    def combine(self, X: Floats, coefficients: Floats) -> Floats:
        """Return ``columns(X).T @ coefficients``; a few sums are made without that matrix."""
        sum_count = coefficients[:1].size
        if sum_count > _MOST_COMPILED_SUMS:
            return super().combine(X, coefficients)
        factors = self._factors
        by_term = np.array(coefficients, order="C").reshape(len(self), -1)
        stack = np.concatenate(self.tables(X, factors.degrees))
        scratch = np.empty(len(X))
        sums = np.zeros((sum_count, len(X)))
        sum_products(stack, factors.rows, by_term, scratch, sums)
        return sums.T.reshape(len(X), *coefficients.shape[1:])

    @cached_property
    def _factors(self) -> _Factors:
        """The terms' factors, laid out for the kernel. Those of degree 0 are 1, and only pad."""
        degrees = self.indices.max(axis=0, initial=0)
        # The kernel checks no bounds, and the indices may come from a damaged file.
        if self.indices.min(initial=0) < 0 or len(degrees) != len(self.families):
            raise ValueError("The multi-indices do not match the families.")
        table_sizes = degrees + 1
        first_rows = np.cumsum(table_sizes) - table_sizes
        rows = np.where(self.indices > 0, first_rows + self.indices, 0)
        rows = np.pad(rows, ((0, 0), (0, 1)))  # A second column, even for one coordinate.
        padding_last = np.sort(rows, axis=1)[:, ::-1]
        width = max(np.count_nonzero(rows, axis=1).max(initial=0), _LEAST_FACTORS)
        return _Factors(degrees.tolist(), np.array(padding_last[:, :width], order="C"))

    def slopes(self, X: Floats) -> Floats:
        """Return the terms' derivatives, with shape (inputs, terms, rows)."""
        degrees = self.indices.max(axis=0, initial=0)
        by_coordinate = zip(self.families, self.input_map(X).T, degrees, strict=True)
        slopes = [family.slopes(u, degree) for family, u, degree in by_coordinate]
        along_coordinates = product_slopes(self.tables(X, degrees), slopes, self.indices)
        # The chain rule, over coordinates v, for terms t, rows r and inputs i.
        return np.einsum("vtr,rvi->itr", along_coordinates, self.input_map.jacobian(X))

    def select(self, terms: Ints) -> Self:
        """Return the basis of the terms at these positions."""
        return replace(self, indices=self.indices[terms])

    def labels(self, names: Sequence[str]) -> list[str]:
        """Name each term by its leading monomial."""
        return [label(index, names) for index in self.indices]
