"""Keep a run from the moment at which it ends on a worker, until the journal has it.

A result takes time to reach the study, and workers can outlive a study that is killed. So a worker
leaves a *receipt*, a small journal of its one call, in an *inbox*: a folder beside the journal.
The study removes a receipt once it has recorded the runs, and a resumed study takes any that are
left. A worker on another file system finds no inbox, and leaves none.
"""

import contextlib
import glob
import shutil
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.errors import JournalError
from uqplugins.execution.journals.layout import whole_journal
from uqplugins.execution.journals.reading import Contents, read_journal
from uqplugins.execution.journals.stamp import Stamp

_SUFFIX = ".inbox-"
_TOKEN_LENGTH = 8


@dataclass(frozen=True)
class Inbox:
    """A ``folder`` for the receipts of the study with this ``stamp``. It is sent to workers."""

    folder: Path
    stamp: Stamp
    input_names: Sequence[str]

    def leave_receipt(self, numbers: Ints, X: Floats, Y: Floats) -> None:
        """Write a call's finite runs, with inputs (n, d) and outputs (n, k), if it can."""
        finite = np.isfinite(Y).all(axis=1)
        runs = dict(zip(numbers[finite].tolist(), np.hstack([X, Y])[finite], strict=True))
        if runs:
            with contextlib.suppress(OSError):
                self._receipt(numbers).write_bytes(
                    whole_journal(self.stamp, self.input_names, runs)
                )

    def remove_receipt(self, numbers: Ints) -> None:
        """Remove any receipt of the call with these run numbers."""
        with contextlib.suppress(OSError):
            self._receipt(numbers).unlink()

    def remove_if_empty(self) -> None:
        """Remove the folder, unless it holds runs."""
        with contextlib.suppress(OSError):
            self.folder.rmdir()

    def _receipt(self, numbers: Ints) -> Path:
        return self.folder / f"{numbers[0]}.csv"


def new_inbox(journal: Path, stamp: Stamp, input_names: Sequence[str]) -> Inbox:
    """Make an inbox under a new name, which no worker of an earlier study can know."""
    token = uuid.uuid4().hex[:_TOKEN_LENGTH]
    folder = journal.with_name(f"{journal.name}{_SUFFIX}{token}")
    with contextlib.suppress(OSError):  # Without it, the journal still gets every run that returns.
        folder.mkdir()
    return Inbox(folder, stamp, tuple(input_names))


def left_receipts(journal: Path) -> list[Path]:
    """Return the receipts in all of a journal's inboxes."""
    return [receipt for folder in _inboxes(journal) for receipt in sorted(folder.glob("*.csv"))]


def read_receipts(journal: Path, input_names: Sequence[str]) -> Iterator[Contents]:
    """Yield what each receipt holds, but for those that were cut before their first run."""
    for receipt in left_receipts(journal):
        try:
            with receipt.open("rb") as file:
                contents = read_journal(file, receipt, input_names)
        except (OSError, JournalError):
            continue
        if contents.runs:
            yield contents


def remove_inboxes(journal: Path) -> None:
    """Remove all of a journal's inboxes, with their receipts."""
    for folder in _inboxes(journal):
        shutil.rmtree(folder, ignore_errors=True)


def _inboxes(journal: Path) -> list[Path]:
    pattern = glob.escape(journal.name) + _SUFFIX + "[0-9a-f]" * _TOKEN_LENGTH
    return sorted(journal.parent.glob(pattern))
