"""The rounds of a deterministic simulator of designs and random inputs.

Each round has two designs in view: the surrogates' optimum, and an *optimistic* one that would be
safe if they erred in its favour. Most runs go where a margin's sign at these is in doubt, and
likely inputs are at stake. The rest explore the inputs of the first, far from all the runs.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.scores import normal_points
from uqplugins.quantiles.estimators.kriging import MOST_CONDITIONED
from uqplugins.sequential.crossing import Depths
from uqplugins.sequential.design.integrals import IntegratedMargins, unfocused_margins
from uqplugins.sequential.design.planning import LEAST_GUIDED, DesignPlanner, Goal, allowed_designs
from uqplugins.sequential.design.random_inputs import RandomInputs
from uqplugins.sequential.design.surrogates import (
    Coordinates,
    MarginSurrogate,
    fit_margin,
    rival_coordinates,
)
from uqplugins.sequential.places import systematic_sample, widened_deviation
from uqplugins.sequential.request import Request
from uqplugins.sequential.rounds import round_size
from uqplugins.sequential.spreading import farthest, most_telling
from uqplugins.studies.design.decision import DesignStudy
from uqplugins.studies.design.result import SafeDesign
from uqplugins.studies.design.verdict import Evidence, safe_design

# These are empirical.
_FIRST_SHARE = 0.3  # Of the budget, but at most so many runs for each column:
_MOST_FIRST_RUNS_A_COLUMN = 10
_FIRST_EXCESS = 0.8  # Of the scores' deviation over one.
_GROWTH = 0.2  # A round adds this share to the runs.
_LEAST_ROUND = 4
_SEARCH_GROWTH = 1.4  # The map, the warp and the kernel are chosen anew when the runs grow so much.
_CAUTION = 2.0  # The surrogates' errors are taken as so many times larger, when runs are placed.
_EXPLORING_DOUBT = 0.01  # Of its target. A margin with this doubt gets as many runs as exploration.
_LEAST_EXPLORING = 0.2  # Of a round.
_MATTERING_SHARE = 0.1  # Of a target: the inputs' mass that exploration leaves out.
_OUTCOMES = 2  # A margin with no more values than these, to fail and to hold, is a step.
_NOISE = 1e-6  # Of a margin's spread. A solver's rounding may vary by less from run to run.


class ExposedInputsPlanner(DesignPlanner):
    """Runs are rows of a design and its random ``inputs``."""

    _margins: IntegratedMargins
    _optimistic: Floats

    def __init__(self, request: Request, goal: Goal, inputs: RandomInputs) -> None:
        super().__init__(request, goal)
        self._inputs = inputs
        self._rivals: list[Coordinates] = []
        self._runs_at_search = 0
        self._guided_runs = 0
        first = self._size_of_wide(start=0)
        if request.budget - first < LEAST_GUIDED:
            raise ValueError(
                f"Too few runs: the first round takes {first} of {request.budget}, and "
                f"{LEAST_GUIDED} more must check the design. Raise the budget, or lower batch."
            )

    def is_finished(self) -> bool:
        return len(self.outcomes.X) >= MOST_CONDITIONED

    def wide(self, start: int, rng: np.random.Generator) -> Floats:
        space = self.goal.space
        size = self._size_of_wide(start)
        designs = allowed_designs(space, self.best, size, lambda n: space.bounds.spread(n, rng))
        dimension = self._inputs.law.dimension
        scores = widened_deviation(_FIRST_EXCESS, dimension) * normal_points(size, dimension, rng)
        # Two Sobol' sequences would be correlated, row by row.
        return self._inputs.paired_rows(designs, rng.permutation(scores))

    def _size_of_wide(self, start: int) -> int:
        request = self.request
        wanted = min(_FIRST_SHARE * request.budget, _MOST_FIRST_RUNS_A_COLUMN * len(request.names))
        return self.wide_size(wanted, start)

    def update(self, rng: np.random.Generator) -> None:
        scores = special.ndtri(self.targets)
        is_first = not self._rivals
        search = len(self.outcomes.X) >= _SEARCH_GROWTH * self._runs_at_search
        surrogates = self._fitted(search)
        if is_first:
            margins = unfocused_margins(surrogates, self._inputs, self.seed)
        else:
            margins = replace(self._margins, surrogates=surrogates, seed=self.seed)
        study = self._study(margins)
        optimistic = study.cheapest(study.surplus(scores, -_CAUTION), self.best[None])
        hints = np.array([self.best] if optimistic is None else [self.best, optimistic])
        hints = np.unique(hints, axis=0)
        nominal = study.cheapest(study.surplus(scores), hints, starts=0)
        self.best = study.safest(scores, hints) if nominal is None else nominal
        self._optimistic = self.best if optimistic is None else optimistic
        self._margins = margins.focused(self.best, scores)

    def guided(self, start: int, rng: np.random.Generator) -> Floats:
        request = self.request
        size = round_size(max(_GROWTH * start, _LEAST_ROUND), request.budget - start, request.batch)
        X, _, crashed = self.outcomes
        finished = X[~crashed]
        # One run is made again, until a pair shows whether the simulator has noise of its own.
        has_a_pair = len(np.unique(finished, axis=0)) < len(finished)
        again = finished[:0] if has_a_pair else finished[-1:]
        self._guided_runs += size
        return np.r_[again, self._most_useful(size - len(again), rng)]

    def _most_useful(self, size: int, rng: np.random.Generator) -> Floats:
        """Share runs between the margins and exploration.

        A margin's *doubt* is the mass of the inputs at which its sign may be wrong. Its claim on
        the runs is the root of that over its target, so that no margin takes them all.
        """
        pool = self._margins.pool
        surrogates = self._margins.surrogates
        at_best = self._inputs.rows(self.best, pool.scores)
        rows = np.r_[at_best, self._inputs.rows(self._optimistic, pool.scores)]
        doubts = [np.tile(pool.weights, 2) * _chances_of_error(each, rows) for each in surrogates]

        claims = np.sqrt(np.sum(doubts, axis=1) / self.targets / _EXPLORING_DOUBT)
        exploring = max(1.0, claims.sum() * _LEAST_EXPLORING / (1 - _LEAST_EXPLORING))
        drawn = systematic_sample(np.r_[claims, exploring], size, rng)
        counts = np.bincount(drawn, minlength=len(claims) + 1)[:-1]
        chosen = rows[:0]
        for surrogate, own, count in zip(surrogates, doubts, counts, strict=True):
            telling = most_telling(surrogate.covariance, rows, own, count, chosen, rng)
            chosen = np.r_[chosen, telling]

        dimension = self._inputs.law.dimension
        squared_radius = special.chdtri(dimension, _MATTERING_SHARE * self.targets.min())
        likely = at_best[np.sum(pool.scores**2, axis=1) <= squared_radius]
        coordinates = surrogates[0].coordinates
        taken = coordinates(np.r_[self.outcomes.X, chosen])
        return np.r_[chosen, likely[farthest(coordinates(likely), size - len(chosen), taken)]]

    def conclude(self, evidence: Evidence, rng: np.random.Generator) -> SafeDesign:
        study = self._study(replace(self._margins, surrogates=self._fitted(search=True)))
        decision = study.decide(self.targets, self.best[None])
        evidence = evidence._replace(objection=self._objection(evidence.margin_names))
        return safe_design(study, decision, self.targets, evidence)

    def _objection(self, margin_names: tuple[str, ...]) -> str:
        if self._guided_runs < LEAST_GUIDED:
            return "The budget left too few runs with which to check the design. Give a larger one."
        if self._has_noise():
            return (
                "Two runs at one design, with the same inputs, gave different margins. Expose all "
                "the simulator's randomness in inputs=, or leave that out."
            )
        finished = self.outcomes.Y[~self.outcomes.crashed]  # A crash's value is not the margin's.
        for name, y in zip(margin_names, finished.T, strict=True):
            if np.ptp(y) == 0:
                return (
                    f"{name} had the same value in every finished run, and so does not show how "
                    "near a failure is. Return how far the run is from failing, or leave it out."
                )
            if len(np.unique(y)) <= _OUTCOMES:
                return (
                    f"{name} only says whether a run failed, and a Gaussian process cannot follow "
                    "such a step. Return how far the run is from failing, or leave inputs= out."
                )
        return ""

    def _study(self, margins: IntegratedMargins) -> DesignStudy:
        space = self.goal.space
        return DesignStudy(space, space.bounds, margins, self.goal.confidence, self.seed)

    def _fitted(self, search: bool) -> tuple[MarginSurrogate, ...]:
        X, Y, _ = self.outcomes
        lasts = self._margins.surrogates if self._rivals else (None,) * Y.shape[1]
        if not self._rivals:
            self._rivals = rival_coordinates(X, self.goal.space.bounds.low, self._inputs.categories)
        if search:
            self._runs_at_search = len(X)
        pairs = zip(Y.T, lasts, strict=True)
        return tuple(fit_margin(X, y, self._rivals, last, search) for y, last in pairs)

    def _has_noise(self) -> bool:
        finished = ~self.outcomes.crashed
        X = self.outcomes.X[finished]
        Y = self.outcomes.Y[finished]
        _, first_runs, sites = np.unique(X, axis=0, return_index=True, return_inverse=True)
        rounding = _NOISE * np.median(np.abs(Y - np.median(Y, axis=0)), axis=0)
        return bool(np.any(np.abs(Y - Y[first_runs][sites.ravel()]) > rounding))


def _chances_of_error(surrogate: MarginSurrogate, rows: Floats) -> Floats:
    return Depths(surrogate.means(rows), surrogate.errors(rows)).chances_of_error(_CAUTION)
