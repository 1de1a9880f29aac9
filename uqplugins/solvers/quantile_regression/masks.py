"""List the few rows that meet a condition, `WORD` rows at a time.

A loop that sets one bit of a *mask* for each row is vectorised, and a loop that lists rows is not.
So only the set bits are visited. A word may run past the last row in use, into spare room.
"""

from collections.abc import Callable
from typing import Any

from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import overload

from uqplugins.aliases import Ints
from uqplugins.solvers.compilation import inlined_step

WORD = 64


@inlined_step
def append_rows(mask: int, first: int, count: int, rows: Ints, size: int) -> int:
    """List ``first + k`` after ``rows[:size]``, for each set bit k; return the new size.

    Rows from number ``count`` on are left out.
    """
    if count - first < WORD:
        mask &= (1 << (count - first)) - 1
    while mask != 0:  # Each turn clears the lowest set bit.
        rows[size] = first + _lowest_bit(mask)
        size += 1
        mask &= mask - 1
    return size


def _lowest_bit(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


@overload(_lowest_bit, strict=False)
def _compiled_lowest_bit(mask: Any) -> Callable[[int], int]:
    return lambda mask: trailing_zeros(mask)
