"""Name the *fill values* among outputs: numbers that stand for a missing run, such as -9999."""

import re

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.errors import UQWarning, warn

_NINES = re.compile(r"9{3,}(\.9*|\.25)?|99\.9+")
_LIMITS_OF_INTEGERS = {2.0**bits - less for bits in (15, 16, 31, 32, 63) for less in (0, 1)}
# A value is named if it lies this many ranges of all the other outputs away from them: little
# if it is a known code, and so much if it is not that hardly any heavy tail explains it.
_GAP_OF_CODE = 1
_GAP_OF_ANY = 1e5
_LEAST_OTHERS = 5  # Distinct values, without which their range means little.


def warn_of_fill_values(y: Floats, name: str) -> None:
    """Warn if the least or the greatest output looks like a code, and stands apart."""
    values, counts = np.unique(y, return_counts=True)
    if len(values) < _LEAST_OTHERS + 2:
        return
    # Both ends are left out, since each may be a fill value.
    low, high = values[[1, -2]].tolist()
    least, greatest = values[[0, -1]].tolist()
    gaps = (low - least, greatest - high)
    for value, count, gap in zip((least, greatest), counts[[0, -1]], gaps, strict=True):
        if gap > (high - low) * (_GAP_OF_CODE if _is_code(value) else _GAP_OF_ANY):
            warn(
                f"{name} is {value:g} in {count} of {len(y)} runs, far from all the others. If "
                "that is a fill value for a failed run, make it NaN, or leave those runs out.",
                UQWarning,
            )


def _is_code(value: float) -> bool:
    digits = f"{abs(value):.7g}" if abs(value) < 1e6 else f"{abs(value):.0f}"
    return bool(_NINES.fullmatch(digits)) or abs(value) in _LIMITS_OF_INTEGERS
