"""The errors and warnings that callers may want to catch or filter."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple


class NotFittedError(RuntimeError):
    """An emulator was used before ``fit``.

    Examples
    --------
    >>> import uqplugins as uq
    >>> try:
    ...     uq.GLaM().predict([0.5])
    ... except uq.NotFittedError as error:
    ...     print(error)
    This GLaM is not fitted yet: call fit(X, y) first.
    """


class ModelFileError(ValueError):
    """A model file is truncated, foreign, or newer than this release.

    Examples
    --------
    >>> import uqplugins as uq
    >>> try:
    ...     uq.load(uq.__file__)  # No model, but a Python file.
    ... except uq.ModelFileError as error:
    ...     print("not a uqplugins model" in str(error))
    True
    """


class JournalError(ValueError):
    """A journal is damaged, foreign, in use, or of another study. It is left as it was.

    A journal is the file that keeps each finished run, and from which a study resumes.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     y = uq.run(np.sqrt, [1, 4], journal=f"{folder}/runs.csv")
    ...     try:
    ...         uq.run(np.sqrt, [9, 16], journal=f"{folder}/runs.csv")
    ...     except uq.JournalError as error:
    ...         print("the journal of another study" in str(error))
    True
    """


class RunError(RuntimeError):
    """Some runs of a simulator raised an error, or returned NaN or infinity.

    Attributes
    ----------
    X, y : ndarray
        Every input that was asked for, and its output: NaN where the run failed or was not made.
    failures : dict
        The reason of each failure, by its row of ``X``.

    Examples
    --------
    >>> import math
    >>> import uqplugins as uq
    >>> try:
    ...     uq.run(lambda x: math.sqrt(x[0]), [4, -1, 9], vectorized=False)
    ... except uq.RunError as error:
    ...     print(error.y, list(error.failures))
    [ 2. nan  3.] [1]
    """

    def __init__(self, message: str, X: Any = None, y: Any = None, failures: Any = None) -> None:
        super().__init__(message)
        self.X = X
        self.y = y
        self.failures = failures


class TooLargeError(ValueError, MemoryError):
    """A request was refused, before allocating, because of its size.

    Examples
    --------
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> try:
    ...     uq.design([stats.norm()], 10**15)
    ... except uq.TooLargeError as error:
    ...     print(str(error).partition(" would need")[0])
    The design (1,000,000,000,000,000 x 1)
    """


class UQWarning(UserWarning):
    """The base of every warning of this package, so that one filter covers them all.

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> x = np.linspace(0, 1, 20)
    >>> model = uq.QRGMM(degree=1).fit(x, 2 * x)
    >>> with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
    ...     print(model.predict([10.0]).round(3))  # Far outside the runs.
    [20.]
    """


class ExtrapolationWarning(UQWarning):
    """An answer rests on inputs or levels far outside those of the runs.

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> x = np.linspace(0, 1, 20)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     mean = uq.QRGMM().fit(x, 2 * x).predict([10.0])
    >>> caught[0].category.__name__
    'ExtrapolationWarning'
    """


class ConvergenceWarning(UQWarning):
    """An optimiser or an integral stopped before it converged.

    Examples
    --------
    A script that must not go on from such a fit turns the warning into an error.

    >>> import warnings
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(100)
    >>> with warnings.catch_warnings(action="error", category=uq.ConvergenceWarning):
    ...     model = uq.GLaM().fit(x, x + rng.normal(size=100))
    >>> model.converged
    True
    """


class MisfitWarning(UQWarning):
    """The runs show a law, or a quantity, that the chosen method cannot follow.

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> two_modes = rng.choice([-4, 4], 200) + rng.normal(size=200)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     model = uq.GLaM().fit(rng.random(200), two_modes)
    >>> uq.MisfitWarning in [warning.category for warning in caught]
    True
    """


class SampleWarning(UQWarning):
    """A sample is too small, too tied or too ordered for the stated confidence to hold.

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> sorted_sample = np.sort(np.random.default_rng(0).normal(size=1000))
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     interval = uq.quantile_interval(sorted_sample, 0.5)
    >>> caught[0].category.__name__
    'SampleWarning'
    """


class DroppedRunsWarning(UQWarning):
    """Runs that hold NaN or infinity were left out, as asked.

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> x = np.linspace(0, 1, 20)
    >>> y = np.where(x < 1, 2 * x, np.nan)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     model = uq.QRGMM().fit(x, y, missing="drop")
    >>> print(str(caught[0].message).partition(";")[0])
    1 of 20 runs hold NaN or infinity
    """


class HeldWarning(NamedTuple):
    """A warning that `holding_warnings` kept from the user."""

    message: str
    category: type[Warning]


# Our decorators put frames of contextlib between the user's line and ours.
_OUR_FILES = (str(Path(__file__).parent) + os.sep, contextlib.__file__)
_held: ContextVar[list[HeldWarning] | None] = ContextVar("held", default=None)


@contextlib.contextmanager
def holding_warnings() -> Iterator[list[HeldWarning]]:
    """Collect our warnings in a list, unraised. Unlike ``catch_warnings``, it suits threads.

    It serves inner fits, such as those of a cross-validation, which would repeat their warnings.
    """
    held: list[HeldWarning] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's own line, however deep in the package the cause lies."""
    held = _held.get()
    if held is not None:
        held.append(HeldWarning(message, category))
        return
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(_OUR_FILES):
        frame = frame.f_back
        depth += 1
    warnings.warn(message, category, stacklevel=depth)
