"""Find the independent columns of a matrix, and coordinates in which they are orthonormal."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats, Ints

_WELL_CONDITIONED = 1e-7  # The least eigenvalue at which a Gram matrix keeps enough digits.
_REDUNDANT = 1e-11  # The share of a column's norm below which earlier columns explain it.
_CHUNK = 8192


class Whitening(NamedTuple):
    """The independent columns of a matrix, and the map (columns, kept) that whitens it."""

    kept: Ints
    transform: Floats


def whiten(matrix: Floats, tolerance: float = _REDUNDANT) -> Whitening:
    """Return the columns that earlier ones don't explain, and a whitening ``transform``.

    ``matrix @ transform`` has orthogonal columns with a mean square of one.
    """
    rows, terms = matrix.shape
    gram = matrix.T @ matrix
    norms = np.sqrt(np.diag(gram))
    norms[norms == 0] = 1.0
    gram /= np.outer(norms, norms)
    kept: Ints
    if linalg.eigvalsh(gram, check_finite=False)[0] > max(_WELL_CONDITIONED, tolerance**2):
        kept, triangle = np.arange(terms), linalg.cholesky(gram, check_finite=False)
    else:
        kept, triangle = _reveal_rank(matrix, norms, tolerance)
    transform = np.zeros((terms, len(kept)))
    transform[kept] = np.linalg.inv(triangle) * np.sqrt(rows) / norms[kept, None]
    return Whitening(kept, transform)


def _reveal_rank(matrix: Floats, norms: Floats, tolerance: float) -> tuple[Ints, Floats]:
    reduced = np.empty((0, len(norms)))
    for start in range(0, len(matrix), _CHUNK):
        stacked = np.vstack([reduced, matrix[start : start + _CHUNK] / norms])
        reduced = np.asarray(np.linalg.qr(stacked, "r"))
    kept: list[int] = []
    directions = np.zeros((min(reduced.shape), len(reduced)))
    for index, column in enumerate(reduced.T):
        known = directions[: len(kept)]
        for _ in range(2):  # Gram-Schmidt is exact enough when done twice.
            column = column - known.T @ (known @ column)
        if (novelty := np.linalg.norm(column)) > tolerance and len(kept) < len(directions):
            directions[len(kept)] = column / novelty
            kept.append(index)
    return np.array(kept, dtype=np.int64), np.asarray(np.linalg.qr(reduced[:, kept], "r"))
