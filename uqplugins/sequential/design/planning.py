"""What the two planners of a design share: the goal, the runs, and draws of allowed designs."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import fixed_seed
from uqplugins.sequential.design.crashes import Outcomes, outcomes_of
from uqplugins.sequential.request import Request
from uqplugins.sequential.rounds import Made, round_size
from uqplugins.studies.design.result import SafeDesign
from uqplugins.studies.design.space import DesignSpace, refuse_flags, target_of_each
from uqplugins.studies.design.verdict import Evidence
from uqplugins.studies.resampling import BootstrapOptions

LEAST_GUIDED = 6  # Runs that a model places, and that so check it, before a design is called safe.

_OVERSAMPLING = (2, 16, 128)  # Candidates for each design, until enough of them are allowed.
_PULLS = 20


class Goal(NamedTuple):
    """The designs, an ``allowed`` one among them, the user's targets, and how to judge errors."""

    space: DesignSpace
    allowed: Floats
    targets: Floats
    options: BootstrapOptions | None

    @property
    def confidence(self) -> float | None:
        """That with which the design must be safe."""
        return None if self.options is None else self.options.confidence


class DesignPlanner(ABC):
    """A `Planner` whose rounds are spread over the bounds, until a model can guide them."""

    outcomes: Outcomes
    targets: Floats

    def __init__(self, request: Request, goal: Goal) -> None:
        self.request = request
        self.goal = goal
        self.best = goal.allowed  # The design that the latest model would choose.
        self._is_guided = False

    def choose(self, start: int, rng: np.random.Generator) -> Floats:
        return self.guided(start, rng) if self._is_guided else self.wide(start, rng)

    def learn(self, made: Made, rng: np.random.Generator) -> None:
        self.targets = target_of_each(self.goal.targets, made.Y.shape[1])
        refuse_flags(made.finished.Y)
        self.outcomes = outcomes_of(made)
        self.seed = fixed_seed(rng)
        self._is_guided = len(self.outcomes.X) >= self.request.least_runs
        if self._is_guided:
            self.update(rng)

    def is_finished(self) -> bool:
        return False

    def wide_size(self, wanted: float, start: int) -> int:
        """Return about ``wanted`` runs at first; and later, only enough to make up for crashes."""
        request = self.request
        lacking = request.least_runs - (len(self.outcomes.X) if start else 0)
        return round_size(0 if start else wanted, request.budget - start, request.batch, lacking)

    @abstractmethod
    def wide(self, start: int, rng: np.random.Generator) -> Floats:
        """Return the points of a round that no model guides."""

    @abstractmethod
    def guided(self, start: int, rng: np.random.Generator) -> Floats:
        """Return the points of a later round."""

    @abstractmethod
    def update(self, rng: np.random.Generator) -> None:
        """Fit a model to the outcomes, and find its best design."""

    @abstractmethod
    def conclude(self, evidence: Evidence, rng: np.random.Generator) -> SafeDesign:
        """Return the answer from the runs last learnt, adding to the evidence what it rests on."""


def allowed_designs(
    space: DesignSpace, anchor: Floats, size: int, draw: Callable[[int], Floats]
) -> Floats:
    """Return ``size`` designs that meet the cheap constraints, outside which no run is made.

    If they leave so little room that few draws do, others are pulled towards an allowed ``anchor``.
    """
    for factor in _OVERSAMPLING if space.constraints else (1,):
        candidates = draw(factor * size)
        is_allowed = space.allows(candidates)
        if is_allowed.sum() >= size:
            return candidates[is_allowed][:size]
    designs = candidates[np.argsort(~is_allowed, kind="stable")[:size]]
    for _ in range(_PULLS):
        is_outside = ~space.allows(designs)
        designs[is_outside] = (designs[is_outside] + anchor) / 2
    return np.where(space.allows(designs)[:, None], designs, anchor)
