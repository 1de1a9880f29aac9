"""Plan the study of a failure probability: a wide first round, then those of one of two methods.

A simulator without a parameter ``rng`` may still be noisy, as a program with its own seeds is. To
take that for exact would give a wrong answer with a narrow interval. So unless the user says which
it is, the first round runs one point twice. If that cannot tell, the simulator is taken as noisy:
the method for noise is right without it too, and only needs more runs.
"""

from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_position, fixed_seed
from uqplugins.emulators.automatic import fit
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.core.fitted import Output
from uqplugins.emulators.kriging import StochasticKriging
from uqplugins.errors import HeldWarning, holding_warnings
from uqplugins.sequential.failure import deterministic, stochastic
from uqplugins.sequential.failure.findings import Estimate, Finding, Method, Outcomes
from uqplugins.sequential.failure.pool import WIDE_EXCESS
from uqplugins.sequential.places import wide_design
from uqplugins.sequential.request import Request
from uqplugins.sequential.rounds import Made, round_size
from uqplugins.studies.reliability.events import Event, Side

_NOISE = 1e-6  # Of the outputs' spread. A solver's rounding may vary by less from run to run.
_LEAST_WIDE = 4  # Runs. Those that the user gave may all be central.


class Goal(NamedTuple):
    """The event, what is known of the simulator's noise, and the precision that is asked for."""

    threshold: float
    side: Side
    output: Output
    stochastic: bool | None
    confidence: float
    tolerance: float | None


class FailurePlanner:
    """A `Planner`, which keeps an estimate after each round in ``history``, by the runs spent."""

    event: Event
    outcomes: Outcomes

    def __init__(self, request: Request, goal: Goal) -> None:
        self.history: dict[int, Estimate] = {}
        self.warnings: list[HeldWarning] = []  # Of the last conclusion.
        self._request = request
        self._goal = goal
        self._is_noisy = goal.stochastic
        if goal.stochastic is None and request.simulator.stochastic:
            self._is_noisy = True
        self._method: Method | None = None
        self._finding: Finding | None = None
        self._spent = 0

    @property
    def is_taken_as_exact(self) -> bool:
        """Whether only a repeated run says that the simulator has no noise."""
        return self._goal.stochastic is None and not self._is_noisy

    def choose(self, start: int, rng: np.random.Generator) -> Floats:
        points = self._wide(start, rng) if self._method is None else self._method.choose(start, rng)
        self._spent = start + len(points)
        return points

    def learn(self, made: Made, rng: np.random.Generator) -> None:
        self._finding = None
        self._seed = fixed_seed(rng)
        names = list(self._request.named_outputs(made.Y))
        column = check_position(self._goal.output, "output", names)
        self.event = Event(0, names[column], self._goal.threshold, *self._goal.side)
        X, Y, numbers = made.finished
        y = Y[:, column]
        self.outcomes = Outcomes(X, y, self.event.happens(y), numbers, made.X[made.crashed])
        if len(y) < self._request.least_runs:  # Too many crashed: another wide round follows.
            return
        if self._method is None:
            self._method = self._suitable_method()
        self.history[self._spent] = self._method.learn(self.outcomes, rng)

    def is_finished(self) -> bool:
        method = self._method
        tolerance = self._goal.tolerance
        if isinstance(method, deterministic.DeterministicMethod) and method.is_full:
            return True
        if method is None or tolerance is None:
            return False
        history = list(self.history.values())
        seems_so = history[-1].is_within(tolerance) and method.may_stop(history)
        return seems_so and self.finding().estimate.is_within(tolerance)

    def finding(self) -> Finding:
        """Return the answer from all the runs so far."""
        assert self._method is not None
        if self._finding is None:
            with holding_warnings() as self.warnings:
                self._finding = self._method.conclude(
                    self._model, np.random.default_rng(self._seed)
                )
        return self._finding

    def _wide(self, start: int, rng: np.random.Generator) -> Floats:
        request = self._request
        wanted = (stochastic if self._is_noisy else deterministic).first_size(request)
        excess = WIDE_EXCESS if self._is_noisy else deterministic.FIRST_EXCESS
        finished = len(self.outcomes.y) if start else len(request.given.X)
        least = max(request.least_runs - finished, _LEAST_WIDE)
        size = round_size(wanted - finished, request.budget - start, request.batch, least)
        points = wide_design(request.law, size, excess, rng)
        if self._is_noisy is None:  # The most central point is the least likely to crash.
            points[-1] = points[_most_central(request, points[: max(size - 1, 1)])]
        return points

    def _suitable_method(self) -> Method:
        if self._is_noisy is None:
            self._is_noisy = not _proves_exact(self.outcomes.X, self.outcomes.y)
        kind = stochastic.StochasticMethod if self._is_noisy else deterministic.DeterministicMethod
        return kind(self._request, self.event, self._goal.confidence)

    def _model(self) -> Emulator:
        law = self._request.law
        X = self.outcomes.X
        y: Any = {self.event.name: self.outcomes.y}
        if self._is_noisy:
            return fit(X, y, law, self._seed)
        return StochasticKriging(law).fit(X, y)


def _proves_exact(X: Floats, y: Floats) -> bool:
    """Tell whether runs at one point agree but for rounding, and could not have by chance."""
    _, first_runs, sites = np.unique(X, axis=0, return_index=True, return_inverse=True)
    at_site = y[first_runs]
    sites = sites.ravel()
    rounding = _NOISE * np.median(np.abs(y - np.median(y)))
    repeated = at_site[np.bincount(sites) > 1]
    is_telling = [np.sum(at_site == output) == 1 and output % 1 != 0 for output in repeated]
    return any(is_telling) and bool(np.abs(y - at_site[sites]).max() <= rounding)


def _most_central(request: Request, points: Floats) -> int:
    return int(np.argmin(np.linalg.norm(request.law.to_scores(points), axis=1)))
