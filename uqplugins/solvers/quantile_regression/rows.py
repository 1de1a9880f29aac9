"""The rows (x_i, y_i) of a regression, and where each lies relative to the current fit x_i·β.

They serve the simplex method for quantile regression, which solves one level after another. The
*forecast* is its guess at the next level's β: rows far from that fit are set aside at first.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import kernel_step
from uqplugins.solvers.lanes import LINE, add_product, aligned_empty, load, repeated, store, width
from uqplugins.solvers.quantile_regression.masks import WORD
from uqplugins.solvers.vectors import copy_into

# The side of a row is the sign of its residual, so that ``side * residual`` is ``|residual|``.
ABOVE = 1.0
BELOW = -1.0
ON_FIT = 0.0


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


class Coarse(NamedTuple):
    """Room for some rows' columns in single precision, which are read twice as fast."""

    columns: Floats
    vector: Floats
    product: Floats


def empty_coarse(terms: int, capacity: int) -> Coarse:
    """Allocate room for ``capacity`` rows."""
    table = aligned_empty((terms + 1, _padded(capacity, np.float32)), np.float32)
    return Coarse(columns=table[1:], vector=aligned_empty((terms,), np.float32), product=table[0])


def _padded(capacity: int, number: type) -> int:
    """Add room for a mask's word, up to an odd number of cache lines.

    Columns of that length don't compete for the same cache sets.
    """
    per_line = LINE // np.dtype(number).itemsize
    return per_line * (2 * ((capacity + WORD) // (2 * per_line)) + 3)


def empty_rows(terms: int, capacity: int) -> Rows:
    """Allocate room for ``capacity`` rows."""
    length = _padded(capacity, np.float64)
    jittered, exact, inverse_norm, side, residual, rate, distance = aligned_empty((7, length))
    source_row = np.empty(length, np.int64)
    columns = aligned_empty((terms, length))
    return Rows(columns, jittered, exact, inverse_norm, side, source_row, residual, rate, distance)


def rows_sharing(columns: Floats, jittered: Floats, exact: Floats, inverse_norm: Floats) -> Rows:
    """Return all the rows of a regression: threads share these data, and not the work arrays."""
    side, residual, rate, distance = np.empty((4, len(exact) + WORD))
    no_source = np.empty(0, np.int64)
    return Rows(columns, jittered, exact, inverse_norm, side, no_source, residual, rate, distance)


@kernel_step
def multiply(columns: Floats, count: int, vector: Floats, out: Floats) -> None:
    """Set ``out[i] = x_i·vector`` for the first ``count`` rows.

    The solver spends much of its time here. Four lanes of rows keep their sums in registers.
    """
    lanes = width(out)
    if count < 4 * lanes:
        for i in range(count):
            out[i] = 0.0
            for j in range(len(vector)):
                out[i] += vector[j] * columns[j, i]
        return
    out[0] = 0.0
    zeros = repeated(out[0])  # In the precision of the arrays.
    for unclipped in range(0, count, 4 * lanes):
        start = min(unclipped, count - 4 * lanes)  # The last block overlaps the one before.
        first = second = third = fourth = zeros
        for j in range(len(vector)):
            factor = repeated(vector[j])
            column = columns[j]
            first = add_product(first, factor, load(column, start))
            second = add_product(second, factor, load(column, start + lanes))
            third = add_product(third, factor, load(column, start + 2 * lanes))
            fourth = add_product(fourth, factor, load(column, start + 3 * lanes))
        store(out, start, first)
        store(out, start + lanes, second)
        store(out, start + 2 * lanes, third)
        store(out, start + 3 * lanes, fourth)


@kernel_step
def multiply_coarsely(coarse: Coarse, count: int, vector: Floats, out: Floats) -> None:
    """Do as `multiply`, to about seven digits."""
    copy_into(coarse.vector, vector)
    multiply(coarse.columns, count, coarse.vector, coarse.product)
    copy_into(out[:count], coarse.product)


@kernel_step
def update_residuals(rows: Rows, count: int, coefficients: Floats) -> None:
    """Set ``rows.residual[i] = jittered_i - x_i·coefficients`` for the first ``count`` rows."""
    residual = rows.residual
    jittered = rows.jittered
    multiply(rows.columns, count, coefficients, residual)
    for i in range(count):
        residual[i] = jittered[i] - residual[i]
