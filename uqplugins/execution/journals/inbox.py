"""Keep a run from the moment at which it ends on a worker, until the journal has it.

A result takes time to reach the study, and workers can outlive a study that is killed. So a worker
leaves a *receipt*, a small journal of its one call, in an *inbox*: a folder beside the journal.
The study removes a receipt once it has recorded the runs, and a resumed study takes any that are
left. A worker on another file system finds no inbox, and leaves none.

The *journal* is the file of finished runs, and a *stamp* says which study it belongs to. A *call*
of the simulator makes one run or several. ``runs`` maps a run's number to its inputs and outputs.
"""

import contextlib
import glob
import io
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.errors import JournalError
from uqplugins.execution.journals.layout import InputColumns, whole_journal
from uqplugins.execution.journals.reading import Contents, read_journal
from uqplugins.execution.journals.stamp import Stamp

_SUFFIX = ".inbox-"
_TOKEN_LENGTH = 8


@dataclass(frozen=True)
class Inbox:
    """A ``folder`` for the receipts of the study with this ``stamp``. It is sent to workers."""

    folder: str  # A worker on another kind of system could not unpickle a path.
    stamp: Stamp
    inputs: InputColumns

    def leave_receipt(self, numbers: Ints, X: Floats, Y: Floats) -> None:
        """Write a call's finite runs, with inputs (n, d) and outputs (n, k), if it can."""
        finite = np.isfinite(Y).all(axis=1)
        runs = dict(zip(numbers[finite].tolist(), np.hstack([X, Y])[finite], strict=True))
        if runs:
            text = whole_journal(self.stamp, self.inputs, runs)
            with contextlib.suppress(OSError):
                self._receipt(runs).write_bytes(text)

    def remove_receipt(self, runs: dict[int, Floats]) -> None:
        """Remove any receipt of the call that gave these runs."""
        if runs:
            with contextlib.suppress(OSError):
                self._receipt(runs).unlink()

    def _receipt(self, runs: dict[int, Floats]) -> Path:
        first_number = next(iter(runs))
        return Path(self.folder, f"{first_number}.csv")


def new_inbox(journal: Path, stamp: Stamp, inputs: InputColumns) -> Inbox:
    """Make an inbox under a new name, which no worker of an earlier study can know."""
    token = uuid.uuid4().hex[:_TOKEN_LENGTH]
    folder = journal.with_name(f"{journal.name}{_SUFFIX}{token}")
    with contextlib.suppress(OSError):  # Without it, the journal still gets every run that returns.
        folder.mkdir()
    return Inbox(str(folder), stamp, inputs)


def has_receipts(journal: Path) -> bool:
    """Tell whether a journal's inboxes hold a run."""
    return any(_receipts(journal))


def read_receipts(journal: Path, inputs: InputColumns) -> Iterator[Contents]:
    """Yield what each receipt in a journal's inboxes holds."""
    for receipt, text in _receipts(journal):
        with contextlib.suppress(JournalError):  # It is damaged, and its runs are made again.
            yield read_journal(io.BytesIO(text), receipt, inputs)


def remove_inboxes(journal: Path) -> None:
    """Remove all of a journal's inboxes, with their receipts."""
    for folder in _inboxes(journal):
        shutil.rmtree(folder, ignore_errors=True)


def _receipts(journal: Path) -> Iterator[tuple[Path, bytes]]:
    """Yield each receipt with its text, but for those that were cut before a run's end."""
    for folder in _inboxes(journal):
        for receipt in sorted(folder.glob("*.csv")):
            text = receipt.read_bytes()
            if text.count(b"\n") >= 2:  # The heading, and a run.
                yield receipt, text


def _inboxes(journal: Path) -> list[Path]:
    pattern = glob.escape(journal.name) + _SUFFIX + "[0-9a-f]" * _TOKEN_LENGTH
    return sorted(journal.parent.glob(pattern))
