"""A basis whose terms give way to simple ones, where the runs say little about their sum.

Let ``b(x)`` be the terms of a regression, and ``v(x) = |root @ b(x)|²`` the posterior variance of
its fitted value, in units of a variance that can be tolerated. The damped terms are

    s b(x) + (1 - s) fallback @ simple(x),    with the share s = min(1, 1 / v(x)).

So an expansion is untouched wherever it is known well enough. Elsewhere it errs by about ``√v``,
and its damped error ``s √v`` falls again as ``v`` grows: it cannot blow up in a gap of the design.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases.basis import Basis


@dataclass(frozen=True, eq=False)
class DampedBasis(Basis):
    """The damped terms of ``base``, as above.

    Attributes
    ----------
    base : Basis
        The terms ``b``.
    root : (len(base), len(base)) ndarray
        A square root of the coefficients' posterior covariance, over the tolerated deviation.
    simple : ndarray of int
        The positions in ``base`` of the terms that can be trusted anywhere.
    fallback : (len(base), len(simple)) ndarray
        Each term, approximated by a combination of the simple ones.
    terms : ndarray of int
        The positions in ``base`` of the terms that this basis offers.
    """

    base: Basis
    root: Floats
    simple: Ints
    fallback: Floats
    terms: Ints

    def __len__(self) -> int:
        return len(self.terms)

    def variances(self, X: Floats) -> Floats:
        """Return ``v`` at the rows of ``X``. The terms are damped where it exceeds one."""
        return self._variances_of(self.base.columns(X))

    def _variances_of(self, columns: Floats) -> Floats:
        return np.sum((self.root @ columns) ** 2, axis=0)

    def columns(self, X: Floats) -> Floats:
        """Return the damped terms at the rows of ``X``, with shape (terms, rows)."""
        columns = self.base.columns(X)
        variances = self._variances_of(columns)
        shares = 1 / np.maximum(variances, 1.0)
        damped = shares * columns + (1 - shares) * (self.fallback @ columns[self.simple])
        return damped[self.terms]

    def slopes(self, X: Floats) -> Floats:
        """Return the derivatives of `columns`, as (inputs, terms, rows), by the product rule.

        Where ``v > 1``, ``ds = -s² dv = -2 s² (root b)·(root db)``.
        """
        columns = self.base.columns(X)
        slopes = self.base.slopes(X)
        rooted = self.root @ columns
        variances = np.sum(rooted**2, axis=0)
        shares = 1 / np.maximum(variances, 1.0)
        variance_slopes = 2 * np.sum(rooted * (self.root @ slopes), axis=1, keepdims=True)
        share_slopes = np.where(variances > 1, -(shares**2) * variance_slopes, 0.0)

        departures = columns - self.fallback @ columns[self.simple]
        fallback_slopes = self.fallback @ slopes[:, self.simple]
        damped = shares * slopes + (1 - shares) * fallback_slopes + share_slopes * departures
        return damped[:, self.terms]

    def select(self, terms: Ints) -> Self:
        """Return the basis of the terms at these positions."""
        return replace(self, terms=self.terms[terms])

    def labels(self, names: Sequence[str]) -> list[str]:
        labels = self.base.labels(names)
        return [labels[term] for term in self.terms]
