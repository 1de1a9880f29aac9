"""Quantiles of a costly function's output, from few runs."""

import math
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Seed
from uqplugins.categories import with_labels
from uqplugins.errors import SampleWarning, warn
from uqplugins.execution.identity import Identity
from uqplugins.execution.loop import spend_budget
from uqplugins.execution.runner import Runner
from uqplugins.quantiles.estimators.digests import journal_identity
from uqplugins.quantiles.estimators.request import Request, read_request
from uqplugins.quantiles.estimators.result import Predictor, QuantileEstimate
from uqplugins.quantiles.estimators.strategy import QuantileStrategy

# A call takes one run, unless the budget is so large that the overhead of calls would count. The
# draws of a stochastic simulator depend on this number.
_MOST_CALLS = 20_000
_ROUNDING = 1e-9  # So that 10 runs reach the level 0.9, although 10 * (1 - 0.9) < 1 in floats.


def estimate_quantile(
    function: Any,
    inputs: Any,
    level: ArrayLike,
    budget: int,
    method: str = "active",
    confidence: float = 0.9,
    rng: Seed = None,
    *,
    X: ArrayLike | None = None,
    y: ArrayLike | None = None,
    surrogate: Any = None,
    degree: int | None = None,
    monte_carlo: int | None = None,
    batch: int | None = None,
    executor: Any = None,
    journal: str | os.PathLike[str] | None = None,
    vectorized: bool = True,
    simulator_version: str | None = None,
    progress: bool = True,
) -> QuantileEstimate:
    """Estimate quantiles of ``function(X)``, for ``X`` of the law ``inputs``.

    Parameters
    ----------
    function : function or ot.Function
        Maps an (n, d) array to (n,). Only ``method="order"`` takes a stochastic one.
    inputs : ot.Distribution, chaospy.Distribution, or list or dict of scipy.stats laws
        The law of the inputs.
    level : float or sequence of floats
        The levels.
    budget : int
        The most new runs to make. ``"active"`` stops at 2,000 runs, the given ones included.
    method : {"active", "order", "surrogate", "control_variate", "stratified", "partition"}
        ``"active"`` places runs where they sharpen a Gaussian process's quantile. The others are
        those of Enss et al. (2016): the quantile of random runs; that of a surrogate; that of runs
        weighted, or stratified, by a surrogate; and that of a piecewise polynomial, refined near
        the quantile. Only the first two methods have an interval.
    confidence : float
        That of the interval.
    rng : int or numpy.random.Generator, optional
        The only source of randomness.
    X, y : array_like, optional
        Runs that are already made, from any design. They do not count against the budget.
    surrogate : {"thin_plate", "bspline", "chaos", "gaussian_process"} or function, optional
        For ``"surrogate"``, ``"control_variate"`` and ``"stratified"``. A function maps ``(X, y)``
        to a predictor.
    degree : int, optional
        Of the B-splines, the chaos, or the partition's polynomials.
    monte_carlo : int, optional
        The Monte Carlo points on the surrogate, for the last four methods.
    batch : int, optional
        The runs of each round of ``"active"``; a multiple of the workers keeps them busy.
    executor, journal, vectorized, simulator_version, progress
        As for `run`: what makes runs in parallel, the file of finished runs from which a study
        resumes, whether the function takes many points a call, the tag that keeps an edited
        function's runs apart, and whether to show a progress bar.

    Returns
    -------
    QuantileEstimate
        The quantiles, their intervals, the runs and the surrogate.

    Raises
    ------
    RunError
        If runs failed. It holds their inputs, and all the finished runs.
    JournalError
        If the journal is damaged, or of another study.

    Examples
    --------
    The sum of these two inputs is normal with a standard deviation of 5, so its 0.99-quantile is
    5 × 2.326 = 11.63:

    >>> import uqplugins as uq
    >>> from scipy import stats
    >>> inputs = {"wind": stats.norm(0, 3), "snow": stats.norm(0, 4)}
    >>> found = uq.estimate_quantile(lambda X: X.sum(axis=1), inputs, 0.99, budget=8, rng=0)
    >>> round(found.value, 1)
    11.6
    """
    request = read_request(
        function,
        inputs,
        level,
        budget,
        method,
        confidence,
        X=X,
        y=y,
        surrogate=surrogate,
        degree=degree,
        monte_carlo=monte_carlo,
        batch=batch,
        vectorized=vectorized,
        simulator_version=simulator_version,
    )
    # The runner makes the runs. The identity holds hashes of the arguments, by which it tells this
    # study's journal from another's. The strategy chooses the points, and estimates.
    runner = Runner(
        request.simulator,
        request.given.names,
        request.budget,
        identity=Identity([]) if journal is None else journal_identity(request),
        rng=rng,
        executor=executor,
        journal=journal,
        rows_per_call=max(math.ceil(request.budget / _MOST_CALLS), 1),
        progress=progress,
    )
    with runner:
        strategy = QuantileStrategy(request, runner.seed)
        spend_budget(strategy, runner)
    return _result(request, strategy)


def _result(request: Request, strategy: QuantileStrategy) -> QuantileEstimate:
    """Present what a finished strategy found, in the shape in which the user gave the levels.

    The strategy ran the estimator: its ``study`` holds the runs, and its ``finding`` the answer.
    """
    study = strategy.study
    finding = strategy.finding
    names = request.given.names
    categories = request.law.categories

    def shaped(by_level: Floats) -> Any:
        return by_level if request.levels.ndim else float(by_level[0])

    bounds = finding.bounds
    if bounds is None:
        bounds = np.full((2, len(study.levels)), np.nan)
    low, high = bounds
    return QuantileEstimate(
        level=shaped(study.levels),
        value=shaped(finding.values),
        low=shaped(low),
        high=shaped(high),
        confidence=study.confidence,
        method=strategy.method,
        calls=len(study.y) - len(request.given.y),
        X=with_labels(study.X, categories),
        y=study.y,
        surrogate=None
        if finding.surrogate is None
        else Predictor(finding.surrogate, names, categories),
        input_names=names,
        notes=_notes(request, strategy),
    )


def _notes(request: Request, strategy: QuantileStrategy) -> tuple[str, ...]:
    """Return the result's notes, each once, and warn if the runs do not reach a level."""
    finding = strategy.finding
    notes = []
    if finding.surrogate is not None:
        notes.append(f"Surrogate: {finding.surrogate.description}.")
    notes += strategy.notes
    notes += finding.notes

    # The rarest tail is the least probability beyond any of the quantiles.
    runs_in_tail = len(strategy.study.y) * request.rarest_tail
    if strategy.method == "order" and runs_in_tail < 1 - _ROUNDING:
        notes.append("The level lies beyond the runs: the value is only their extreme.")
        warn(notes[-1], SampleWarning)
    if finding.bounds is None:
        notes.append('This method has no honest interval; "active" and "order" have one.')
    return tuple(dict.fromkeys(notes))
