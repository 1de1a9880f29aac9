"""A table of finished runs on disk, from which an interrupted study resumes."""

import csv
import hashlib
import io
import os
import re
import threading
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.errors import JournalError, UQWarning, warn

VERSION = 1
_LONGEST_LINE = 1_000_000
_FORMAT = re.compile(r"uqplugins journal (\d{1,6}) ")
_STAMP = re.compile(r"uqplugins journal 1 study=(\w{1,64}) seed=(\d{1,40}) simulator=(\S*)")


@dataclass(frozen=True)
class Stamp:
    """What the last heading says of the study."""

    study: str
    seed: int
    simulator: str

    def __str__(self) -> str:
        return (
            f"uqplugins journal {VERSION} study={self.study} seed={self.seed} "
            f"simulator={self.simulator}"
        )


def study_digest(parts: Sequence[Any]) -> str:
    """Return a short name for whatever makes a study this one."""
    texts = [
        np.ascontiguousarray(part, "<f8").tobytes()
        if isinstance(part, np.ndarray)
        else str(part).encode()
        for part in parts
    ]
    return hashlib.sha256(b"|".join(texts)).hexdigest()[:16]


class Journal:
    """A CSV file with a line for each run: its number, inputs, outputs and a checksum.

    Opening one reads it and changes nothing.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, self._lock = Path(path), threading.Lock()
        self.stamp: Stamp | None = None
        self.rows: dict[int, Floats] = {}
        self._whole = 0  # The length of the lines that were written to their end.
        self._unended = False  # Whether the last run is whole, but for its line break.
        self._file: BinaryIO | None = None
        if self.path.exists():
            if not self.path.is_file():
                raise JournalError(f"The journal {self.path} is not a file.")
            with self.path.open("rb") as file:
                self._read(file)

    def begin(self, stamp: Stamp, inputs: Sequence[str]) -> None:
        """Take the file for this process, before any run is spent, and cut off a torn line."""
        _check_stamp(self, stamp)
        if not self.path.parent.is_dir():
            raise FileNotFoundError(f"The journal's folder {self.path.parent} does not exist.")
        self.stamp, self._inputs, self._file = stamp, inputs, self.path.open("ab")
        try:
            if hasattr(os, "lockf"):  # Unlike flock, workers don't inherit it.
                self._file.seek(0)
                os.lockf(self._file.fileno(), os.F_TLOCK, 0)
        except (BlockingIOError, PermissionError):
            self.close()
            raise JournalError(f"Another process is writing the journal {self.path}.") from None
        except OSError:  # Some network file systems have no locks.
            pass
        self._file.truncate(self._whole)
        if self._unended:
            self._file.write(b"\n")

    def append(self, numbers: Ints, X: Floats, Y: Floats, outputs: Sequence[str]) -> None:
        """Write runs, and return once they are on the disk."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        with self._lock:
            if not self._whole:
                writer.writerow(["run", *map(_inert, [*self._inputs, *outputs]), self.stamp])
            for number, values in zip(numbers.tolist(), np.c_[X, Y], strict=True):
                writer.writerow([number, *map(repr, values.tolist()), _checksum(number, values)])
            file = self._file or self.path.open("ab")  # A run may end after Ctrl-C.
            self._whole += file.write(text.getvalue().encode(errors="replace"))
            file.flush()
            os.fsync(file.fileno())
            if file is not self._file:
                file.close()

    def close(self) -> None:
        """Let other processes have the file."""
        with self._lock:
            if self._file is not None:
                self._file.close()
            self._file = None

    def _read(self, file: BinaryIO) -> None:
        header = file.readline(_LONGEST_LINE)
        if not header.endswith(b"\n") and _is_torn_header(header):
            return
        try:
            headings = _cells(header)
        except ValueError:
            headings = []
        self.stamp, self._whole = self._read_stamp("".join(headings[-1:])), len(header)
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 2):
            if not line.endswith(b"\n") and len(line) < _LONGEST_LINE:
                self._unended = self._take(line, len(headings))
                self._whole += len(line) * self._unended
                break
            if line.strip(b" ,\t\r\n") and not self._take(line, len(headings)):
                raise JournalError(
                    f"Line {number} of the journal {self.path} is damaged or was edited. "
                    "Delete that line to run it again, or name another journal."
                )
            self._whole += len(line)

    def _take(self, line: bytes, width: int) -> bool:
        try:
            number, *cells, checksum = _cells(line)
            values = np.array([float(cell) for cell in cells])
            if len(cells) != width - 2 or checksum != _checksum(int(number), values):
                return False
        except (ValueError, OverflowError):
            return False
        self.rows.setdefault(int(number), values)
        return True

    def _read_stamp(self, heading: str) -> Stamp:
        if (known := _FORMAT.match(heading)) and int(known[1]) > VERSION:
            raise JournalError(
                f"{self.path} has format version {known[1]}, which is newer than the {VERSION} "
                "that this release reads. Upgrade uqplugins."
            )
        if not (match := _STAMP.fullmatch(heading)):
            raise JournalError(
                f"{self.path} is not a uqplugins journal, or was saved again with another "
                "separator or encoding. Name another file."
            )
        return Stamp(match[1], int(match[2]), match[3])


def _check_stamp(journal: Journal, stamp: Stamp) -> None:
    if journal.stamp is None:
        return
    if (journal.stamp.study, journal.stamp.seed) != (stamp.study, stamp.seed):
        raise JournalError(
            f"{journal.path} is the journal of another study: its inputs, options or seed differ. "
            "It is left untouched; repeat the first call exactly, or name another file."
        )
    if journal.stamp.simulator != stamp.simulator:
        warn(
            f"{journal.path} holds runs of {journal.stamp.simulator}, which now stand for runs of "
            f"{stamp.simulator}. If these differ, name another journal.",
            UQWarning,
        )


def _is_torn_header(text: bytes) -> bool:
    """Tell whether a file without one whole line could be a journal, cut at its first write."""
    return not text or (
        text.startswith(b"run,") and b",uqplugins journal " in text and b"\r" not in text
    )


def _cells(line: bytes) -> list[str]:
    try:
        return [
            cell.strip() for cell in next(csv.reader([line.decode("utf-8-sig", "replace")]), [])
        ]
    except csv.Error as error:
        raise ValueError(error) from error


def _checksum(number: int, values: Floats) -> str:
    """Start with a letter, so that no reader takes it for a number."""
    return f"c{zlib.crc32(np.r_[float(number), values].astype('<f8').tobytes()):08x}"


def _inert(name: str) -> str:
    """Keep a name on one line, and keep spreadsheets from running it as a formula."""
    name = " ".join(name.split())
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
