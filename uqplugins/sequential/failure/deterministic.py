"""The rounds of a deterministic simulator, and what they show.

A Gaussian process, the *surrogate*, learns where the output crosses the threshold. The value is the
probability of failure of its mean. The bounds move that mean by a multiple of its error, at all
points at once, which is the worst that errors of this size can do. They also count the points
that a rougher process puts on the other side.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.quantiles.estimators.kriging import MOST_CONDITIONED
from uqplugins.sequential.failure.committee import member_of
from uqplugins.sequential.failure.findings import (
    ON_EMULATOR,
    Estimate,
    Finding,
    Outcomes,
    if_unseen,
    plain_share_if_unseen,
)
from uqplugins.sequential.failure.refinement import Survey, next_points, survey_of
from uqplugins.sequential.failure.surrogate import Surrogate, SurrogateEvent, fit_surrogate
from uqplugins.sequential.places import wide_design
from uqplugins.sequential.request import Request
from uqplugins.sequential.rounds import round_size
from uqplugins.studies.rare_events.integration import integrate
from uqplugins.studies.reliability.events import Event

FIRST_EXCESS = 1.2  # Of the scores' deviation over one, in the first round.

# These are empirical.
_FIRST_SHARE = 0.25  # Of the budget, but at most so many runs for each input and two more:
_MOST_FIRST_RUNS_AN_INPUT = 8
_GROWTH = 0.1  # A round adds this share to the runs.
_LEAST_ROUND = 3
_SEARCH_GROWTH = 1.3  # The warp and the kernel are chosen anew when the runs grow so much.
_STEADY_ROUNDS = 3
_ROUGHLY = 1.2


def first_size(request: Request) -> float:
    """Return about how many runs the first round has."""
    most = _MOST_FIRST_RUNS_AN_INPUT * (request.law.dimension + 2)
    return max(min(_FIRST_SHARE * request.budget, most), request.least_runs)


class DeterministicMethod:
    """A `Method` for simulators without noise."""

    _outcomes: Outcomes

    def __init__(self, request: Request, event: Event, confidence: float) -> None:
        self._request = request
        self._event = event
        self._confidence = confidence
        self._surrogate: Surrogate | None = None
        self._runs_at_search = 0
        self._plain_numbers: list[int] = []  # Of the runs that are draws from the inputs' law.

    @property
    def is_full(self) -> bool:
        """Whether the process can take no more runs."""
        return len(self._outcomes.y) >= MOST_CONDITIONED

    def learn(self, outcomes: Outcomes, rng: np.random.Generator) -> Estimate:
        runs = len(outcomes.y)
        search = runs >= _SEARCH_GROWTH * self._runs_at_search
        if search:
            self._runs_at_search = runs
        self._outcomes = outcomes
        self._surrogate = self._fitted(search)
        self._survey = survey_of(self._surrogate, rng)
        pool = self._survey.pool
        variance = pool.variance((self._surrogate.mean_depths(pool.X) > 0).astype(float))
        return self._with_bounds(self._survey, self._survey.probability, np.sqrt(variance))

    def choose(self, start: int, rng: np.random.Generator) -> Floats:
        request = self._request
        outcomes = self._outcomes
        size = round_size(max(_GROWTH * start, _LEAST_ROUND), request.budget - start, request.batch)
        plain = round(size * plain_share_if_unseen(outcomes, start, request.budget))
        guided = next_points(self._survey, size - plain, outcomes.X, outcomes.crashed_X, rng)
        if not plain:
            return guided
        self._plain_numbers += range(start, start + plain)
        return np.r_[wide_design(request.law, plain, excess=0.0, rng=rng), guided]

    def may_stop(self, history: list[Estimate]) -> bool:
        """Ask that runs lie on both sides, have doubled, and have lately brought no surprise."""
        has_explored = len(self._outcomes.y) >= 2 * first_size(self._request)
        latest = history[-1].value
        is_steady = all(each.low <= latest <= each.high for each in history[-_STEADY_ROUNDS:])
        return has_explored and is_steady and not self._outcomes.are_all_alike

    def conclude(self, fit: Callable[[], Emulator], rng: np.random.Generator) -> Finding:
        surrogate = self._fitted(search=True)
        rarer = surrogate.rarer_side(rng)
        integral = integrate(SurrogateEvent(rarer, caution=0.0), rng)
        value = integral.value if rarer.side == surrogate.side else 1 - integral.value
        error = integral.value * integral.relative_error if integral.value else 0.0
        survey = survey_of(surrogate, rng)
        estimate = self._with_bounds(survey, value, error)

        model = fit()
        notes = [f"The answer is that of a {surrogate.kriging.describe()}."]
        emulated = survey.pool.probability(
            member_of(model.fitted_model, self._event).chances(survey.pool.X)
        )
        if not estimate.low / _ROUGHLY <= emulated <= estimate.high * _ROUGHLY:
            notes.append(f"The .model is rougher near failure, and gives {emulated:.3g}.")
        return Finding(estimate, ON_EMULATOR, tuple(notes), model, surrogate.chances, survey.pool)

    def _fitted(self, search: bool) -> Surrogate:
        X, y, *_ = self._outcomes
        return fit_surrogate(self._request.law, X, y, self._event, self._surrogate, search)

    def _with_bounds(self, survey: Survey, value: float, error: float) -> Estimate:
        """Return a value with its interval, given the standard ``error`` of its integration."""
        outcomes = self._outcomes
        if outcomes.are_all_alike:
            plain_runs = np.isin(outcomes.numbers, self._plain_numbers).sum()
            return if_unseen(value, outcomes, plain_runs, self._confidence)
        z = special.ndtri((1 + self._confidence) / 2)
        surrogate, twin, pool, _ = survey
        means, errors = surrogate.depths(pool.X)
        twin_differs = means * twin.mean_depths(pool.X) * surrogate.side * twin.side < 0
        is_in_doubt = (np.abs(means) < z * errors) | twin_differs
        may_be_safe = pool.weights @ (is_in_doubt & (means > 0))
        may_fail = pool.weights @ (is_in_doubt & (means <= 0))
        low = value - may_be_safe - z * error
        high = value + may_fail + z * error
        return Estimate(value, low, high).around_value()
