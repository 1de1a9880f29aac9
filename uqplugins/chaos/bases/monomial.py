"""A basis of polynomials that are written in powers of the inputs, as chaospy holds them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases.basis import Basis
from uqplugins.chaos.bases.tensor_products import product_slopes, products
from uqplugins.chaos.indices import label

_HIGHEST_POWER = 1000  # Every lower power is tabulated too, so a huge one would fill the memory.


@dataclass(frozen=True, eq=False)
class MonomialBasis(Basis):
    """Term ``t`` is the sum over ``m`` of ``coefficients[t, m] prod(x**exponents[m])``."""

    exponents: Ints  # (monomials, inputs)
    coefficients: Floats  # (terms, monomials)

    def __post_init__(self) -> None:
        if self.exponents.min() < 0 or self.exponents.max() > _HIGHEST_POWER:
            raise ValueError(f"An expansion's powers must lie between 0 and {_HIGHEST_POWER:,}.")

    def __len__(self) -> int:
        return len(self.coefficients)

    def columns(self, X: Floats) -> Floats:
        """Return the terms at the rows of ``X``, with shape (terms, rows)."""
        return self.coefficients @ products(self._powers(X), self.exponents)

    def slopes(self, X: Floats) -> Floats:
        """Return the terms' derivatives, with shape (inputs, terms, rows)."""
        powers = self._powers(X)
        # Row k is k x**(k - 1). What the roll brings into row 0 is multiplied by zero.
        slopes = [np.arange(len(table))[:, None] * np.roll(table, 1, axis=0) for table in powers]
        return self.coefficients @ product_slopes(powers, slopes, self.exponents)

    def _powers(self, X: Floats) -> list[Floats]:
        """Return each input's powers from 0 to its highest, one a row."""
        highest = self.exponents.max(axis=0)
        return [x ** np.arange(top + 1)[:, None] for x, top in zip(X.T, highest, strict=True)]

    def select(self, terms: Ints) -> Self:
        """Return the basis of the terms at these positions."""
        return replace(self, coefficients=self.coefficients[terms])

    def labels(self, names: Sequence[str]) -> list[str]:
        """Name each term by its monomial of the highest total degree."""
        degrees = np.where(self.coefficients != 0, self.exponents.sum(axis=1), -1)
        return [label(self.exponents[leading], names) for leading in degrees.argmax(axis=1)]
