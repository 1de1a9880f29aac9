"""Bases of functions of the inputs, and expansions on them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.families import Family
from uqplugins.chaos.indices import label
from uqplugins.checks import as_floats, check_memory
from uqplugins.chunking import chunks
from uqplugins.solvers.recurrence import sum_products


class Coordinates(Protocol):
    """A map from the inputs to the variables of some polynomials."""

    def __call__(self, X: Floats) -> Floats: ...

    def jacobian(self, X: Floats) -> Floats:
        """Return the derivatives, with shape (rows, variables, inputs)."""


class Basis(ABC):
    """Functions of the inputs."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def columns(self, X: Floats) -> Floats:
        """Return the functions at the rows of ``X``, with shape (terms, rows)."""

    @abstractmethod
    def select(self, terms: Ints) -> Self:
        """Return the basis of some of the terms."""

    @abstractmethod
    def labels(self, names: Sequence[str]) -> list[str]:
        """Name each term, given the inputs' names."""

    def slopes(self, X: Floats) -> Floats:
        """Return the derivatives of `columns`, with shape (inputs, terms, rows), if known."""
        raise NotImplementedError

    def combine(self, X: Floats, coefficients: Floats) -> Floats:
        """Return ``matrix(X) @ coefficients``."""
        return self.columns(X).T @ coefficients

    def matrix(self, X: Floats) -> Floats:
        """Return the functions at the rows of ``X``, with shape (rows, terms)."""
        check_memory("The basis matrix", len(X), len(self), copies=3)
        matrix = np.empty((len(self), len(X)))
        for rows in chunks(len(X)):
            matrix[:, rows] = self.columns(X[rows])
        return matrix.T


@dataclass(frozen=True, eq=False)
class ChaosBasis(Basis):
    """Products of orthonormal polynomials, in the coordinates that ``input_map`` gives."""

    input_map: Coordinates
    families: tuple[Family, ...]
    indices: Ints

    def __len__(self) -> int:
        return len(self.indices)

    def linear(self) -> Self:
        """Return the basis of the constant, then of each input's polynomial of degree 1.

        An input whose family stops at degree 0 has no term.
        """
        dimension = len(self.families)
        constant = np.zeros((1, dimension), dtype=np.int64)
        has_linear_term = [family.degree > 0 for family in self.families]
        linear_terms = np.eye(dimension, dtype=np.int64)[has_linear_term]
        return replace(self, indices=np.r_[constant, linear_terms])

    def tables(self, X: Floats, degrees: Sequence[int]) -> list[Floats]:
        """Return each input's polynomials, up to its entry in ``degrees``."""
        triples = zip(self.families, self.input_map(X).T, degrees, strict=True)
        return [family.values(x, degree) for family, x, degree in triples]

    def columns(self, X: Floats) -> Floats:
        return products(self.tables(X, self.indices.max(axis=0, initial=0)), self.indices)

    def combine(self, X: Floats, coefficients: Floats) -> Floats:
        if coefficients[:1].size > 8:  # A matrix product is faster for many sums.
            return super().combine(X, coefficients)
        degrees, factors = self._layout
        columns = np.array(coefficients, order="C").reshape(len(self), -1)
        sums = np.zeros((columns.shape[1], len(X)))
        sum_products(
            np.concatenate(self.tables(X, degrees)), factors, columns, np.empty(len(X)), sums
        )
        return sums.T.reshape(len(X), *coefficients.shape[1:])

    @cached_property
    def _layout(self) -> tuple[list[int], Ints]:
        """Return each input's highest degree, and each term's rows in their stacked tables."""
        degrees = self.indices.max(axis=0, initial=0)
        if self.indices.min(initial=0) < 0 or len(degrees) != len(self.families):
            raise ValueError("The multi-indices do not match the families.")
        rows = (self.indices + np.cumsum(degrees + 1) - degrees - 1) * (self.indices > 0)
        width = max(np.count_nonzero(rows, axis=1).max(initial=0), 2)
        return degrees.tolist(), np.array(
            -np.sort(-np.pad(rows, ((0, 0), (0, 1))))[:, :width], order="C"
        )

    def slopes(self, X: Floats) -> Floats:
        degrees = self.indices.max(axis=0, initial=0)
        triples = zip(self.families, self.input_map(X).T, degrees, strict=True)
        slopes = [family.slopes(x, degree) for family, x, degree in triples]
        by_variable = _product_slopes(self.tables(X, degrees), slopes, self.indices)
        return np.einsum("vtr,rvi->itr", by_variable, self.input_map.jacobian(X))

    def select(self, terms: Ints) -> Self:
        return replace(self, indices=self.indices[terms])

    def labels(self, names: Sequence[str]) -> list[str]:
        return [label(index, names) for index in self.indices]


def products(tables: Sequence[Floats], indices: Ints) -> Floats:
    """Multiply, for each multi-index, the rows that it picks from the inputs' ``tables``."""
    columns = np.ones((len(indices), tables[0].shape[1]))
    if columns.shape[1] < 32:  # For a few points, the number of calls is what costs.
        for table, powers in zip(tables, indices.T, strict=True):
            columns *= table[powers]
        return columns
    terms, inputs = np.nonzero(indices)
    for term, j in zip(terms.tolist(), inputs.tolist(), strict=True):
        columns[term] *= tables[j][indices[term, j]]
    return columns


def _product_slopes(tables: list[Floats], slopes: list[Floats], indices: Ints) -> Floats:
    return np.array(
        [
            products([*tables[:j], slope, *tables[j + 1 :]], indices)
            for j, slope in enumerate(slopes)
        ]
    )


@dataclass(frozen=True, eq=False)
class MonomialBasis(Basis):
    """Polynomials given by their ``coefficients`` (terms, monomials), as chaospy holds them."""

    exponents: Ints
    coefficients: Floats

    def __post_init__(self) -> None:
        if not 0 <= self.exponents.min() <= self.exponents.max() <= 1000:
            raise ValueError("An expansion's powers must lie between 0 and 1,000.")

    def __len__(self) -> int:
        return len(self.coefficients)

    def columns(self, X: Floats) -> Floats:
        return self.coefficients @ products(self._powers(X), self.exponents)

    def slopes(self, X: Floats) -> Floats:
        powers = self._powers(X)
        slopes = [np.arange(len(p))[:, None] * np.roll(p, 1, axis=0) for p in powers]
        return self.coefficients @ _product_slopes(powers, slopes, self.exponents)

    def _powers(self, X: Floats) -> list[Floats]:
        highest = self.exponents.max(axis=0)
        return [x ** np.arange(top + 1)[:, None] for x, top in zip(X.T, highest, strict=True)]

    def select(self, terms: Ints) -> Self:
        return replace(self, coefficients=self.coefficients[terms])

    def labels(self, names: Sequence[str]) -> list[str]:
        degrees = (self.coefficients != 0) * (1 + self.exponents.sum(axis=1))
        return [label(self.exponents[leading], names) for leading in degrees.argmax(axis=1)]


@dataclass(frozen=True, eq=False)
class FunctionBasis(Basis):
    """Some of the columns that a user's function of ``X`` returns."""

    function: Callable[[Floats], Any]
    terms: Ints

    def __len__(self) -> int:
        return len(self.terms)

    def columns(self, X: Floats) -> Floats:
        return call_basis(self.function, X).T[self.terms]

    def select(self, terms: Ints) -> Self:
        return replace(self, terms=self.terms[terms])

    def labels(self, names: Sequence[str]) -> list[str]:
        return [f"column {term}" for term in self.terms]


def call_basis(function: Callable[[Floats], Any], X: Floats) -> Floats:
    """Call a user's basis, and check what it returns."""
    matrix = as_floats(function(X.copy()), "The result of basis")
    if matrix.ndim != 2 or len(matrix) != len(X):
        raise ValueError(
            f"basis must map X of shape {X.shape} to ({len(X)}, terms), but gave {matrix.shape}."
        )
    if not np.isfinite(matrix).all():
        point = X[~np.isfinite(matrix).all(axis=1)][0]
        raise ValueError(f"basis returned NaN or infinity at x = {point}.")
    return matrix


@dataclass(frozen=True, eq=False)
class RotatedBasis(Basis):
    """Combinations, one a row of ``rotation``, of a constant and the terms of another basis."""

    base: Basis
    rotation: Floats

    def __len__(self) -> int:
        return len(self.rotation)

    def columns(self, X: Floats) -> Floats:
        return self.rotation[:, :1] + self.rotation[:, 1:] @ self.base.columns(X)

    def slopes(self, X: Floats) -> Floats:
        return self.rotation[:, 1:] @ self.base.slopes(X)

    def select(self, terms: Ints) -> Self:
        return replace(self, rotation=self.rotation[terms])

    def labels(self, names: Sequence[str]) -> list[str]:
        labels = ["1", *self.base.labels(names)]
        return [labels[np.flatnonzero(row)[-1]] for row in self.rotation]


@dataclass(frozen=True, eq=False)
class ExtendedBasis(Basis):
    """Some ``terms`` of: a basis of the first inputs, then each further input, standardised."""

    base: Basis
    centres: Floats
    spreads: Floats
    terms: Ints

    def __len__(self) -> int:
        return len(self.terms)

    def columns(self, X: Floats) -> Floats:
        first, further = np.hsplit(X, [-len(self.centres)])
        linear = (further - self.centres) / self.spreads
        return np.r_[self.base.columns(first), linear.T][self.terms]

    def select(self, terms: Ints) -> Self:
        return replace(self, terms=self.terms[terms])

    def labels(self, names: Sequence[str]) -> list[str]:
        labels = [*self.base.labels(names[: -len(self.centres)]), *names[-len(self.centres) :]]
        return [labels[term] for term in self.terms]
