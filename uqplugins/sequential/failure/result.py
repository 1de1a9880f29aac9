"""The result of `estimate_failure_probability`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.figures import axes
from uqplugins.report import Printable, Report, Table, report
from uqplugins.studies.reliability.integration import with_digits
from uqplugins.studies.resampling import bound_headings

_DECADES_SHOWN = 1  # Beyond the last estimate. The first ones may be wild.


class History(NamedTuple):
    """The runs spent after each round, and the estimate and its bounds then."""

    runs: Ints
    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False, repr=False)
class FailureEstimate(Printable):
    """A failure probability, as `uqplugins.estimate_failure_probability` returns it.

    Attributes
    ----------
    event : str
        The event, such as ``"y < 0"``.
    value, low, high : float
        The probability, and its bounds.
    confidence : float or None
        That of the interval. If None, the bounds are NaN.
    rests_on : {"emulator", "runs"}
        Whether the value is an emulator's, or the runs contradicted that and moved it.
    calls : int
        The runs that were spent of the budget, with crashed ones and those read from a journal.
    X, y : ndarray
        The inputs (n, d) and outputs of the finished runs, those given first. A category's column
        holds its labels.
    crashed : (m, d) ndarray
        The inputs of the runs that crashed.
    model : uqplugins.Emulator
        An emulator of the output, fitted to all the finished runs. It is best near failure.
    history : named tuple of arrays
        The ``runs`` spent after each round, and the ``value``, ``low`` and ``high`` then.
    notes : tuple of str
        What the answer rests on, and any reason for caution.

    Examples
    --------
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> found = uq.estimate_failure_probability(lambda X: 3 - X[:, 0], stats.norm(), 16, rng=0)
    >>> found.event, round(found.reliability_index, 1), found.calls
    ('y < 0', 3.0, 16)
    """

    event: str
    value: float
    low: float
    high: float
    confidence: float | None
    rests_on: str
    calls: int
    X: Floats
    y: Floats
    crashed: Floats
    model: Emulator
    history: History
    notes: tuple[str, ...]

    @property
    def reliability_index(self) -> float:
        """The generalised reliability index, ``-Φ⁻¹(value)``."""
        return float(-special.ndtri(self.value))

    def summary(self) -> Report:
        """Return the probability and the reliability index as a table, followed by the notes."""
        count = 1 if self.confidence is None else 3
        probits = special.ndtri([self.value, self.low, self.high])
        rows = [
            ["probability", *(with_digits(probit, 3) for probit in probits[:count])],
            ["reliability index", *(f"{-probit:.2f}" for probit in probits[[0, 2, 1]][:count])],
        ]
        table = Table(rows, ["", "value", *bound_headings(self.confidence)])
        title = f"Probability that {self.event}, from {len(self.y):,} runs"
        return report(title, [table, *self.notes])

    def plot(self, ax: Any = None) -> Any:
        """Draw the estimate and its interval against the runs spent.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib Axes
        """
        ax = axes(ax, "runs", f"probability that {self.event}")
        runs, value, low, high = self.history
        ax.set_yscale("log")
        if self.confidence is not None:
            ax.fill_between(runs, low, high, alpha=0.25, label=f"{self.confidence:.0%} interval")
        ax.plot(runs, value, marker="o", label="estimate")
        shown = [each for each in (self.value, self.high) if each > 0]
        if shown:
            margin = 10**_DECADES_SHOWN
            ax.set_ylim(min(shown) / margin, np.minimum(max(shown) * margin, 1.0))
        ax.legend()
        return ax
