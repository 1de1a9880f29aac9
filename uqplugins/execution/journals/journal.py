"""The file of finished runs, from which an interrupted study resumes.

Runs are only ever appended, in the file's own dialect, and synced to the disk. So whatever the user
has added stays as it is, and a crash can damage the last line alone. Such a line is *torn*, and is
cut off before the next write.

The *dialect* is the file's way of writing CSV, which a spreadsheet may change. The *stamp*, in the
heading, tells whose runs these are: its *digest* is a hash of what defines the study. A worker
leaves each finished call as a *receipt* in an *inbox*, a folder beside the journal, so that its
runs survive if the study is killed before it records them.
"""

import os
import threading
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.errors import JournalError, UQWarning, warn
from uqplugins.execution.journals.inbox import (
    Inbox,
    has_receipts,
    new_inbox,
    read_receipts,
    remove_inboxes,
)
from uqplugins.execution.journals.layout import InputColumns, Layout, new_heading, whole_journal
from uqplugins.execution.journals.locking import try_lock, unlock_and_close
from uqplugins.execution.journals.reading import read_journal
from uqplugins.execution.journals.recorded import RecordedRun
from uqplugins.execution.journals.stamp import (
    Stamp,
    check_same_study,
    is_same_study,
    warn_if_renamed,
)


def has_begun(path: str | os.PathLike[str] | None) -> bool:
    """Tell whether ``path`` brings a study's seed: it is not empty, or its inbox is not.

    A resumed study takes that seed, so the caller must not draw another.
    """
    if path is None or not Path(path).is_file():
        return False
    return Path(path).stat().st_size > 0 or has_receipts(Path(path))


class _FileState(NamedTuple):
    """What changes when another program writes a file, or puts a new one in its place."""

    inode: int
    size: int
    modified: int


class Journal:
    """A CSV file with a line for each run. Creating this object locks and reads it.

    Attributes
    ----------
    stamp
        The digest, seed and simulator of its study; None for a new journal, until `begin`.
    recorded
        The runs that it held when it was opened, or that its inboxes did, by their numbers.
    """

    def __init__(self, path: str | os.PathLike[str], inputs: InputColumns) -> None:
        self.path = Path(path)
        self._absolute_path = self.path.absolute()  # A simulator may change the working folder.
        self._inputs = inputs
        self._mutex = threading.Lock()
        self._is_closed = False
        self._inbox: Inbox | None = None
        self.stamp: Stamp | None = None
        if self.path.exists() and not self.path.is_file():
            raise JournalError(f"The journal {self.path} is not a file.")
        if not self.path.parent.is_dir():
            raise FileNotFoundError(f"The journal's folder {self.path.parent} does not exist.")

        if not self.path.exists():  # The user has thrown it away, and its runs with it.
            remove_inboxes(self._absolute_path)
        self._file = self._open(lock=True)
        try:
            self._read()
            self.stamp = self._contents.stamp
            self.recorded: dict[int, RecordedRun] = dict(self._contents.runs)
            self._take_receipts()
        except BaseException:
            self.close()
            raise
        # All that we know exactly, to put it back if a stale copy is saved over the file.
        # That leaves out the runs whose values a spreadsheet has rounded.
        self._known = {
            number: run.values
            for number, run in self.recorded.items()
            if run.rounding_errors is None
        }

    def begin(self, stamp: Stamp) -> None:
        """Take the journal for a study, before any run is spent; refuse that of another."""
        if self.stamp is not None:
            check_same_study(self.stamp, stamp, self.path)
            warn_if_renamed(self.stamp, stamp, self.path)
        self.stamp = stamp
        if self._known.keys() - self._written:  # Those of the receipts.
            if self._contents.stamp is None:  # The user may have emptied it, to start afresh.
                warn(
                    f"The journal {self.path} is empty, but a stopped study left runs in its "
                    f"inbox, and these {len(self._known)} are taken. To start afresh, delete "
                    "the journal.",
                    UQWarning,
                )
            self._write(self._known)
        remove_inboxes(self._absolute_path)

    def open_inbox(self) -> Inbox:
        """Return a folder in which workers may leave their runs, until `append` gets them."""
        assert self.stamp is not None
        self._inbox = new_inbox(self._absolute_path, self.stamp, self._inputs)
        return self._inbox

    def append(self, numbers: Ints, X: Floats, Y: Floats) -> None:
        """Write runs with inputs (n, d) and outputs (n, k); return once they are on the disk.

        Runs that are there already are passed over.
        """
        runs = dict(zip(numbers.tolist(), np.hstack([X, Y]), strict=True))
        with self._mutex:
            self._known |= runs
            try:
                if self._is_closed:
                    self._append_late(runs)
                else:
                    self._reopen_if_changed()
                    self._write(runs)
            except JournalError as error:
                raise JournalError(
                    f"{error} All the runs so far are in {self._rescue()}."
                ) from None

    def finish(self) -> None:
        """Leave the file whole and complete, at the end of a study that succeeded."""
        with self._mutex:
            if not self._reopen_if_changed():
                self._write({})
            remove_inboxes(self._absolute_path)

    def close(self) -> None:
        """Let other studies have the file."""
        with self._mutex:
            self._is_closed = True
            unlock_and_close(self._file)

    def _take_receipts(self) -> None:
        """Count as recorded the runs that this journal's study left in inboxes."""
        for receipt in read_receipts(self._absolute_path, self._inputs):
            assert receipt.stamp is not None
            self.stamp = self.stamp or receipt.stamp  # It was killed before it recorded a run.
            if not is_same_study(receipt.stamp, self.stamp):
                continue
            for number, run in receipt.runs.items():
                first = next(iter(self.recorded.values()), run)
                if len(run.values) == len(first.values):  # Another number of outputs is a failure.
                    self.recorded.setdefault(number, run)

    def _rescue(self) -> Path:
        """Write a new journal beside one that was spoilt while its study ran; return its path."""
        assert self.stamp is not None
        path = self._absolute_path.with_stem(f"{self.path.stem}-rescued")
        path.write_bytes(whole_journal(self.stamp, self._inputs, self._known))
        return path

    def _open(self, *, lock: bool) -> BinaryIO:
        file = self._absolute_path.open("a+b", buffering=0)
        if lock and not try_lock(file):
            file.close()
            raise JournalError(f"Another process or thread is writing the journal {self.path}.")
        return file

    def _read(self) -> None:
        """Read the file, and refuse it if another study has put its own there."""
        state = self._current_state()
        contents = read_journal(self._file, self.path, self._inputs)
        if contents.stamp is not None and self.stamp is not None:
            check_same_study(contents.stamp, self.stamp, self.path)
        self._contents = contents
        self._written = set(contents.runs)
        self._state = state  # That of the file as we last saw it, or None if in doubt.

    def _current_state(self) -> _FileState | None:
        try:
            status = self._absolute_path.stat()
        except FileNotFoundError:
            return None
        return _FileState(status.st_ino, status.st_size, status.st_mtime_ns)

    def _reopen_if_changed(self) -> bool:
        """If a spreadsheet has saved the file meanwhile, add all the runs that it lacks.

        Return whether the file had to be read again.
        """
        if self._state is not None and self._state == self._current_state():
            return False
        unlock_and_close(self._file)
        self._file = self._open(lock=True)
        self._read()
        self._write(self._known)
        return True

    def _append_late(self, runs: dict[int, Floats]) -> None:
        """Add runs that were under way at Ctrl-C. The same study may have been resumed since."""
        if self._absolute_path.exists():  # Or else the user has thrown the journal away.
            with self._open(lock=False) as self._file:
                self._read()
                self._write(runs)

    def _write(self, runs: dict[int, Floats]) -> None:
        """Cut off any torn line, and add those of the ``runs`` that the file lacks."""
        contents = self._contents
        is_torn = self._state is not None and self._state.size > contents.sound_bytes
        self._state = None  # If this fails or is interrupted, the next write reads the file again.

        dialect = contents.dialect
        new = {number: values for number, values in runs.items() if number not in self._written}
        text = dialect.encode(dialect.line_end) if contents.lacks_line_end else b""
        if new:
            text += dialect.format(self._rows(new))

        if is_torn:
            self._file.truncate(contents.sound_bytes)
        unwritten = memoryview(text)
        while unwritten:  # Each pass writes at least a byte, or raises.
            unwritten = unwritten[self._file.write(unwritten) :]
        if self._inbox:  # Before the slow sync: one that is left would undo a line's deletion.
            self._inbox.remove_receipt(runs)
        os.fsync(self._file.fileno())

        contents.sound_bytes += len(text)
        contents.lacks_line_end = False
        self._written.update(new)
        state = self._current_state()
        if state is not None and state.size == contents.sound_bytes:  # No one else has written.
            self._state = state

    def _rows(self, runs: dict[int, Floats]) -> list[list[str]]:
        """Return the rows of some runs, under a heading if they are the file's first."""
        contents = self._contents
        value_count = len(next(iter(runs.values())))
        outputs = value_count - len(self._inputs.names)
        rows = []
        if contents.layout is None:  # Only the first run tells how many outputs there are.
            assert self.stamp is not None
            contents.layout = Layout.of_new_journal(value_count, self._inputs.categories)
            rows.append(new_heading(self._inputs.names, outputs, self.stamp))
        if value_count != len(contents.layout.values):
            raise JournalError(
                f"The simulator gives {outputs} outputs, for which the journal {self.path} has "
                f"{len(contents.layout.values) - len(self._inputs.names)} columns. Name another."
            )
        for number, values in runs.items():
            rows.append(contents.layout.cells(number, values, contents.dialect.decimal_mark))
        return rows
