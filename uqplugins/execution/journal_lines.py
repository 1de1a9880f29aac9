"""The lines of a journal: CSV, with a stamp in the heading and a checksum on each run.

    run,x1,x2,y,uqplugins journal 1 study=cfe5d10750abe65e seed=42 simulator=beam
    0,0.3,1.0,2.161834242728283,c4f9a5591

A journal keeps each finished run of a simulator, so that an interrupted study can resume. The stamp
tells whose runs they are, and the checksum shows a line that was cut or edited.
See "Run journals" in ``docs/formats.md``.
"""

import csv
import hashlib
import io
import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.errors import JournalError

VERSION = 1
_DIGEST_LENGTH = 16
_ANY_VERSION = re.compile(r"uqplugins journal (?P<version>\d{1,6}) ")
_STAMP = re.compile(
    r"uqplugins journal 1 study=(?P<study>\w{1,64}) seed=(?P<seed>\d{1,40}) "
    r"simulator=(?P<simulator>\S*)"
)


@dataclass(frozen=True)
class Stamp:
    """The last cell of the heading: the study's hash, its seed, and the simulator's name."""

    study: str
    seed: int
    simulator: str

    def __str__(self) -> str:
        return (
            f"uqplugins journal {VERSION} study={self.study} seed={self.seed} "
            f"simulator={self.simulator}"
        )


class Heading(NamedTuple):
    """The first line: its stamp, and its number of cells."""

    stamp: Stamp
    columns: int


class RunLine(NamedTuple):
    """A run's number, and its inputs followed by its outputs."""

    number: int
    values: Floats


def study_digest(parts: Sequence[Any]) -> str:
    """Return a short hash of what defines a study: arrays by their bytes, the rest as text."""
    encoded = []
    for part in parts:
        if isinstance(part, np.ndarray):
            encoded.append(np.ascontiguousarray(part, "<f8").tobytes())
        else:
            encoded.append(str(part).encode())
    return hashlib.sha256(b"|".join(encoded)).hexdigest()[:_DIGEST_LENGTH]


def format_heading(names: Sequence[str], stamp: Stamp) -> bytes:
    """Return the first line, for the names of the inputs followed by those of the outputs."""
    return _format([["run", *map(_plain_text, names), stamp]])


def format_runs(numbers: Ints, X: Floats, Y: Floats) -> bytes:
    """Return a line for each run, with every digit of its inputs and outputs."""
    return _format(
        [number, *map(repr, values.tolist()), _checksum(number, values)]
        for number, values in zip(numbers.tolist(), np.hstack([X, Y]), strict=True)
    )


def parse_heading(line: bytes, path: Path) -> Heading:
    """Read the first line of the file at ``path``, or refuse a foreign or newer file."""
    cells = _cells(line)
    last_cell = cells[-1] if cells else ""
    any_version = _ANY_VERSION.match(last_cell)
    if any_version and int(any_version["version"]) > VERSION:
        raise JournalError(
            f"{path} has format version {any_version['version']}, which is newer than the "
            f"{VERSION} that this release reads. Upgrade uqplugins."
        )
    fields = _STAMP.fullmatch(last_cell)
    if not fields:
        raise JournalError(
            f"{path} is not a uqplugins journal, or was saved again with another "
            "separator or encoding. Name another file."
        )
    return Heading(Stamp(fields["study"], int(fields["seed"]), fields["simulator"]), len(cells))


def parse_run(line: bytes, columns: int) -> RunLine | None:
    """Read a run, or return None if the line has other cells than it should, or a bad checksum."""
    cells = _cells(line)
    if len(cells) != columns:
        return None
    try:
        number, *numerals, checksum = cells
        run = RunLine(int(number), np.array([float(numeral) for numeral in numerals]))
        return run if checksum == _checksum(run.number, run.values) else None
    except (ValueError, OverflowError):
        return None


def is_torn_heading(line: bytes) -> bool:
    """Tell whether a file's first line shows an empty journal, or one cut at its first write."""
    if not line:
        return True
    # A file whose lines end in a bare carriage return is read as one line, but is not torn.
    ended = line.endswith(b"\n") or b"\r" in line
    return not ended and line.startswith(b"run,") and b",uqplugins journal " in line


def _format(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="replace")


def _cells(line: bytes) -> list[str]:
    """Return the cells of a line; none if it is not CSV."""
    try:
        cells = next(csv.reader([line.decode("utf-8-sig", "replace")]), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _checksum(number: int, values: Floats) -> str:
    """Return the CRC-32 of a line's numbers, after a letter so that spreadsheets see text."""
    doubles = np.r_[float(number), values].astype("<f8")
    return f"c{zlib.crc32(doubles.tobytes()):08x}"


def _plain_text(name: str) -> str:
    """Keep a name on one line, and keep spreadsheets from running it as a formula."""
    name = " ".join(name.split())
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
