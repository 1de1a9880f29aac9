"""The arguments that every study with a budget takes, and the spending of that budget."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_count, check_memory
from uqplugins.data.checking import check_runs
from uqplugins.errors import UQWarning, warn
from uqplugins.execution.identity import Identity
from uqplugins.execution.journals import study_digest
from uqplugins.execution.law_digest import levels_of, probes_of, rounded
from uqplugins.execution.loop import spend_budget
from uqplugins.execution.run_table import RunTable
from uqplugins.execution.runner import Runner
from uqplugins.execution.simulator import Simulator
from uqplugins.inputs.host import belongs_to
from uqplugins.inputs.law import InputLaw, read_law
from uqplugins.names import default_names
from uqplugins.sequential.rounds import GIVEN, InRounds, Made, Planner

# A call takes one run, unless the budget is so large that the overhead of calls would count. The
# draws of a stochastic simulator depend on this number.
_MOST_CALLS = 20_000
_SPARE_RUNS = 8  # The least budget has so many more runs than there are inputs.

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Request:
    """A simulator, the law of its inputs and their ``names``, a budget, and any ``given`` runs.

    The number of ``outputs`` is None if any will do.
    """

    simulator: Simulator
    law: InputLaw
    names: tuple[str, ...]
    budget: int
    batch: int | None
    given: Made
    outputs: int | None = None

    @property
    def least_runs(self) -> int:
        """The fewest runs to which an emulator is fitted."""
        return len(self.names) + _SPARE_RUNS

    def named_outputs(self, Y: Floats) -> dict[str, Floats]:
        """Return the columns of the outputs, under the simulator's names for them if it has any."""
        function = self.simulator.function
        names = tuple(function.getOutputDescription()) if belongs_to(function, "openturns") else ()
        if len(set(names)) != Y.shape[1]:
            names = default_names("y", Y.shape[1])
        return dict(zip(names, Y.T, strict=True))


def least_runs(law: InputLaw) -> int:
    """Return the fewest runs from which a round is planned."""
    return law.dimension + _SPARE_RUNS


def no_runs(inputs: int) -> Made:
    """Return an empty table of runs."""
    return Made(np.empty((0, inputs)), np.empty((0, 1)), np.empty(0, dtype=int))


def box_law(names: Sequence[str], low: Floats, high: Floats) -> InputLaw:
    """Return the uniform law on a box."""
    from scipy import stats

    return read_law(dict(zip(names, map(stats.uniform, low, high - low), strict=True)))


def read_request(
    simulator: Any,
    inputs: Any,
    budget: int,
    *,
    X: Any,
    y: Any,
    batch: int | None,
    vectorized: bool,
    simulator_version: str | None,
) -> Request:
    """Return the request, or raise a ValueError that names what is wrong with it."""
    law = read_law(inputs)
    wrapped = Simulator(simulator, vectorized, simulator_version, law.categories)
    budget = check_count(budget, "budget")
    if batch is not None:
        batch = check_count(batch, "batch")
    # Four copies are a rough allowance for working arrays.
    check_memory("The runs", budget, law.dimension + 1, copies=4)
    if (X is None) != (y is None):
        raise ValueError("Give both X and y, or neither.")

    names = law.names or default_names("x", law.dimension)
    given = no_runs(law.dimension)
    if X is not None:
        runs = check_runs(X, y, law)
        given = Made(runs.X, runs.Y, np.full(len(runs), GIVEN))
    if budget + len(given.X) < least_runs(law):
        raise ValueError(
            f"Too few runs: {law.dimension} inputs need a budget of at least {least_runs(law)}."
        )
    return Request(wrapped, law, names, budget, batch, given)


class Execution(NamedTuple):
    """Where a study's randomness comes from, where its runs are made, and what it shows."""

    rng: Seed
    executor: Any
    journal: str | os.PathLike[str] | None
    progress: bool


class Spent(NamedTuple):
    """The runs of a finished study, why the first crashed if any did, and notes on its journal."""

    made: Made
    first_crash: str
    notes: tuple[str, ...]


def spend(
    request: Request,
    execution: Execution,
    planner: Planner,
    goal: Sequence[Any],
    conclude: Callable[[Spent], Result],
) -> Result:
    """Make the planner's runs, and return what ``conclude`` makes of them.

    ``goal`` lists whatever else decides the runs, so that a journal is known as this study's.
    """
    runner = Runner(
        request.simulator,
        request.names,
        request.budget,
        identity=Identity([] if execution.journal is None else [_digest(request, goal)]),
        rng=execution.rng,
        executor=execution.executor,
        journal=execution.journal,
        rows_per_call=math.ceil(request.budget / _MOST_CALLS),
        progress=execution.progress,
        survives_failures=True,
        outputs=request.outputs,
    )
    with runner:  # An error in here carries the finished runs.
        strategy = InRounds(planner, request.given, request.budget, runner.seed)
        spend_budget(strategy, runner)
        if len(strategy.made.finished.X) < request.least_runs:
            raise runner.table.error()
        notes = _warn_of_other_points() if strategy.has_other_points else ()
        return conclude(Spent(strategy.made, _first_crash(runner.table), notes))


def _digest(request: Request, goal: Sequence[Any]) -> str:
    """Hash what defines the study. Journals outlive releases, so this may not change."""
    law = request.law
    given = request.given
    parts = [rounded(probes_of(law)), request.budget, request.batch, given.X, given.Y]
    return study_digest([*goal, *parts, *levels_of(law)])


def _first_crash(table: RunTable) -> str:
    return table.failures[min(table.failures)].reason if table.failures else "the journal lacks it"


def _warn_of_other_points() -> tuple[str]:
    note = (
        "The journal holds runs at other points than would be chosen now. They are taken as if "
        "they had been drawn in the same way, so that an interval is only approximate."
    )
    warn(note, UQWarning)
    return (note,)
