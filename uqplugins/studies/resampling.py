"""The one mechanism behind every interval on an emulator: refit it to reweighted sites.

Each site gets an exponential weight (Rubin's Bayesian bootstrap), so that no run ever leaves the
support. Every tenth refit first chooses the model's form anew: its terms, transform and tails.
The others start from that model, and move its coefficients alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints, Seed
from uqplugins.checks import as_floats, check_count, check_level
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import Emulator, check_emulator, with_chain
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.errors import holding_warnings
from uqplugins.execution.executors import check_executor
from uqplugins.progress import progress_bar
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas

_PER_FORM = 10


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapInterval(Printable):
    """A statistic of an emulator, with its interval.

    Attributes
    ----------
    value, low, high : float or ndarray
        The statistic of the fitted model, and its bounds.
    replicates : ndarray
        The statistic of each refit, along a first axis.
    """

    value: Any
    low: Any
    high: Any
    confidence: float
    replicates: Floats

    def summary(self) -> Report:
        """Return the statistic and its bounds as a table."""
        rows = np.column_stack([np.ravel(x) for x in (self.value, self.low, self.high)])
        title = f"{100 * self.confidence:g}% interval, from {len(self.replicates)} refits"
        more = [f"... and {len(rows) - 20} more."] * (len(rows) > 20)
        return report(title, [Table(rows[:20].tolist(), ["value", "low", "high"]), *more])


def bootstrap(
    model: Any,
    statistic: Callable[[Emulator], Any],
    confidence: float = 0.9,
    refits: int = 200,
    rng: Seed = None,
    *,
    executor: Any = None,
    progress: bool = True,
) -> BootstrapInterval:
    """Return an interval for any quantity of an emulator, which counts the emulator's own error.

    Parameters
    ----------
    model : Emulator
        A fitted emulator.
    statistic : function
        Maps an emulator to a number or an array. It runs in this process, so a lambda will do.
    confidence : float
        That of the interval, for each number on its own.
    refits : int
        How many times to refit. The replications of a site are resampled together.
    rng : int or numpy.random.Generator, optional
        The only source of randomness. The result is the same on any executor.
    executor : concurrent.futures.Executor or dask client, optional
        Where to refit.
    progress : bool
        Whether long work shows a bar.
    """
    model, confidence = check_emulator(model), check_level(confidence, "confidence")
    refits, executor = check_count(refits, "refits", least=_PER_FORM), check_executor(executor)
    value, replicates = as_floats(statistic(model), "The statistic"), []
    with (
        progress_bar("Refitting", progress, refits, "refit") as bar,
        holding_warnings(),
        serial_blas(),
    ):
        for chain in _chains(model, refits, np.random.default_rng(rng), executor):
            replicates.append(statistic(with_chain(model, chain)))
            bar.update()
    table = as_floats(replicates, "The statistic")
    if np.any(np.isnan(table) & ~np.isnan(value)):
        raise ValueError("The statistic is NaN for some refits; an interval would hide that.")
    low, high = _percentiles(value, table, confidence)
    return BootstrapInterval(value[()], low[()], high[()], confidence, table)


def _chains(
    model: Emulator, refits: int, rng: np.random.Generator, executor: Any
) -> Iterator[Chain]:
    counts = [len(part) for part in np.array_split(np.arange(refits), refits // _PER_FORM)]
    tasks = [(model.fitted, count, int(rng.integers(2**63))) for count in counts]
    futures = [] if executor is None else [executor.submit(_refits_of_one_form, *t) for t in tasks]
    try:
        for number, task in enumerate(tasks):
            yield from futures[number].result() if futures else _refits_of_one_form(*task)
    finally:
        for future in futures:
            future.cancel()


def _refits_of_one_form(fitted: FittedModel, count: int, seed: int) -> list[Chain]:
    rng = np.random.default_rng(seed)
    sites = fitted.runs.sites()
    with holding_warnings(), serial_blas(), progress_bar("", show=False):
        form = fitted.reselected(_factors(sites, rng), rng)
        return [form.refitted(_factors(sites, rng), rng).chain for _ in range(count)]


def _factors(sites: Ints, rng: np.random.Generator) -> Floats:
    factors = np.maximum(rng.exponential(size=sites.max() + 1), 1e-3)[sites]
    return factors / factors.mean()


def _percentiles(value: Floats, replicates: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Take the refits' quantiles, widened to Student's law for the few forms among them.

    Refits sit a little off the fitted model, so each bound reaches at least as far from it as
    it does from their median. It keeps within 0 and 1 if they all do.
    """
    score = special.stdtrit(2 * len(replicates) // _PER_FORM, (1 - confidence) / 2)
    tail = max(special.ndtr(score), 2 / len(replicates))
    stretch = score / special.ndtri(tail)  # Above one if the refits are too few for that tail.
    low, middle, high = np.quantile(replicates, [tail, 0.5, 1 - tail], axis=0, method="nearest")
    with np.errstate(invalid="ignore"):
        shift, below, above = np.nan_to_num(
            np.array([value, low, high]) - middle, posinf=0, neginf=0
        )
    low = low + (stretch - 1) * below + np.minimum(shift, 0)
    high = high + (stretch - 1) * above + np.maximum(shift, 0)
    positive = replicates.min(axis=0) >= 0
    low = np.where(positive, np.maximum(low, 0), low)
    high = np.where(positive & (replicates.max(axis=0) <= 1), np.minimum(high, 1), high)
    return np.minimum(low, value), np.maximum(high, value)


@dataclass(frozen=True)
class Doubt:
    """How a study is to get its interval; with no ``confidence`` it gets none."""

    confidence: float | None
    refits: int
    executor: Any
    progress: bool

    def offsets(
        self, model: Emulator, statistic: Callable[[Emulator], Any], rng: np.random.Generator
    ) -> Floats:
        """Return the bounds less the statistic, (2, ...), to add to a finer estimate of it."""
        if self.confidence is None:
            return np.array(np.nan)
        options = {"executor": self.executor, "progress": self.progress}
        found = bootstrap(model, statistic, self.confidence, self.refits, rng, **options)
        return np.array([found.low, found.high]) - found.value


def bound_headings(confidence: float | None) -> list[str]:
    """Return the headings of a table's two columns of bounds, if it has them."""
    return [] if confidence is None else [f"{100 * confidence:g}% low", "high"]
