"""Name the *fill values* among outputs: numbers that stand for a missing run, such as -9999."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.errors import UQWarning, warn

_NINES = re.compile(r"9{3,}(\.9*|\.25)?|99\.9+")
_LIMITS_OF_INTEGERS = {2.0**bits - less for bits in (15, 16, 31, 32, 63) for less in (0, 1)}
# A value is named if it lies this many ranges of all the other outputs away from them: little
# if it is a known code, and so much if it is not that hardly any heavy tail explains it.
_GAP_OF_CODE = 1
_GAP_OF_ANY = 1e5
_MOST_AT_AN_END = 3
_LEAST_OTHERS = 5  # Distinct values, without which their range means little.
_GIANT = 1e150  # The sum of a few squares of larger numbers overflows.
_GLANCED_AT = 10_000  # Outputs, to find where the ends of a large sample begin.


def warn_of_fill_values(y: Floats, name: str) -> None:
    """Warn if a few of the least or the greatest outputs look like codes, and stand apart."""
    values = _outermost_values(y)
    for outermost_first in (values, values[::-1]):
        suspects = _standing_apart(outermost_first)
        if suspects.size:
            shown = " or ".join(f"{value:g}" for value in suspects)
            warn(
                f"{name} is {shown} in {np.isin(y, suspects).sum()} of {len(y)} runs, far from all "
                "the others. If that is a fill value for a failed run, make it NaN, or leave those "
                "runs out.",
                UQWarning,
            )


@contextmanager
def blaming_giants(Y: Floats, names: Sequence[str]) -> Iterator[None]:
    """Explain an error by any output whose square overflows, such as the largest float."""
    try:
        yield
    except (ValueError, ArithmeticError) as error:
        is_giant = np.abs(Y) > _GIANT
        if not is_giant.any():
            raise
        row, column = np.argwhere(is_giant)[0]
        raise ValueError(
            f"{names[column]} is too large to compute with in {is_giant[:, column].sum()} of "
            f"{len(Y)} runs, such as {Y[row, column]:g}. If that is a fill value for a failed run, "
            "make it NaN, or leave those runs out."
        ) from error


def _outermost_values(y: Floats) -> Floats:
    """Return the sorted distinct values near both ends: a whole large sample is slow to sort."""
    kept = _MOST_AT_AN_END + _LEAST_OTHERS
    glanced = np.unique(y[:: len(y) // _GLANCED_AT + 1])
    if len(glanced) < 2 * kept:
        return np.unique(y)
    return np.unique(y[(y <= glanced[kept - 1]) | (y >= glanced[-kept])])


def _standing_apart(values: Floats) -> Floats:
    """Return the first few of the sorted distinct values, if a wide gap follows them."""
    most = min(_MOST_AT_AN_END, (len(values) - _LEAST_OTHERS) // 2)
    for count in range(most, 0, -1):
        suspects = values[:count]
        gap = abs(values[count] / 2 - values[count - 1] / 2)  # In halves, lest they overflow.
        others = abs(values[count] / 2 - values[-most - 1] / 2)  # The far end is suspect too.
        if gap / (_GAP_OF_CODE if any(map(_is_code, suspects)) else _GAP_OF_ANY) > others:
            return suspects
    return values[:0]


def _is_code(value: float) -> bool:
    """Tell a customary fill value, of either sign: such as 999, 99.9, 999.25 or 32767."""
    digits = f"{abs(value):.7g}" if abs(value) < 1e6 else f"{abs(value):.0f}"
    return bool(_NINES.fullmatch(digits)) or abs(value) in _LIMITS_OF_INTEGERS
