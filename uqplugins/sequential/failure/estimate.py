"""The probability that a costly simulator fails, from a budget of runs."""

import os
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Seed
from uqplugins.categories import with_labels
from uqplugins.checks import as_floats, check_flag, check_level
from uqplugins.errors import ConvergenceWarning, DroppedRunsWarning, SampleWarning, warn
from uqplugins.sequential.failure.crashes import count_crashes
from uqplugins.sequential.failure.findings import Outcomes
from uqplugins.sequential.failure.planner import FailurePlanner, Goal
from uqplugins.sequential.failure.result import FailureEstimate, History
from uqplugins.sequential.request import Execution, Request, Spent, read_request, spend
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.reliability.events import read_side, read_threshold

_USUAL_CONFIDENCE = 0.9  # That of the intervals which are not shown, if the user wants none.


def estimate_failure_probability(
    simulator: Any,
    inputs: Any,
    budget: int,
    threshold: float = 0.0,
    above: Any = False,
    confidence: float | None = 0.9,
    rng: Seed = None,
    *,
    tolerance: float | None = None,
    output: int | str | None = None,
    stochastic: bool | None = None,
    X: ArrayLike | None = None,
    y: ArrayLike | None = None,
    batch: int | None = None,
    executor: Any = None,
    journal: str | os.PathLike[str] | None = None,
    vectorized: bool = True,
    simulator_version: str | None = None,
    progress: bool = True,
) -> FailureEstimate:
    """Estimate the probability that a simulator's output passes a threshold, choosing its runs.

    Parameters
    ----------
    simulator : function or ot.Function
        Maps an (n, d) array to its outputs. If it has a parameter ``rng``, it gets a generator.
    inputs : ot.Distribution, chaospy.Distribution, or list or dict of scipy.stats laws
        The law of the inputs.
    budget : int
        The most new runs to make, crashed ones included. A deterministic study stops near 2,000.
    threshold, above, confidence
        As for `failure_probability`: where failure begins, on which side it lies, and the
        confidence of the interval.
    rng : int or numpy.random.Generator, optional
        The only source of randomness.
    tolerance : float, optional
        Stop early once half the interval is at most this share of the probability.
    output : int or str, optional
        Which output, if there are several.
    stochastic : bool, optional
        Whether runs at one point differ. By default they do if the simulator takes ``rng``, or if
        two runs at one point show it.
    X, y : array_like, optional
        Runs that are already made, from any design. They do not count against the budget.
    batch : int, optional
        Each round's runs are a multiple of this, such as the number of workers.
    executor, journal, vectorized, simulator_version, progress
        As for `run`: what makes runs in parallel, the file of finished runs from which a study
        resumes, whether the simulator takes many points a call, the tag that keeps an edited
        simulator's runs apart, and whether to show a progress bar.

    Returns
    -------
    FailureEstimate
        The probability as ``value``, its bounds ``low`` and ``high``, the runs and an emulator.

    Warns
    -----
    DroppedRunsWarning
        If runs crashed. It says whether they cluster where failure is likely.
    SampleWarning
        If no run failed, or every run did.
    ConvergenceWarning
        If the budget ended before the ``tolerance`` was met.

    Raises
    ------
    RunError
        If nearly every run crashed, or the executor broke. It holds all the finished runs.
    JournalError
        If the journal is damaged, or of another study.

    Examples
    --------
    This margin is normal with a mean of 15 and a deviation of 5, and so fails with the probability
    Φ(-3) = 0.00135.

    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> def margin(X, rng):
    ...     return 15 - 4 * X[:, 0] + rng.normal(0, 3, len(X))
    >>> found = uq.estimate_failure_probability(margin, stats.norm(), budget=100, rng=0)
    >>> found.low < 0.00135 < found.high
    True
    """
    request = read_request(
        simulator,
        inputs,
        budget,
        X=X,
        y=y,
        batch=batch,
        vectorized=vectorized,
        simulator_version=simulator_version,
    )
    request.law.warn_if_sampled()
    goal = Goal(
        threshold=read_threshold(threshold),
        side=read_side(above),
        output=output,
        stochastic=None if stochastic is None else check_flag(stochastic, "stochastic"),
        confidence=_USUAL_CONFIDENCE
        if confidence is None
        else check_level(confidence, "confidence"),
        tolerance=_read_tolerance(tolerance, confidence),
    )
    planner = FailurePlanner(request, goal)
    # A journal may go on under another confidence or tolerance, which change no run. The output is
    # left out too, since only the first round shows that one had to be named.
    deciding = ["failure", goal.threshold, tuple(goal.side), goal.stochastic]
    conclude = partial(_result, request, planner, goal, has_interval=confidence is not None)
    return spend(request, Execution(rng, executor, journal, progress), planner, deciding, conclude)


def _read_tolerance(tolerance: Any, confidence: float | None) -> float | None:
    if tolerance is None:
        return None
    value = as_floats(tolerance, "tolerance")
    if value.size != 1 or not 0 < value.item() < np.inf:
        raise ValueError(f"tolerance must be one positive number, but got {tolerance!r}.")
    if confidence is None:
        raise ValueError("tolerance is on the interval's width, and so needs a confidence.")
    return value.item()


@serial_blas()
def _result(
    request: Request, planner: FailurePlanner, goal: Goal, spent: Spent, *, has_interval: bool
) -> FailureEstimate:
    """Present the planner's finding, and warn of each reason to distrust it."""
    finding = planner.finding()
    outcomes = planner.outcomes
    estimate = finding.estimate
    notes = [*finding.notes, *spent.notes]
    for message, category in planner.warnings:
        warn(message, category)
    if outcomes.are_all_alike:
        notes.append(_of_unseen_event(outcomes, goal.threshold))
        warn(notes[-1], SampleWarning)
    elif (estimate.low, estimate.high) == (0, 1):
        warn("The budget left no round with which to bound the probability.", SampleWarning)
    if planner.is_taken_as_exact:
        notes.append("Two runs at one point agreed. If noise is only rare, say stochastic=True.")
    if len(outcomes.crashed_X):
        estimate, note = count_crashes(finding, outcomes, request.law)
        notes.append(note)
        warn(f"{note} The first: {spent.first_crash}", DroppedRunsWarning)
    if goal.tolerance is not None and not estimate.is_within(goal.tolerance):
        notes.append(f"The interval is wider than the tolerance of {goal.tolerance:g} asks.")
        warn(notes[-1], ConvergenceWarning)

    calls = max(planner.history)
    estimates = np.array(list((planner.history | {calls: estimate}).values()))
    if not has_interval:
        estimates[:, 1:] = np.nan
    value, low, high = estimates[-1].tolist()
    X, Y, _ = spent.made.finished
    categories = request.law.categories
    return FailureEstimate(
        event=str(planner.event),
        value=value,
        low=low,
        high=high,
        confidence=goal.confidence if has_interval else None,
        rests_on=finding.rests_on,
        calls=calls,
        X=with_labels(X, categories),
        y=Y[:, 0] if Y.shape[1] == 1 else Y,
        crashed=with_labels(outcomes.crashed_X, categories),
        model=finding.model,
        history=History(np.array(list(planner.history)), *estimates.T),
        notes=tuple(notes),
    )


def _of_unseen_event(outcomes: Outcomes, threshold: float) -> str:
    seen, bound = ("Every", "lower") if outcomes.failed.any() else ("No", "upper")
    note = (
        f"{seen} run failed, so that the value is an extrapolation. The {bound} bound holds for "
        "any simulator: it counts only the runs that were drawn from the inputs' own law."
    )
    # A rare count may show only 0 and 1 too, but its threshold then lies beyond them.
    if set(outcomes.y) == {0, 1} and threshold in {0, 1}:
        note += " Is the output a flag? Give threshold=0.5, and above=True if 1 is the failure."
    return note
