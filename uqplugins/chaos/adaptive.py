"""A Bayesian regression that grows its own polynomial basis."""

import copy
from dataclasses import replace

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import Basis, ChaosBasis, products
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.indices import graded_order
from uqplugins.chaos.priors import Posterior, Prior, learn_prior, structured_prior

_MOST_TERMS = 900
_MOST_WORK = 4e9  # Rows times squared terms.
_NEGLIGIBLE = 0.03  # A prior variance, over that of the data, too small to keep a term for.


class TermSpace:
    """The terms that regressions on one design may use.

    If ``growing``, these are all the products of a chaos basis's families. Otherwise they are
    the terms of ``basis``, which must start with the constant. ``rival`` offers other
    families, in case the data prefer them.
    """

    def __init__(self, basis: Basis, X: Floats, growing: bool, rival: Basis | None = None) -> None:
        self.rival = None if rival is None else TermSpace(rival, X, growing)
        self.basis, self.growing, self.rows = basis, growing, len(X)
        if isinstance(basis, ChaosBasis):
            self.degrees = np.array([family.degree for family in basis.families])
            self.tables, self.given = basis.tables(X, self.degrees.tolist()), basis.indices
        else:  # Terms of unknown structure count as the powers of one variable, in their order.
            self.tables, self.given = [basis.columns(X)], np.arange(len(basis))[:, None]

    def columns(self, indices: Ints) -> Floats:
        """Return the terms at the design, with shape (terms, rows)."""
        return products(self.tables, indices)

    def structure(self, indices: Ints) -> Ints:
        """Return the multi-indices that the prior should go by."""
        return indices if isinstance(self.basis, ChaosBasis) else np.minimum(indices, 1)

    def to_basis(self, indices: Ints) -> Basis:
        """Return the terms as a basis of their own."""
        if isinstance(self.basis, ChaosBasis):
            return replace(self.basis, indices=indices)
        return self.basis.select(indices[:, 0])

    def neighbours(self, indices: Ints) -> Ints:
        """Return the new terms one or two degrees above ``indices`` in a single input."""
        units = np.eye(indices.shape[1], dtype=np.int8)
        raised = (indices[:, None].astype(np.int8) + np.r_[units, 2 * units]).reshape(
            -1, len(units)
        )
        return _unseen(raised[np.all(raised <= self.degrees, axis=1)], indices)

    def linear_terms(self) -> Ints:
        """Return the constant and the linear terms, unless the basis was given."""
        if self.growing and isinstance(self.basis, ChaosBasis):
            return self.basis.linear().indices
        return self.given

    def lowest(self, size: int) -> Ints:
        """Return about ``size`` terms of the lowest degrees, with every linear one."""
        if not self.growing:
            return self.given
        indices = np.zeros((1, len(self.tables)), np.int64)
        for _ in range(4):
            indices = np.r_[indices, self.neighbours(indices)]
            centre = structured_prior(indices).centre
            # Cutting between equally likely terms would favour the first inputs.
            floor = np.sort(centre)[::-1][size] if len(centre) > size else -np.inf
            indices = indices[(centre > floor) | (indices.sum(axis=1) <= 1)]
        return indices[graded_order(indices)]


class AdaptiveRegression:
    """One expansion under a learnt prior, refitted as its targets and precisions change."""

    indices: Ints
    columns: Floats
    log_variance: Floats
    prior: Prior
    posterior: Posterior

    def __init__(self, space: TermSpace, indices: Ints, expected: tuple[float, ...]) -> None:
        self.space, self.expected = space, expected
        self.trend = np.zeros(structured_prior(indices).features.shape[1])
        self._adopt(indices, structured_prior(space.structure(indices), expected).centre)
        self.coefficients = np.zeros(len(indices))

    def copy(self) -> "AdaptiveRegression":
        """Return a regression that can go its own way; arrays are replaced, never changed."""
        return copy.copy(self)

    def fitted(self) -> Floats:
        """Return the expansion at the design."""
        return self.coefficients @ self.columns

    def update(self, target: Floats, precision: Floats, steps: int = 4) -> None:
        """Refit to ``target``, and take up to ``steps`` steps on the prior."""
        root = np.sqrt(precision)
        scaled = self.columns * root
        gram, moments = scaled @ scaled.T, scaled @ (root * target)
        self.posterior = learn_prior(gram, moments, self.prior, self.log_variance, steps)
        self.coefficients, self.trend = self.posterior.mean, self.posterior.trend
        self.log_variance = self.posterior.log_variance

    def leverages(self, precision: Floats) -> Floats:
        """Return each row's share in its own fitted value, or their mean if all are slight."""
        mean = self.posterior.determined.sum() / self.space.rows
        if mean < 0.015:
            return np.full(self.space.rows, mean)
        spread = self.posterior.root @ self.columns
        return precision * np.einsum("ji,ji->i", spread, spread)

    def grow(self, residual: Floats, precision: Floats) -> None:
        """Trade unlikely terms for those that the prior or the residuals now favour."""
        if not self.space.growing:
            return
        determined, dimension = self.posterior.determined, self.indices.shape[1]
        parents = self.indices[
            np.argsort(-determined, kind="stable")[: 40_000 // dimension**2 + 20]
        ]
        new = _unseen(self.space.neighbours(parents), self.indices)
        detected, strength = self._detect_terms(residual, precision)
        new = np.r_[detected, _unseen(new, detected)]
        indices = np.r_[self.indices, new]
        prior = structured_prior(indices, self.expected)
        expected = prior.centre + prior.features @ self.trend
        log_variance = np.r_[
            self.log_variance, strength, expected[len(indices) - len(new) + len(strength) :]
        ]
        merit = np.maximum(log_variance, expected)
        limit = min(_MOST_TERMS, np.sqrt(_MOST_WORK / self.space.rows), 2 * self.space.rows + 20)
        size = int(min(2.2 * determined.sum() + 2 * dimension + 20, limit))
        kept = np.argsort(-merit, kind="stable")[:size]
        kept = kept[(merit[kept] + np.log(precision.sum()) > np.log(_NEGLIGIBLE)) | (kept == 0)]
        kept = np.union1d(kept, [0])
        self.coefficients = np.r_[self.coefficients, np.zeros(len(new))][kept]
        self._adopt(indices[kept], log_variance[kept])

    def keep_terms(self, degree: int) -> bool:
        """Drop the terms above ``degree``, unless one is beyond doubt; tell whether any went."""
        further = self.indices.sum(axis=1) > degree
        variances = np.einsum("ij,ij->j", self.posterior.root, self.posterior.root)
        if not (self.space.growing and further.any()) or np.any(
            (self.coefficients**2 > 20 * variances)[further]
        ):
            return False
        self.coefficients = self.coefficients[~further]
        self._adopt(self.indices[~further], self.log_variance[~further])
        return True

    def expansion(self) -> Expansion:
        """Return the fitted expansion."""
        return Expansion(self.space.to_basis(self.indices), self.coefficients)

    def _adopt(self, indices: Ints, log_variance: Floats) -> None:
        self.indices, self.log_variance = indices, log_variance
        self.columns = self.space.columns(indices)
        self.prior = structured_prior(self.space.structure(indices), self.expected)

    def _detect_terms(self, residual: Floats, precision: Floats) -> tuple[Ints, Floats]:
        """Find the terms that the residuals show, and that the trend alone would miss."""
        parents = (self.indices.sum(axis=1) <= 1) | (self.posterior.determined > 0.8)
        crossed = self._screen(np.flatnonzero(parents), 2, residual, precision)
        powers = self._screen(np.array([0]), self.space.degrees.max(), residual, precision)
        found = _unseen(np.r_[crossed[0], powers[0]], self.indices)
        return found, np.full(len(found), np.log(max(crossed[1], powers[1])))

    def _screen(
        self, parents: Ints, degree: int, residual: Floats, precision: Floats
    ) -> tuple[Ints, float]:
        """Return the significant products of a parent and a power, and the largest square."""
        columns, found, largest = self.columns[parents], [self.indices[:0]], 1e-300
        weighted, squared = columns * (precision * residual), columns**2 * precision
        threshold = 2 * np.log(1 + len(parents) * degree * len(self.space.tables)) + 5
        for j, table in enumerate(self.space.tables):
            factors = table[1 : degree + 1]
            information = squared @ (factors**2).T + 1e-300
            squares = (weighted @ factors.T / information) ** 2
            significant = (squares * information > threshold) & (self.indices[parents, j] == 0)[
                :, None
            ]
            parent, power = np.nonzero(significant)
            found.append(self.indices[parents[parent]])
            found[-1][:, j] = power + 1
            largest = np.max(squares[significant], initial=largest)
        return np.concatenate(found), largest


def _unseen(candidates: Ints, known: Ints) -> Ints:
    """Return the distinct rows of ``candidates`` that are not rows of ``known``."""
    both = np.ascontiguousarray(np.r_[known, candidates], dtype=np.int8)
    first = np.unique(both.view(f"V{both.shape[1]}").ravel(), return_index=True)[1]
    return both[np.sort(first[first >= len(known)])].astype(np.int64)
