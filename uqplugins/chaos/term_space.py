"""The terms among which a regression may choose, ready to be evaluated at its design."""

from dataclasses import replace

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import Basis, ChaosBasis, products
from uqplugins.chaos.indices import graded_order, new_rows
from uqplugins.chaos.priors import structured_prior
from uqplugins.chaos.screening import Factors, factors_of

_STARTING_ROUNDS = 4  # Each adds up to two degrees, so that `likeliest_terms` reaches degree 8.


class TermSpace:
    """The terms that regressions on the design ``X`` (rows, inputs) may use.

    In a *chaos*, a term is a product of orthonormal polynomials, one of each input's *family*.
    It is named by its multi-index, the row of its degrees in each input. ``indices`` is
    always an array of these, of shape (terms, inputs). A basis that is no chaos has no degrees:
    its term ``k`` gets the multi-index ``[k]``.

    Attributes
    ----------
    basis : Basis
        If ``growing``, the constant term of a chaos. Otherwise all terms, the constant first.
    growing : bool
        Whether any product of the chaos's polynomials may be used, or only the terms of ``basis``.
    alternative : TermSpace or None
        The same design under other polynomial families. A caller may fit both spaces, and keep
        the one of higher marginal likelihood.
    rows : int
        The number of points in the design.
    basis_indices : (terms, inputs) ndarray
        The multi-indices of ``basis``.
    tables : list of ndarray
        Each input's polynomials at the design, of shape (degree + 1, rows). A basis that is no
        chaos has one table, of its terms.
    degrees : (inputs,) ndarray
        The highest degree that each input allows. Only a chaos has it.
    """

    def __init__(
        self, basis: Basis, X: Floats, growing: bool, alternative: Basis | None = None
    ) -> None:
        self.basis = basis
        self.growing = growing
        self.alternative = None if alternative is None else TermSpace(alternative, X, growing)
        self.rows = len(X)
        self._likeliest: dict[int, Ints] = {}
        self._factors: dict[int, Factors] = {}
        if isinstance(basis, ChaosBasis):
            self.degrees = np.array([family.degree for family in basis.families])
            self.tables = basis.tables(X, self.degrees.tolist())
            self.basis_indices = basis.indices
        else:
            self.tables = [basis.columns(X)]
            self.basis_indices = np.arange(len(basis))[:, None]

    def has_terms_of(self, other: "TermSpace | None") -> bool:
        """Tell whether another space has the same terms at the design, and so its alternative."""
        if other is None or type(other.basis) is not type(self.basis):
            return False
        if other.growing != self.growing or len(other.tables) != len(self.tables):
            return False
        own_arrays = [self.basis_indices, *self.tables]
        if not all(map(np.array_equal, own_arrays, [other.basis_indices, *other.tables])):
            return False
        if self.alternative is None:
            return other.alternative is None
        return self.alternative.has_terms_of(other.alternative)

    def columns(self, indices: Ints) -> Floats:
        """Return the terms at the design, with shape (terms, rows)."""
        return products(self.tables, indices)

    def prior_indices(self, indices: Ints) -> Ints:
        """Return the degrees from which the terms' prior variances are predicted.

        Outside a chaos they are unknown, so every term but the constant counts as linear.
        """
        if isinstance(self.basis, ChaosBasis):
            return indices
        return np.minimum(indices, 1)

    def to_basis(self, indices: Ints) -> Basis:
        """Return the terms as a basis, which can be evaluated away from the design."""
        if isinstance(self.basis, ChaosBasis):
            return replace(self.basis, indices=indices)
        return self.basis.select(indices[:, 0])

    def neighbours(self, indices: Ints, known: Ints) -> Ints:
        """Return the allowed terms, not yet ``known``, one or two degrees above in a single input.

        The step of two finds the next term of an even or an odd function.
        """
        dimension = indices.shape[1]
        units = np.eye(dimension, dtype=np.int8)  # Bytes, since the sums below are many.
        steps = np.r_[units, 2 * units]
        raised = (indices[:, None].astype(np.int8) + steps).reshape(-1, dimension)
        allowed = np.all(raised <= self.degrees, axis=1)
        return new_rows(raised[allowed], known)

    def linear_terms(self) -> Ints:
        """Return the constant and the linear terms; all the given ones, if it is not growing."""
        if self.growing and isinstance(self.basis, ChaosBasis):
            return self.basis.linear().indices
        return self.basis_indices

    def likeliest_terms(self, size: int) -> Ints:
        """Return a starting basis: the constant, the linear terms, and the likeliest others.

        The others are among the ``size`` terms whose coefficients have the largest prior variance,
        which falls with a term's degrees and its number of inputs. A space that is not growing
        returns all its given terms.
        """
        if not self.growing:
            return self.basis_indices
        if size not in self._likeliest:
            self._likeliest[size] = self._grown_to(size)
        return self._likeliest[size]

    def factors(self, degree: int) -> Factors:
        """Return every input's polynomials from degree 1 up to this one."""
        if degree not in self._factors:
            self._factors[degree] = factors_of(self.tables, degree)
        return self._factors[degree]

    def _grown_to(self, size: int) -> Ints:
        indices = np.zeros((1, len(self.tables)), np.int64)
        for _ in range(_STARTING_ROUNDS):
            indices = np.r_[indices, self.neighbours(indices, known=indices)]
            if len(indices) > size:
                log_variance = structured_prior(indices).centre
                first_left_out = np.sort(log_variance)[::-1][size]
                # Its ties go too: cutting between them would favour the first inputs.
                likely = log_variance > first_left_out
                indices = indices[likely | (indices.sum(axis=1) <= 1)]
        return indices[graded_order(indices)]
