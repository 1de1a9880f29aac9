"""Find the independent columns of a matrix, and coordinates in which they are orthonormal.

Let A hold those columns, scaled to unit norm. If R is a triangle with R'R = A'A, then A R⁻¹ has
orthonormal columns. Cholesky's method gives R cheaply, but squares the condition number. So columns
that are nearly dependent go through a QR factorisation instead.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from uqplugins.aliases import Floats, Ints

_WELL_CONDITIONED = 1e-7  # The least eigenvalue of A'A at which Cholesky keeps about nine digits.
_REDUNDANT = 1e-11  # The share of a column's norm that earlier columns must leave unexplained.
_ROUNDING = 1e-13  # Of a combination of unit columns, as a share of its coefficients' norm.
_SAFE_SQUARES = (1e-280, 1e280)  # Sums of squares outside this range may have lost their digits.
_ROWS_AT_ONCE = 8192  # Of the QR factorisation, which then copies no large matrix.
_ORTHOGONALISATIONS = 2  # The second pass of Gram-Schmidt removes the rounding of the first.


class Whitening(NamedTuple):
    """The independent columns of a matrix, and the map that whitens it."""

    kept: Ints
    transform: Floats  # (columns, kept), with rows of zeros for the columns that are dropped.


def whiten(matrix: Floats, tolerance: float = _REDUNDANT) -> Whitening:
    """Return the columns that earlier ones don't explain, and a whitening ``transform``.

    ``matrix @ transform`` has orthogonal columns with a mean square of one. A column is dropped if
    earlier ones leave no more than the share ``tolerance`` of its norm unexplained, or no more
    than their rounding.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        gram = matrix.T @ matrix
    squares = np.diag(gram)
    if np.all((squares > _SAFE_SQUARES[0]) & (squares < _SAFE_SQUARES[1])):
        return _whiten(matrix, gram, tolerance)
    _, exponents = np.frexp(np.abs(matrix).max(axis=0, initial=0.0))
    scaled = np.ldexp(matrix, -exponents)  # Powers of two change no digit.
    kept, transform = _whiten(scaled, scaled.T @ scaled, tolerance)
    return Whitening(kept, np.ldexp(transform, -exponents[:, None]))


def _whiten(matrix: Floats, gram: Floats, tolerance: float) -> Whitening:
    rows, terms = matrix.shape
    norms = np.sqrt(np.diag(gram))
    norms[norms == 0] = 1.0
    gram /= np.outer(norms, norms)
    # No column's unexplained share is below the root of the least eigenvalue.
    inverse = _inverse_by_cholesky(gram, least_eigenvalue=max(_WELL_CONDITIONED, tolerance**2))
    kept: Ints = np.arange(terms)
    if inverse is None:
        reduced = _reduce_rows(matrix, norms)
        kept = _independent_columns(reduced, tolerance)
        inverse = np.linalg.inv(np.linalg.qr(reduced[:, kept], mode="r"))
    transform = np.zeros((terms, len(kept)))
    transform[kept] = inverse * np.sqrt(rows) / norms[kept, None]
    return Whitening(kept, transform)


def _inverse_by_cholesky(gram: Floats, least_eigenvalue: float) -> Floats | None:
    """Return R⁻¹, if its squares show that no eigenvalue is as small: they sum to Σ 1 / λ."""
    triangle, failure = lapack.dpotrf(gram)
    if failure:
        return None
    inverse, _ = lapack.dtrtri(triangle)
    return inverse if np.vdot(inverse, inverse) < 1 / least_eigenvalue else None


def _reduce_rows(matrix: Floats, norms: Floats) -> Floats:
    """Return the R of ``matrix / norms = Q R``: few rows, but the same products of columns."""
    reduced = np.empty((0, len(norms)))
    for start in range(0, len(matrix), _ROWS_AT_ONCE):
        chunk = matrix[start : start + _ROWS_AT_ONCE] / norms
        reduced = np.asarray(np.linalg.qr(np.vstack([reduced, chunk]), mode="r"))
    return reduced


def _independent_columns(matrix: Floats, tolerance: float) -> Ints:
    """Return the columns that lie farther than ``tolerance`` from the span of those kept before.

    A column may be a small difference of large ones, as a duration is of two dates. What their
    rounding then leaves unexplained is far above the tolerance, and does not count.
    """
    kept: list[int] = []
    greatest_rank = min(matrix.shape)
    directions = np.zeros((greatest_rank, len(matrix)))  # Orthonormal rows, by Gram-Schmidt.
    combinations = np.zeros((greatest_rank, matrix.shape[1]))  # Each direction, in the columns.
    for index, column in enumerate(matrix.T):
        known = directions[: len(kept)]
        unexplained = column
        for _ in range(_ORTHOGONALISATIONS):
            unexplained = unexplained - known.T @ (known @ unexplained)
        combination = -(known @ column) @ combinations[: len(kept)]
        combination[index] = 1.0
        distance = np.linalg.norm(unexplained)
        rounding = _ROUNDING * float(np.linalg.norm(combination))
        if distance > max(tolerance, rounding) and len(kept) < greatest_rank:
            directions[len(kept)] = unexplained / distance
            combinations[len(kept)] = combination / distance
            kept.append(index)
    return np.array(kept, dtype=np.int64)
