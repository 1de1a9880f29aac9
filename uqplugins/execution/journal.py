"""The file of finished runs, from which an interrupted study resumes.

Runs are only ever appended, and synced to the disk. So a crash can damage the last line alone,
which the next study cuts off; such a line is *torn*. A *digest* is a hash of what defines a study,
and keeps one study from resuming with the runs of another.
"""

import os
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from uqplugins.aliases import Floats, Ints
from uqplugins.errors import JournalError, UQWarning, warn
from uqplugins.execution.journal_lines import (
    Stamp,
    format_heading,
    format_runs,
    is_torn_heading,
    parse_heading,
    parse_run,
)
from uqplugins.names import default_names

_LONGEST_LINE = 1_000_000  # In bytes, so that a foreign file is never read whole.


def has_begun(path: str | os.PathLike[str] | None) -> bool:
    """Tell whether ``path`` is a file with something in it, and so brings a study's seed."""
    return path is not None and Path(path).is_file() and Path(path).stat().st_size > 0


class Journal:
    """A CSV file with a line for each run. Creating this object reads it, and changes nothing.

    Attributes
    ----------
    stamp
        The digest, seed and simulator of its study; None for a new journal, until `begin`.
    recorded
        The runs that it held when it was read: inputs followed by outputs, by run number.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.stamp: Stamp | None = None
        self.recorded: dict[int, Floats] = {}
        self._sound_bytes = 0  # The length of the file, without any torn last line.
        self._lacks_line_break = False  # Whether the last line is a whole run with no line break.
        self._file: BinaryIO | None = None
        self._lock = threading.Lock()
        if self.path.exists():
            if not self.path.is_file():
                raise JournalError(f"The journal {self.path} is not a file.")
            with self.path.open("rb") as file:
                self._read(file)

    def begin(
        self, digests: Sequence[str], seed: int, simulator: str, input_names: Sequence[str]
    ) -> None:
        """Take the file for this process, before any run is spent, and cut off a torn line.

        A new journal gets the first of the study's ``digests``; an old one may have any of them.
        """
        if self.stamp is None:
            self.stamp = Stamp(digests[0], seed, simulator)
        else:
            self._check_study(self.stamp, digests, seed, simulator)
        if not self.path.parent.is_dir():
            raise FileNotFoundError(f"The journal's folder {self.path.parent} does not exist.")
        self._input_names = input_names
        self._file = self.path.open("ab")
        self._exclude_other_processes(self._file)
        self._file.truncate(self._sound_bytes)
        if self._lacks_line_break:
            self._file.write(b"\n")

    def append(self, numbers: Ints, X: Floats, Y: Floats) -> None:
        """Write runs with inputs (n, d) and outputs (n, k); return once they are on the disk."""
        assert self.stamp is not None
        text = format_runs(numbers, X, Y)
        with self._lock:
            if self._sound_bytes == 0:  # Only the first run tells how many outputs there are.
                names = [*self._input_names, *default_names("y", Y.shape[1])]
                text = format_heading(names, self.stamp) + text
            if self._file is None:  # A run may end after Ctrl-C has closed the file.
                with self.path.open("ab") as file:
                    self._write(file, text)
            else:
                self._write(self._file, text)

    def close(self) -> None:
        """Let other processes have the file."""
        with self._lock:
            if self._file is not None:
                self._file.close()
            self._file = None

    def _write(self, file: BinaryIO, text: bytes) -> None:
        self._sound_bytes += file.write(text)
        file.flush()
        os.fsync(file.fileno())

    def _read(self, file: BinaryIO) -> None:
        """Read the stamp and the runs. Of two lines with one run number, the first counts."""
        first_line = file.readline(_LONGEST_LINE)
        if is_torn_heading(first_line):
            return
        heading = parse_heading(first_line, self.path)
        self.stamp = heading.stamp
        self._sound_bytes = len(first_line)

        lines = iter(lambda: file.readline(_LONGEST_LINE), b"")
        for line_number, line in enumerate(lines, start=2):
            run = parse_run(line, heading.columns)
            unended = not line.endswith(b"\n") and len(line) < _LONGEST_LINE
            if run is not None:
                self.recorded.setdefault(run.number, run.values)
                self._lacks_line_break = unended
            elif unended:  # The last write was torn.
                break
            elif line.strip(b" ,\t\r\n"):  # An empty line does no harm.
                raise JournalError(
                    f"Line {line_number} of the journal {self.path} is damaged or was edited. "
                    "Delete that line to run it again, or name another journal."
                )
            self._sound_bytes += len(line)

    def _check_study(self, stamp: Stamp, digests: Sequence[str], seed: int, simulator: str) -> None:
        """Refuse another study's journal. Only warn of another simulator: it may be renamed."""
        if stamp.study not in digests or stamp.seed != seed:
            raise JournalError(
                f"{self.path} is the journal of another study: its inputs, options or seed differ. "
                "It is left untouched; repeat the first call exactly, or name another file."
            )
        if stamp.simulator != simulator:
            warn(
                f"{self.path} holds runs of {stamp.simulator}, which now stand for runs of "
                f"{simulator}. If these differ, name another journal.",
                UQWarning,
            )

    def _exclude_other_processes(self, file: BinaryIO) -> None:
        """Lock the file with ``lockf``, which forked workers do not inherit, unlike ``flock``."""
        if not hasattr(os, "lockf"):
            return
        try:
            file.seek(0)
            os.lockf(file.fileno(), os.F_TLOCK, 0)
        except (BlockingIOError, PermissionError):
            self.close()
            raise JournalError(f"Another process is writing the journal {self.path}.") from None
        except OSError:  # Some network file systems have no locks.
            pass
