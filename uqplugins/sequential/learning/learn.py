"""An emulator of a costly simulator, from a budget of runs."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import fixed_seed
from uqplugins.emulators.automatic.estimator import Blend
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.errors import DroppedRunsWarning, warn
from uqplugins.sequential.learning.placement import EVEN_EXCESS, informative_points
from uqplugins.sequential.places import wide_design
from uqplugins.sequential.request import Execution, Request, Spent, read_request, spend
from uqplugins.sequential.rounds import Made, round_size
from uqplugins.supports.declared import AUTO

# Empirical shares of the budget.
_FIRST_SHARE = 0.3
_ROUND_SHARE = 0.18


def learn(
    simulator: Any,
    inputs: Any,
    budget: int,
    rng: Seed = None,
    *,
    X: ArrayLike | None = None,
    y: ArrayLike | None = None,
    bounds: Any = None,
    support: Any = AUTO,
    independent: bool = False,
    batch: int | None = None,
    executor: Any = None,
    journal: str | os.PathLike[str] | None = None,
    vectorized: bool = True,
    simulator_version: str | None = None,
    progress: bool = True,
) -> Emulator:
    """Run a simulator where its law is least known, and return an emulator of it.

    Parameters
    ----------
    simulator : function or ot.Function
        Maps an (n, d) array to its outputs. If it has a parameter ``rng``, it gets a generator.
    inputs : ot.Distribution, chaospy.Distribution, or list or dict of scipy.stats laws
        The law of the inputs, over which the emulator's mean error is made small.
    budget : int
        The new runs to make, crashed ones included.
    rng : int or numpy.random.Generator, optional
        The only source of randomness.
    X, y : array_like, optional
        Runs that are already made, from any design. They do not count against the budget.
    bounds, support, independent
        As for `fit`: what the output cannot go beyond, the values that it can take, and whether
        several outputs are fitted apart.
    batch : int, optional
        Each round's runs are a multiple of this, such as the number of workers.
    executor, journal, vectorized, simulator_version, progress
        As for `run`: what makes runs in parallel, the file of finished runs from which a study
        resumes, whether the simulator takes many points a call, the tag that keeps an edited
        simulator's runs apart, and whether to show a progress bar.

    Returns
    -------
    Emulator
        What `fit` returns for the finished runs.

    Warns
    -----
    DroppedRunsWarning
        If runs crashed.

    Raises
    ------
    RunError
        If nearly every run crashed, or the executor broke. It holds all the finished runs.
    JournalError
        If the journal is damaged, or of another study.

    Examples
    --------
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> def simulator(X, rng):
    ...     return 10 * X[:, 0] + rng.normal(size=len(X))
    >>> model = uq.learn(simulator, stats.uniform(), budget=100, rng=0)
    >>> model.predict([0.2, 0.8]).round()
    array([2., 8.])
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
    options = {"bounds": bounds, "support": support, "independent": independent}
    Blend(request.law, rng=0, **options)  # Refuses a wrong option before any run is spent.
    planner = _LawPlanner(request)

    def fitted(spent: Spent) -> Emulator:
        made = spent.made
        if made.crashed.any():
            warn(
                f"{made.crashed.sum()} of {len(made.X)} runs crashed, and are left out: where they "
                f"lie, the emulator may be wrong. The first: {spent.first_crash}",
                DroppedRunsWarning,
            )
        X, Y, _ = made.finished
        blend = Blend(request.law, rng=planner.seed, **options)
        outputs: Any = request.named_outputs(Y)
        return blend.fit(X, outputs)

    return spend(request, Execution(rng, executor, journal, progress), planner, ["law"], fitted)


class _LawPlanner:
    """A `Planner`. It leaves a ``seed`` for the last fit."""

    seed: int

    def __init__(self, request: Request) -> None:
        self._request = request
        self._made = request.given

    def choose(self, start: int, rng: np.random.Generator) -> Floats:
        request = self._request
        made = self._made
        X, Y, _ = made.finished
        left = request.budget - start
        total = request.budget + len(request.given.X)
        missing = max(_FIRST_SHARE * total, request.least_runs) - len(made.X)
        if len(X) < request.least_runs or (start == 0 and missing > 0):
            size = round_size(
                missing, left, request.batch, least=max(request.least_runs - len(X), 1)
            )
            return wide_design(request.law, size, EVEN_EXCESS, rng)
        size = round_size(_ROUND_SHARE * total, left, request.batch)
        crashed = made.X[made.crashed]
        replicates = request.simulator.stochastic
        return informative_points(request.law, X, Y, crashed, size, rng, replicates=replicates)

    def learn(self, made: Made, rng: np.random.Generator) -> None:
        self._made = made
        self.seed = fixed_seed(rng)

    def is_finished(self) -> bool:
        return False
