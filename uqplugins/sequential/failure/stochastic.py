"""The rounds of a stochastic simulator, and what they show.

Emulators place each round, and importance sampling checks them. The value is the last emulator's
if the check agrees, since a right form makes more of few runs. The interval always holds the
check's, which is unbiased under any form. A *chance* is that of failure at one point.
"""

from collections.abc import Callable

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.sequential.failure.committee import Committee, fit_committee, member_of
from uqplugins.sequential.failure.density import Candidates, candidates_of, plain_share_for
from uqplugins.sequential.failure.findings import (
    ON_EMULATOR,
    ON_RUNS,
    Estimate,
    Finding,
    Outcomes,
    if_unseen,
    plain_share_if_unseen,
)
from uqplugins.sequential.failure.importance import Round, Unbiased, plain_runs, unbiased_estimate
from uqplugins.sequential.request import Request
from uqplugins.sequential.rounds import round_size
from uqplugins.studies.reliability.events import Event
from uqplugins.studies.reliability.integration import probability_of

# These are empirical.
_FIRST_SHARE = 0.13  # Of the budget, but at most so many runs for each input and three more:
_MOST_FIRST_RUNS_AN_INPUT = 10
_GROWTH = 0.25  # A round adds this share to the runs, once that exceeds the first.
_POOL_SIZES = (2**12, 2**17)
_POINTS_A_RUN = 8  # In the pool.
_AGREEMENT = 0.8  # The emulator agrees with the runs if it is in their interval of this confidence.
_WORTH_OF_A_FORM = 6  # A right form makes each run worth about so many of importance sampling.
_LEAST_ROUNDS = 3  # Before an early stop, with so many runs of each outcome:
_LEAST_OF_EACH = 10


def first_size(request: Request) -> float:
    """Return about how many runs the first round has."""
    most = _MOST_FIRST_RUNS_AN_INPUT * (request.law.dimension + 3)
    return max(min(_FIRST_SHARE * request.budget, most), request.least_runs)


class StochasticMethod:
    """A `Method` for simulators with noise."""

    _outcomes: Outcomes
    _committee: Committee

    def __init__(self, request: Request, event: Event, confidence: float) -> None:
        self._request = request
        self._event = event
        self._confidence = confidence
        self._rounds: list[Round] = []
        self._under_way: tuple[int, Candidates] | None = None  # With its first run's number.

    def learn(self, outcomes: Outcomes, rng: np.random.Generator) -> Estimate:
        law = self._request.law
        committee = fit_committee(law, outcomes.X, outcomes.y, self._event)
        if self._under_way is not None:
            start, candidates = self._under_way
            is_new = outcomes.numbers >= start
            weights = self._committee.weights_after(outcomes.X[is_new], outcomes.y[is_new])
            committee = committee._replace(weights=weights)
            if is_new.any():
                self._rounds.append(_round_of(start, candidates, outcomes))
        self._outcomes = outcomes
        self._committee = committee

        size = int(np.clip(_POINTS_A_RUN * _GROWTH * len(outcomes.y), *_POOL_SIZES))
        self._pool = committee.pool(law, size, rng)
        self._chances = committee.chances(self._pool.X)
        return self._checked(self._pool.probability(self._chances), committee.chances)

    def choose(self, start: int, rng: np.random.Generator) -> Floats:
        request = self._request
        plain_share = max(
            plain_share_for(self._pool.probability(self._chances), request.budget),
            plain_share_if_unseen(self._outcomes, start, request.budget),
        )
        candidates = candidates_of(
            self._committee, request.law, self._pool, self._chances, plain_share
        )
        self._under_way = (start, candidates)
        wanted = max(first_size(request), _GROWTH * start)
        return candidates.draw(round_size(wanted, request.budget - start, request.batch), rng)

    def may_stop(self, history: list[Estimate]) -> bool:
        failed = self._outcomes.failed
        fewest = min(failed.sum(), (~failed).sum())
        return len(self._rounds) >= _LEAST_ROUNDS and fewest >= _LEAST_OF_EACH

    def conclude(self, fit: Callable[[], Emulator], rng: np.random.Generator) -> Finding:
        model = fit()
        member = member_of(model.fitted_model, self._event)
        emulated = probability_of(member.event, member.fitted, self._request.law, rng).value
        estimate = self._checked(emulated, member.chances)
        rests_on = ON_EMULATOR if estimate.value == emulated else ON_RUNS
        account = self._account(emulated, member.chances, rests_on)
        notes = () if self._outcomes.are_all_alike else (account,)
        return Finding(estimate, rests_on, notes, model, member.chances, self._pool)

    def _checked(self, emulated: float, chances: Callable[[Floats], Floats]) -> Estimate:
        """Move an emulator's probability as little as will make it agree with the runs."""
        rounds = self._rounds
        if self._outcomes.are_all_alike:
            return if_unseen(emulated, self._outcomes, plain_runs(rounds), self._confidence)
        if not rounds:
            return Estimate(emulated, 0.0, 1.0).around_value()
        unbiased = unbiased_estimate(rounds, chances(self._drawn_X), emulated)
        value = float(np.clip(emulated, *unbiased.unrefuted(_AGREEMENT)))
        by_form = Unbiased(value, _WORTH_OF_A_FORM * unbiased.effective_runs)
        ends = [each.interval(self._confidence) for each in (unbiased, by_form)]
        return Estimate(value, np.min(ends), np.max(ends)).around_value()

    def _account(self, emulated: float, chances: Callable[[Floats], Floats], rests_on: str) -> str:
        """Say what the value rests on."""
        if not self._rounds:
            return "The value is the emulator's. The budget left no runs with which to check it."
        sampled = max(unbiased_estimate(self._rounds, chances(self._drawn_X), emulated).value, 0)
        if rests_on == ON_EMULATOR:
            return f"The value is the emulator's; importance sampling agrees, with {sampled:.3g}."
        return (
            f"The value rests on the runs: importance sampling gives {sampled:.3g}, and allows "
            f"nothing nearer to the emulator's {emulated:.3g}."
        )

    @property
    def _drawn_X(self) -> Floats:
        return np.concatenate([each.X for each in self._rounds])


def _round_of(start: int, candidates: Candidates, outcomes: Outcomes) -> Round:
    is_new = outcomes.numbers >= start
    X = outcomes.X[is_new]
    density = candidates.density
    return Round(
        start=start,
        X=X,
        failed=outcomes.failed[is_new],
        ratios=density.ratios(X),
        chances=density.committee.chances(X),
        mean_chance=candidates.pool.probability(candidates.chances),
        integration_variance=candidates.pool.variance(candidates.chances),
        least_ratio=density.least_ratio,
    )
