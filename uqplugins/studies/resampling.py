"""The bootstrap, which gives every interval on an emulator.

A statistic is computed on the fitted model, and on refits of it to reweighted sites. The interval
is a pair of percentiles of these replicates, widened because their spread is itself uncertain. See
"The bootstrap" in ``docs/methods/studies.md``.

A *site* is an input point, and its *replications* are the runs made there. A refit comes as a
*chain*: the conditional laws of all the outputs.

The weights are exponential draws, one a site, as in Rubin's Bayesian bootstrap. The widening puts
Student's quantile in place of the normal one, with about a degree of freedom for five refits. If
the replicates' median is off the fitted value, the bound on the value's side moves out by that gap.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import as_floats, check_count, check_flag, check_level
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import Emulator, check_emulator, with_chain
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.errors import holding_warnings
from uqplugins.execution.executors import check_executor
from uqplugins.progress import progress_bar
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.percentiles import Bounds, widened_percentiles
from uqplugins.studies.refits import REFITS_PER_FORM, refitted_chains

_ROWS_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapInterval(Printable):
    """A statistic of an emulator with its interval, as `uqplugins.bootstrap` returns it.

    Attributes
    ----------
    value, low, high : float or ndarray
        The statistic of the fitted model, and its bounds.
    confidence : float
        That of the interval, for each number on its own.
    replicates : ndarray
        The statistic of each refit, along a first axis.

    Examples
    --------
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 300)
    >>> model = uq.QRGMM().fit(x, 3 * x + rng.normal(0, 0.1, 300))
    >>> interval = uq.bootstrap(model, lambda m: m.predict([-0.5, 0.5]), refits=20, rng=0)
    >>> interval.value.round(1)
    array([-1.5,  1.5])
    >>> interval.replicates.shape
    (20, 2)
    """

    value: Any
    low: Any
    high: Any
    confidence: float
    replicates: Floats

    def summary(self) -> Report:
        """Return the statistic and its bounds as a table."""
        title = f"{100 * self.confidence:g}% interval, from {len(self.replicates)} refits"
        rows = np.column_stack([np.ravel(self.value), np.ravel(self.low), np.ravel(self.high)])
        parts: list[Table | str] = [Table(rows[:_ROWS_SHOWN].tolist(), ["value", "low", "high"])]
        if len(rows) > _ROWS_SHOWN:
            parts.append(f"... and {len(rows) - _ROWS_SHOWN} more.")
        return report(title, parts)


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
        How many times to refit; at least 10. The replications of a site are resampled together.
    rng : int or numpy.random.Generator, optional
        The only source of randomness. The result is the same on any executor.
    executor : concurrent.futures.Executor or dask client, optional
        Where to refit.
    progress : bool
        Whether long work shows a bar.

    Returns
    -------
    BootstrapInterval
        The statistic as ``value``, its bounds ``low`` and ``high``, and its ``replicates``.

    Examples
    --------
    The mean of ``y = 3 x + noise`` at ``x = 0.5`` is 1.5.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 300)
    >>> model = uq.QRGMM().fit(x, 3 * x + rng.normal(0, 0.1, 300))
    >>> interval = uq.bootstrap(model, lambda m: m.predict(0.5), refits=20, rng=0)
    >>> print(f"{interval.value:.1f}", interval.high - interval.low < 0.1)
    1.5 True
    """
    emulator = check_emulator(model)
    options = check_bootstrap_options(confidence, refits, executor, progress)

    def statistic_of_refit(chain: Chain) -> Any:
        return statistic(with_chain(emulator, chain))

    value = as_floats(statistic(emulator), "The statistic")
    return _interval_around(value, statistic_of_refit, emulator.fitted_model, options, rng)


@dataclass(frozen=True)
class BootstrapOptions:
    """The arguments of `bootstrap` that every study with an interval shares."""

    confidence: float
    refits: int
    executor: Any
    progress: bool


def check_bootstrap_options(
    confidence: float, refits: int, executor: Any, progress: bool
) -> BootstrapOptions:
    """Return a user's options, or raise a ``ValueError`` that names the wrong one."""
    return BootstrapOptions(
        check_level(confidence, "confidence"),
        # Refits come in groups that share one choice of terms, and one group is the least.
        check_count(refits, "refits", least=REFITS_PER_FORM),
        check_executor(executor),
        check_flag(progress, "progress"),
    )


def bootstrap_offsets(
    fitted: FittedModel, statistic: Callable[[Chain], Any], options: BootstrapOptions, rng: Seed
) -> Bounds:
    """Return each bound of a statistic less its value, so that ``low <= 0 <= high``.

    A study integrates the fitted model on many points, but can afford only a few for each refit.
    If ``statistic`` always uses the same few, their error mostly cancels in these differences,
    which the study then adds to its accurate value.
    """
    value = as_floats(statistic(fitted.chain), "The statistic")
    interval = _interval_around(value, statistic, fitted, options, rng)
    return Bounds(interval.low - interval.value, interval.high - interval.value)


def bound_headings(confidence: float | None) -> list[str]:
    """Return the headings of a table's two columns of bounds, or none if it has no interval."""
    return [] if confidence is None else [f"{100 * confidence:g}% low", "high"]


def _interval_around(
    value: Floats,
    statistic: Callable[[Chain], Any],
    fitted: FittedModel,
    options: BootstrapOptions,
    rng: Seed,
) -> BootstrapInterval:
    """Compute the statistic of each refit, and from these the bounds of its ``value``."""
    fitted.recipe.warn_if_changed()  # A loaded model may have lost the user's own regressor.
    generator = np.random.default_rng(rng)
    statistics = []
    with (
        progress_bar("Refitting", options.progress, options.refits, "refit") as bar,
        holding_warnings(),  # Each refit would repeat the statistic's warnings.
        serial_blas(),
    ):
        for chain in refitted_chains(fitted, options.refits, generator, options.executor):
            statistics.append(statistic(chain))
            bar.update()

    replicates = as_floats(statistics, "The statistic")
    if np.any(np.isnan(replicates) & ~np.isnan(value)):
        raise ValueError("The statistic is NaN for some refits; an interval would hide that.")
    low, high = widened_percentiles(value, replicates, options.confidence)
    # Indexing by () turns an array without axes into a number, and leaves any other as it is.
    return BootstrapInterval(value[()], low[()], high[()], options.confidence, replicates)
