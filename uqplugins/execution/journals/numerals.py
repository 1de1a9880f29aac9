"""Numbers as spreadsheets write them: rounded, with either decimal mark, in groups of thousands."""

import math
import re
from typing import NamedTuple

DECIMAL_MARKS = (".", ",")
_NOISE = 1e-10  # The relative change that a program may make by reading and writing a number.
_BLANKS_AND_SIGNS = str.maketrans("\N{MINUS SIGN}", "-", " '\xa0\u2009\u202f\u2019")
_NUMERAL = re.compile(
    r"(?P<sign>[+-]?)(?=\.?\d)(?P<whole>\d*|[1-9]\d{0,2}(,\d{3})+)(\.(?P<fraction>\d*))?"
    r"(e(?P<exponent>[+-]?\d{1,3}))?(?P<percent>%?)",
    re.IGNORECASE | re.ASCII,
)


class Numeral(NamedTuple):
    """A written number: its value, the worth of its last place, and its significant digits."""

    value: float
    last_place: float
    digits: int

    @property
    def rounding_error(self) -> float:
        """The most by which it differs from a number that was rounded to it."""
        return self.last_place / 2 + _NOISE * abs(self.value)


def read_numeral(cell: str, decimal_mark: str) -> Numeral | None:
    """Read a finite number with this decimal mark, or return None if the cell holds none."""
    text = cell.translate(_BLANKS_AND_SIGNS)
    if decimal_mark == ",":
        text = text.translate(str.maketrans(",.", ".,"))
    if text.startswith("(") and text.endswith(")"):  # An accountant's minus sign.
        text = "-" + text[1:-1]
    parts = _NUMERAL.fullmatch(text)
    if parts is None:
        return None

    fraction = parts["fraction"] or ""
    digits = parts["whole"].replace(",", "") + fraction
    exponent = int(parts["exponent"] or 0) - len(fraction) - (2 if parts["percent"] else 0)
    value = float(f"{parts['sign']}{digits}e{exponent}")
    if not math.isfinite(value):
        return None
    return Numeral(value, last_place=float(f"1e{exponent}"), digits=len(digits.strip("0")))


def read_whole_number(cell: str) -> int | None:
    """Read a run's number, such as 1200, 1,200 or 1200.00; None if the cell holds none."""
    readings = [read_numeral(cell, mark) for mark in DECIMAL_MARKS]
    whole = [int(n.value) for n in readings if n and n.value >= 0 and n.value.is_integer()]
    return max(whole, default=None)  # 1,000 is a thousand, and not one with three decimals.


def shows(cell: str, exact: float) -> bool:
    """Tell whether the cell shows the number ``exact``, rounded to any place."""
    if cell == repr(exact):
        return True
    readings = (read_numeral(cell, mark) for mark in DECIMAL_MARKS)
    return any(n is not None and abs(n.value - exact) <= n.rounding_error for n in readings)
