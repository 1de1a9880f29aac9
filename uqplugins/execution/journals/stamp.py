"""The cell of a journal's heading that tells whose runs the journal holds.

    uqplugins journal 2 study=cfe5d10750abe65e seed=42 simulator=beam version=1.4

A *journal* is the file that keeps a study's finished runs, and from which the study resumes.
A *digest* is a hash of what defines a study, and keeps it from resuming with another's runs.
"""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from uqplugins.errors import JournalError, UQWarning, warn

FORMAT_VERSION = 2
_DIGEST_LENGTH = 16
_ANY_FORMAT = re.compile(r"uqplugins journal (?P<format>\d{1,6}) ", re.IGNORECASE)
_FIELDS = re.compile(
    r"study=(?P<study>\w{1,64}) seed=(?P<seed>\d{1,40}) simulator=(?P<simulator>\w*)"
    r"( version=(?P<version>[\w.%~-]+))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Stamp:
    """The study's digest and seed, the simulator's name, and any version that the user gave it."""

    study: str
    seed: int
    simulator: str
    version: str | None = None
    format: int = FORMAT_VERSION  # That of the file from which it was read.

    def __str__(self) -> str:
        text = (
            f"uqplugins journal {FORMAT_VERSION} study={self.study} seed={self.seed} "
            f"simulator={self.simulator}"
        )
        if self.version is None:
            return text
        return f"{text} version={quote(self.version, safe='', errors='replace')}"


def study_digest(parts: Sequence[Any]) -> str:
    """Return a short hash of what defines a study: arrays by their bytes, the rest as text."""
    encoded = []
    for part in parts:
        if isinstance(part, np.ndarray):
            encoded.append(np.ascontiguousarray(part, "<f8").tobytes())
        else:
            encoded.append(str(part).encode())
    return hashlib.sha256(b"|".join(encoded)).hexdigest()[:_DIGEST_LENGTH]


def parse_stamp(cell: str, path: Path) -> Stamp | None:
    """Read a cell of the file at ``path``: None if it is no stamp. Refuse a newer format."""
    start = _ANY_FORMAT.match(cell)
    if start is None:
        return None
    if int(start["format"]) > FORMAT_VERSION:
        raise JournalError(
            f"{path} has format version {start['format']}, which is newer than the "
            f"{FORMAT_VERSION} that this release reads. Upgrade uqplugins."
        )
    fields = _FIELDS.match(cell, start.end())
    if fields is None:
        return None
    version = unquote(fields["version"]) if fields["version"] else None
    return Stamp(
        fields["study"].lower(),
        int(fields["seed"]),
        fields["simulator"],
        version,
        int(start["format"]),
    )


def is_same_study(first: Stamp, second: Stamp) -> bool:
    """Tell whether two stamps have one digest, seed and version of the simulator."""
    is_same_call = (first.study, first.seed) == (second.study, second.seed)
    return is_same_call and _has_same_version(first, second)


def check_same_study(found: Stamp, wanted: Stamp, path: Path) -> None:
    """Refuse the runs of another study, or of another version of the simulator."""
    if (found.study, found.seed) != (wanted.study, wanted.seed):
        raise JournalError(
            f"{path} is the journal of another study: its inputs, options or seed differ. "
            "It is left untouched; repeat the first call exactly, or name another file."
        )
    if not _has_same_version(found, wanted):
        raise JournalError(
            f"{path} holds runs with simulator_version={found.version!r}, and this call has "
            f"{wanted.version!r}. It is left untouched; name another file for another version."
        )


def warn_if_renamed(found: Stamp, wanted: Stamp, path: Path) -> None:
    """Warn of a simulator with another name, which may be the same one, or not."""
    if not _same_text(found.simulator, wanted.simulator):
        warn(
            f"{path} holds runs of {found.simulator}, which now stand for runs of "
            f"{wanted.simulator}. If these differ, name another journal.",
            UQWarning,
        )


def _has_same_version(first: Stamp, second: Stamp) -> bool:
    return _same_text(first.version or "", second.version or "")


def _same_text(first: str, second: str) -> bool:
    return first.casefold() == second.casefold()  # A spreadsheet may have changed the case.
