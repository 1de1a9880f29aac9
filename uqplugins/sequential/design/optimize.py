"""The cheapest design that is safe, with a stated confidence."""

import math
import os
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Seed
from uqplugins.checks import check_count, check_memory
from uqplugins.emulators.core.emulator import Emulator, check_emulator
from uqplugins.errors import DroppedRunsWarning, warn
from uqplugins.execution.law_digest import levels_of, probes_of, rounded
from uqplugins.execution.simulator import Simulator
from uqplugins.generators import own_generator
from uqplugins.inputs.host import belongs_to
from uqplugins.sequential.design.crashes import note_on_crashes
from uqplugins.sequential.design.exposed import ExposedInputsPlanner
from uqplugins.sequential.design.hidden import HiddenNoisePlanner
from uqplugins.sequential.design.margin_simulator import MarginSimulator, with_infinities
from uqplugins.sequential.design.planning import LEAST_GUIDED, DesignPlanner, Goal
from uqplugins.sequential.design.random_inputs import OnRows, RandomInputs, read_random_inputs
from uqplugins.sequential.request import Execution, Request, Spent, box_law, no_runs, spend
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.design.emulated import allowed_design, design_on_emulator
from uqplugins.studies.design.result import CodedRuns, SafeDesign
from uqplugins.studies.design.space import read_space, read_targets
from uqplugins.studies.design.verdict import Evidence
from uqplugins.studies.resampling import check_bootstrap_options

_DIGEST_PROBES = 4


def optimize_design(
    cost: Any,
    simulator: Any,
    bounds: Any,
    targets: ArrayLike,
    budget: int | None = None,
    confidence: float | None = 0.9,
    rng: Seed = None,
    *,
    constraints: Any = None,
    inputs: Any = None,
    refits: int = 100,
    batch: int | None = None,
    executor: Any = None,
    journal: str | os.PathLike[str] | None = None,
    vectorized: bool = True,
    simulator_version: str | None = None,
    progress: bool = True,
) -> SafeDesign:
    """Return the cheapest design whose probabilities of failure are within their targets.

    Parameters
    ----------
    cost : function
        Maps one design (d,) to a number. It must be cheap, and finite within the bounds.
    simulator : function, ot.Function or fitted emulator
        Maps designs (n, d), and ``rng`` if it has that parameter, to margins (n,) or (n, k). A
        margin below zero is a failure. An emulator of the margins needs no budget.
    bounds : (d, 2) array_like, or dict
        The (low, high) of each design variable, by position or by name.
    targets : float or (k,) array_like
        The highest probability of failure allowed: for all the margins, or for each.
    budget : int
        The most runs to make, crashed ones included.
    confidence : float or None
        The chance that the design truly meets every target. None gives the model's own optimum.
    rng : int or numpy.random.Generator, optional
        The only source of randomness.
    constraints : function, or list of them, optional
        Cheap conditions on one design, each at least zero where it is met; or scipy's
        ``LinearConstraint`` and ``NonlinearConstraint``. No run is made where one is broken.
    inputs : input law, or function from a design to one, optional
        The law of all the simulator's randomness. It is then deterministic, and is called as
        ``simulator(designs, X)``; an ``ot.Function`` gets both in one point. It stops near 2,000
        runs.
    refits : int
        As for `bootstrap`. It has no use with ``inputs``.
    batch : int, optional
        Each round's runs are a multiple of this, such as the number of workers.
    executor, journal, vectorized, simulator_version, progress
        As for `run`: what makes runs in parallel, the file of finished runs from which a study
        resumes, whether the simulator takes many designs a call, the tag that keeps an edited
        simulator's runs apart, and whether to show a progress bar.

    Returns
    -------
    SafeDesign
        The ``design``, its ``cost``, whether it is ``feasible``, and the evidence.

    Warns
    -----
    UQWarning
        If no design could be shown to be safe, or a margin moves by coarse steps, as a count does.
    ExtrapolationWarning
        If the claim rests on a tail that no run has seen, or the runs stopped short of the optimum.
    DroppedRunsWarning
        If runs crashed. It says whether they count as failures.

    Raises
    ------
    RunError
        If so many runs crashed that no model can be fitted, or the executor broke. It holds all the
        finished runs.
    JournalError
        If the journal is damaged, or of another study.

    Examples
    --------
    A size less a standard normal load fails once in a thousand at 3.09.

    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> def margin(sizes, loads):
    ...     return sizes[:, 0] - loads[:, 0]
    >>> found = uq.optimize_design(sum, margin, [(0, 5)], 1e-3, 16, inputs=stats.norm(), rng=0)
    >>> found.feasible, round(found.cost, 1)
    (True, 3.1)
    """
    space = read_space(cost, bounds, constraints)
    levels = read_targets(targets)
    options = None
    if confidence is not None:
        options = check_bootstrap_options(confidence, refits, executor, progress)
        if options.confidence < 0.5:
            raise ValueError(
                f"confidence must be at least 0.5, which the nominal design has; got {confidence}."
            )

    if isinstance(getattr(simulator, "model", simulator), Emulator):
        _refuse_with_emulator(budget=budget, inputs=inputs, batch=batch, journal=journal)
        model = check_emulator(simulator)
        return design_on_emulator(model, space, bounds, levels, options, own_generator(rng))

    goal = Goal(space, allowed_design(space), levels, options)
    random = None if inputs is None else read_random_inputs(inputs, space, goal.allowed)
    wrapped = _wrapped(simulator, random, vectorized, simulator_version)
    request = _request(wrapped, goal, random, budget, batch)
    planner: DesignPlanner
    if random is None:
        planner = HiddenNoisePlanner(request, goal)
    else:
        planner = ExposedInputsPlanner(request, goal, random)
    execution = Execution(rng, executor, journal, progress)
    return spend(request, execution, planner, _deciding(goal, random), partial(_result, planner))


def _refuse_with_emulator(**arguments: Any) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f"{name} is for a simulator, and has no meaning for an emulator.")


def _wrapped(
    simulator: Any, random: RandomInputs | None, vectorized: bool, version: str | None
) -> Simulator:
    plain = MarginSimulator(simulator, vectorized, version)
    if random is None:
        return plain
    if plain.stochastic:
        raise ValueError(
            "With inputs=, the simulator must be deterministic, but it takes rng. Expose all its "
            "randomness, or none."
        )
    function = (
        simulator if belongs_to(simulator, "openturns") else OnRows(simulator, random.variables)
    )
    return MarginSimulator(function, vectorized, version, random.categories)


def _request(
    simulator: Simulator, goal: Goal, random: RandomInputs | None, budget: Any, batch: Any
) -> Request:
    space = goal.space
    names = space.names + (() if random is None else random.names)
    if len(set(names)) < len(names):
        raise ValueError(f"Design variables and random inputs need distinct names, not {names}.")
    request = Request(
        simulator,
        law=box_law(space.names, *space.bounds),
        names=names,
        budget=check_count(budget, "budget"),
        batch=None if batch is None else check_count(batch, "batch"),
        given=no_runs(len(names)),
        outputs=len(goal.targets) if goal.targets.ndim else None,
    )
    # A round takes in all the runs that are left, if they are fewer than half its own.
    least = request.least_runs + max(LEAST_GUIDED, math.ceil(request.least_runs / 2))
    if request.budget < least:
        raise ValueError(f"Too few runs: this needs a budget of at least {least}.")
    # Four copies are a rough allowance for working arrays.
    check_memory("The runs", request.budget, len(names) + 1, copies=4)
    return request


def _deciding(goal: Goal, random: RandomInputs | None) -> list[Any]:
    """List what decides the runs, beside the bounds. The confidence does not."""
    probes = goal.space.probes()[-_DIGEST_PROBES:]
    numbers = [np.unique(goal.targets) if np.ptp(goal.targets) == 0 else goal.targets]
    numbers += [goal.space.costs(probes), goal.space.slacks(probes)]
    if random is None:
        return ["design", *map(rounded, numbers)]
    return ["design", *map(rounded, [*numbers, probes_of(random.law)]), *levels_of(random.law)]


@serial_blas()
def _result(planner: DesignPlanner, spent: Spent) -> SafeDesign:
    request = planner.request
    made = spent.made
    notes = spent.notes
    if made.crashed.any():
        notes += (note_on_crashes(made, planner.outcomes),)
        warn(f"{notes[-1]} The first: {spent.first_crash}", DroppedRunsWarning)
    X, Y, _ = made.finished
    evidence = Evidence(
        runs=CodedRuns(X, with_infinities(Y), request.names, request.simulator.categories),
        crashed=made.X[made.crashed],
        margin_names=tuple(request.named_outputs(Y)),
        model=None,
        notes=notes,
    )
    return planner.conclude(evidence, np.random.default_rng(planner.seed))
