"""The rows (x_i, y_i) of a regression, and where each lies relative to the current fit x_i·β.

They serve the simplex method for quantile regression, which solves one level after another. The
*forecast* is its guess at the next level's β: rows far from that fit are set aside at first.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel

# The side of a row is the sign of its residual, so that ``side * residual`` is ``|residual|``.
ABOVE = 1.0
BELOW = -1.0
ON_FIT = 0.0

_CACHE_LINE = 8  # In numbers of eight bytes.
_BLOCK = 1024  # Rows whose partial sums stay in the first-level cache.


class Rows(NamedTuple):
    """Room for some rows. Functions take the number in use beside it, as ``count`` or ``size``."""

    columns: Floats  # (terms, capacity): x_i is ``columns[:, i]``, so that loops over i vectorise.
    jittered: Floats  # The output y_i, perturbed so that no two rows tie. The simplex fits this.
    exact: Floats  # The output itself.
    inverse_norm: Floats  # 1 / |x_i|
    side: Floats  # `ABOVE`, `BELOW` or `ON_FIT`.
    source_row: Ints  # The row's position in the larger set that it was copied from.
    residual: Floats  # jittered_i - x_i·β
    rate: Floats  # x_i·d: how fast the fit rises at the row, as β moves along a direction d.
    distance: Floats  # A lower bound on how far β must stray from its forecast to meet the row.


def empty_rows(terms: int, capacity: int) -> Rows:
    """Allocate room for more than ``capacity`` rows: a selection may write one past its end."""
    # With an odd number of cache lines each, the columns don't compete for the same cache sets.
    lines = 2 * (capacity // (2 * _CACHE_LINE)) + 3
    length = lines * _CACHE_LINE
    jittered, exact, inverse_norm, side, residual, rate, distance = np.empty((7, length))
    source_row = np.empty(length, np.int64)
    columns = np.empty((terms, length))
    return Rows(columns, jittered, exact, inverse_norm, side, source_row, residual, rate, distance)


@array_kernel
def multiply(columns: Floats, count: int, vector: Floats, out: Floats) -> None:
    """Set ``out[i] = x_i·vector`` for the first ``count`` rows.

    The solver spends much of its time here. Taking four terms in one pass reads and writes
    ``out`` a quarter as often.
    """
    terms = len(vector)
    in_fours = terms - terms % 4
    for start in range(0, count, _BLOCK):
        block = out[start : min(start + _BLOCK, count)]
        for i in range(len(block)):
            block[i] = 0.0
        for j in range(0, in_fours, 4):
            x0 = columns[j, start:]
            x1 = columns[j + 1, start:]
            x2 = columns[j + 2, start:]
            x3 = columns[j + 3, start:]
            v0 = vector[j]
            v1 = vector[j + 1]
            v2 = vector[j + 2]
            v3 = vector[j + 3]
            for i in range(len(block)):
                block[i] += v0 * x0[i] + v1 * x1[i] + v2 * x2[i] + v3 * x3[i]
        for j in range(in_fours, terms):
            x0 = columns[j, start:]
            v0 = vector[j]
            for i in range(len(block)):
                block[i] += v0 * x0[i]


@array_kernel
def update_residuals(rows: Rows, count: int, coefficients: Floats) -> None:
    """Set ``rows.residual[i] = jittered_i - x_i·coefficients`` for the first ``count`` rows."""
    residual = rows.residual
    jittered = rows.jittered
    multiply(rows.columns, count, coefficients, residual)
    for i in range(count):
        residual[i] = jittered[i] - residual[i]
