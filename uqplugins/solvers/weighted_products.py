"""The products ``left diag(weights) right'`` of long tables, on which regressions spend their time.

BLAS needs a weighted copy first, and halves a symmetric product only for positive weights. On a
processor that holds lanes in one register, a loop of our own is about twice as fast.
"""

from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import binding

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import array_kernel, inlined_step
from uqplugins.solvers.lanes import LINE, add_product, load, repeated, summed

_WIDTH = LINE // 8
_TILE = 4  # Terms of each table. Their sixteen sums stay in registers.
_ROWS_AT_ONCE = 512  # A tile of the left table then stays in the fastest cache.
_LEAST_WORK = 1e6  # Rows times both numbers of terms. Less is not worth a compilation.
_SYMMETRY_PAYS = 32  # Terms from which halving BLAS' product is worth the extra copies.


def weighted_products(left: Floats, right: Floats, weights: Floats) -> Floats:
    """Return the sums over the rows, for tables (terms, rows) that may be one and the same."""
    is_symmetric = left is right
    if not left.shape[1:] == right.shape[1:] == weights.shape:
        raise ValueError("The tables and the weights must have the same rows.")
    if left.size * len(right) >= _LEAST_WORK and _has_wide_registers():
        sums = np.zeros((len(left), len(right)))
        _add_products(_plain(left), _plain(right), _plain(weights), is_symmetric, sums)
        return sums
    if not is_symmetric or len(left) < _SYMMETRY_PAYS:
        return left @ (right * weights).T
    added = left * np.sqrt(np.maximum(weights, 0.0))
    is_negative = weights < 0
    if not is_negative.any():
        return added @ added.T
    subtracted = left[:, is_negative] * np.sqrt(-weights[is_negative])
    return added @ added.T - subtracted @ subtracted.T


def _plain(table: Floats) -> Floats:
    """Any other layout would compile anew."""
    return np.require(table, float, ["C_CONTIGUOUS", "WRITEABLE"])


@cache
def _has_wide_registers() -> bool:
    is_for_this_processor = numba.config.CPU_NAME is None  # type: ignore[attr-defined]
    return is_for_this_processor and binding.get_host_cpu_features().get("avx512f", False)


@array_kernel
def _add_products(
    left: Floats, right: Floats, weights: Floats, is_symmetric: bool, sums: Floats
) -> None:
    """Add the products to ``sums``: those of whole lanes of rows by tiles, and then the rest."""
    rest = len(weights) % _WIDTH
    in_lanes = len(weights) - rest
    for start in range(0, in_lanes, _ROWS_AT_ONCE):
        stop = min(start + _ROWS_AT_ONCE, in_lanes)
        for i in range(0, len(left), _TILE):
            for j in range(i if is_symmetric else 0, len(right), _TILE):
                _add_tile(left, right, weights, i, j, start, stop, sums)
    for i in range(len(left)):
        for j in range(len(right)):
            if is_symmetric and j < i:
                sums[i, j] = sums[j, i]
            else:
                for k in range(rest):
                    row = in_lanes + k
                    sums[i, j] += left[i, row] * weights[row] * right[j, row]


@inlined_step
def _add_tile(
    left: Floats,
    right: Floats,
    weights: Floats,
    i: int,
    j: int,
    start: int,
    stop: int,
    sums: Floats,
) -> None:
    """Add the rows from ``start`` to ``stop`` to the tile of sums that begins at ``[i, j]``."""
    zero = repeated(0.0)
    zeros = (zero, zero, zero, zero)
    first = second = third = fourth = zeros
    for row in range(start, stop, _WIDTH):
        lefts = _add_multiples(zeros, load(weights, row), _four_terms(left, i, row))
        rights = _four_terms(right, j, row)
        first = _add_multiples(first, lefts[0], rights)
        second = _add_multiples(second, lefts[1], rights)
        third = _add_multiples(third, lefts[2], rights)
        fourth = _add_multiples(fourth, lefts[3], rights)
    totals = (_summed(first), _summed(second), _summed(third), _summed(fourth))
    for down in range(min(_TILE, len(left) - i)):
        for across in range(min(_TILE, len(right) - j)):
            sums[i + down, j + across] += totals[down][across]


@inlined_step
def _four_terms(table: Floats, first: int, row: int) -> Any:
    """Return their lanes from ``row`` on. The last term stands in for any past the end."""
    last = len(table) - 1
    return (
        load(table[first], row),
        load(table[min(first + 1, last)], row),
        load(table[min(first + 2, last)], row),
        load(table[min(first + 3, last)], row),
    )


@inlined_step
def _add_multiples(totals: Any, factor: Any, terms: Any) -> Any:
    return (
        add_product(totals[0], factor, terms[0]),
        add_product(totals[1], factor, terms[1]),
        add_product(totals[2], factor, terms[2]),
        add_product(totals[3], factor, terms[3]),
    )


@inlined_step
def _summed(totals: Any) -> Any:
    return (summed(totals[0]), summed(totals[1]), summed(totals[2]), summed(totals[3]))
