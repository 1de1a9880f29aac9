"""The errors and warnings that callers may want to catch or filter."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Any

_INSIDE = (str(Path(__file__).parent) + os.sep, contextlib.__file__)
_held: ContextVar[list[tuple[str, type[Warning]]] | None] = ContextVar("held", default=None)


class NotFittedError(RuntimeError):
    """An emulator was used before ``fit``."""


class ModelFileError(ValueError):
    """A model file is truncated, foreign, or newer than this release."""


class JournalError(ValueError):
    """A journal is damaged, foreign, in use, or of another study. It is left as it was."""


class RunError(RuntimeError):
    """Some runs of a simulator raised an error, or returned NaN or infinity.

    Attributes
    ----------
    X, y : ndarray
        Every input that was asked for, and its output: NaN where the run failed or was not made.
    failures : dict
        The reason of each failure, by its row of ``X``.
    """

    def __init__(self, message: str, X: Any = None, y: Any = None, failures: Any = None) -> None:
        super().__init__(message)
        self.X, self.y, self.failures = X, y, failures


class TooLargeError(ValueError, MemoryError):
    """A request was refused, before allocating, because of its size."""


class UQWarning(UserWarning):
    """The base of every warning of this package."""


class ExtrapolationWarning(UQWarning):
    """A prediction was asked far outside the training inputs."""


class ConvergenceWarning(UQWarning):
    """An optimiser stopped before it converged."""


class MisfitWarning(UQWarning):
    """The runs show a law that the emulator's family cannot follow."""


class SampleWarning(UQWarning):
    """A sample is too small, too tied or too ordered for the stated confidence to hold."""


class DroppedRunsWarning(UQWarning):
    """Runs that hold NaN or infinity were left out, as asked."""


@contextlib.contextmanager
def holding_warnings() -> Iterator[list[tuple[str, type[Warning]]]]:
    """Collect our warnings, unraised. Unlike ``catch_warnings``, it is safe on threads."""
    held: list[tuple[str, type[Warning]]] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the caller's own line, however deep in the package the cause lies."""
    if (held := _held.get()) is not None:
        held.append((message, category))
        return
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(_INSIDE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)
