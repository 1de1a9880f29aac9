"""The *seal* of a run: the cell that vouches for the other numbers on its line of a journal.

A spreadsheet rounds numbers and leaves text alone, so a seal is text. It is of one of two kinds:

    x<values><checksum>    every bit of the run's inputs and outputs, in hexadecimal
    c<checksum>            a checksum alone: in format version 1, and on lines too wide for a cell

A *journal* is the CSV file of a study's finished runs, one a line, from which the study resumes.
"""

import itertools
import math
import re
import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats

SPREADSHEET_DIGITS = 15  # The most significant digits that a spreadsheet keeps.
MOST_SEALED_VALUES = 2000  # A spreadsheet's cell holds 32,767 characters, and a value takes 16.
_MOST_CANDIDATES = 40_000  # Enough to search for the lost digits of two outputs.
_SEAL = re.compile(
    r"\b(c|x(?P<values>([0-9a-f]{16})+))(?P<checksum>[0-9a-f]{8})\b", re.IGNORECASE | re.ASCII
)


class Seal(NamedTuple):
    """The checksum of a run, and its inputs and outputs if the seal holds them."""

    checksum: int
    values: Floats | None

    def fits(self, number: int, values: Sequence[float] | Floats) -> bool:
        """Tell whether it was made for the run with this number, and these inputs and outputs."""
        return _checksum(number, values) == self.checksum


def format_seal(number: int, values: Floats) -> str:
    """Return the seal of a run, for its number and its inputs followed by its outputs."""
    checksum = f"{_checksum(number, values):08x}"
    if len(values) > MOST_SEALED_VALUES:
        return f"c{checksum}"
    return f"x{values.astype('>f8').tobytes().hex()}{checksum}"


def find_seal(text: str) -> Seal | None:
    """Return the first seal in some text, or None."""
    found = _SEAL.search(text)
    if found is None:
        return None
    checksum = int(found["checksum"], 16)
    if found["values"] is None:
        return Seal(checksum, None)
    return Seal(checksum, np.frombuffer(bytes.fromhex(found["values"]), ">f8").astype(float))


def restore_outputs(seal: Seal, number: int, inputs: Floats, rounded: Floats) -> Floats | None:
    """Return the outputs that a spreadsheet cut to 15 digits, or None if none fit the checksum.

    The ``inputs`` are exact. Each output is one of the 10 to 180 floats that share its digits.
    All their combinations are tried; if these are too many, the result is None too.
    """
    known = inputs.tolist()
    if seal.fits(number, known + rounded.tolist()):
        return rounded
    candidates = [_floats_with_the_digits_of(value) for value in rounded.tolist()]
    if math.prod(map(len, candidates)) > _MOST_CANDIDATES:
        return None
    for outputs in itertools.product(*candidates):
        if seal.fits(number, [*known, *outputs]):
            return np.array(outputs)
    return None


def _floats_with_the_digits_of(value: float) -> list[float]:
    """Return those within one unit of the 15th digit: some spreadsheets round, and some cut."""
    if value == 0:
        return [0.0, -0.0]
    unit = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - SPREADSHEET_DIGITS)
    spacing = math.ulp(abs(value) - unit)
    reach = math.ceil(unit / spacing) + 1
    return [value + step * spacing for step in range(-reach, reach + 1)]


def _checksum(number: int, values: Sequence[float] | Floats) -> int:
    """Return the CRC-32 of a run's number and values, as little-endian doubles."""
    return zlib.crc32(struct.pack(f"<{1 + len(values)}d", number, *values))
