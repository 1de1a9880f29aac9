"""The errors and warnings that callers may want to catch or filter."""

import sys
import warnings
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parent)


class NotFittedError(RuntimeError):
    """An emulator was used before ``fit``."""


class ModelFileError(ValueError):
    """A model file is truncated, foreign, or newer than this release."""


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


class DroppedRunsWarning(UQWarning):
    """Runs that hold NaN or infinity were left out, as asked."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the caller's own line, however deep in the package the cause lies."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)
