"""Integrate an event's probability, with an error that comes from independent repeats.

Each *repeat* makes a whole search of its own, and samples its own proposal. That gives independent
estimates, whose spread is the error. The value itself weights every point against the pooled
proposals, so that a region counts in full even if a single search found it. The gap between that
value and the repeats' mean is added to the error.

The effort grows in *stages* until the error is small. A common event needs no search. One that no
mixture of normal laws fits, such as a thin curved shell, is left to plain subset simulation.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.studies.rare_events.chains import Chains, Subset
from uqplugins.studies.rare_events.limit_state import LimitState
from uqplugins.studies.rare_events.proposals import Proposal, alone, pooled, standard_normal
from uqplugins.studies.rare_events.scouts import settled_scouts
from uqplugins.studies.rare_events.search import SENT_A_SCOUT, Search, least_search_size, search
from uqplugins.studies.rare_events.subsets import RAREST, level_of_event

TOLERATED_ERROR = 0.02  # An integral whose relative error is larger did not converge.

_REPEATS = 8
# The spread of so few is itself uncertain. By Student's law, three of these errors then hold the
# truth as often as three true ones would.
_SAFETY = float(special.stdtrit(_REPEATS - 1, special.ndtr(3)) / 3)


class _Stage(NamedTuple):
    """The effort of each repeat, and the relative error that is small enough at that cost."""

    search: int  # In least sizes.
    points: int
    error: float


# Empirical choices, each of which trades time for accuracy.
_STAGES = (
    _Stage(search=1, points=2**10, error=0.003),
    _Stage(search=1, points=2**12, error=0.007),
    _Stage(search=1, points=2**14, error=0.012),
    _Stage(search=4, points=2**15, error=0.013),
    _Stage(search=16, points=2**16, error=0.013),
)
_PLAIN_POINTS = 2**10
_HOPELESS = 4  # A stage is skipped if the last one's error is this many times too large for it.
_UNCOVERED = 200  # A term over the value. Such points come once in so many draws, at most.
_SUBSET_SIZES = (2**13, 2**15, 2**17)
_LEAST_AGREEMENT = 0.1  # The value over the searches' median estimate, below which it missed much.


class Integral(NamedTuple):
    """A probability, its standard error as a share of it, and a proposal that covers its event.

    If no point of the event was found, the value is zero and the error infinite.
    """

    value: float
    relative_error: float
    proposal: Proposal
    searches: tuple[Search, ...] = ()


def integrate(
    state: LimitState, rng: np.random.Generator, slack: float = 1.0, known: Sequence[Integral] = ()
) -> Integral:
    """Return the probability of an event. ``slack`` multiplies the errors that are accepted.

    The searches of the ``known`` integrals, which are of like events, are tried first.
    """
    plain = _plainly(state, slack * _STAGES[0].error, rng)
    if plain.relative_error <= slack * _STAGES[0].error:
        return plain
    if known and all(each.searches for each in known):
        borrowed = _on_borrowed_searches(state, known, slack * _STAGES[1].error, rng)
        if borrowed is not None and not _has_another_region(state, borrowed, rng):
            return borrowed

    integral = plain
    searches: list[Search] = []
    effort = 0
    for stage in _STAGES:
        is_hopeless = searches and integral.relative_error > _HOPELESS * slack * stage.error
        if is_hopeless and stage.search == effort:  # More points on the same proposals won't do.
            continue
        if is_hopeless and effort > 1:  # Nor did a larger search.
            break
        if stage.search > effort:
            effort = stage.search
            searches = _searches(state, effort * least_search_size(state.dimension), rng)
        integral = _by_importance(state, searches, stage.points, rng)
        is_out_of_reach = integral.value < RAREST and not any(each.reached for each in searches)
        if integral.relative_error <= slack * stage.error or is_out_of_reach:
            return integral
    return _better_by_subsets(integral, state, slack * _STAGES[-1].error, rng)


def _plainly(state: LimitState, error: float, rng: np.random.Generator) -> Integral:
    """Average over the standard law. A region that no point has hit may have one point's mass.

    It gives up after one repeat, if that alone is more than the relative ``error``.
    """
    standard = alone(standard_normal(state.dimension))
    draws = (standard.draw(_PLAIN_POINTS, rng) for _ in range(_REPEATS))
    estimates = [state.probabilities(next(draws)).mean()]
    unseen = 1 / (_REPEATS * _PLAIN_POINTS)
    if estimates[0] * error < unseen:
        return Integral(estimates[0], np.inf, standard)
    estimates += [state.probabilities(scores).mean() for scores in draws]
    value = float(np.mean(estimates))
    return Integral(value, np.hypot(_relative_error(estimates, value), unseen / value), standard)


def _on_borrowed_searches(
    state: LimitState, known: Sequence[Integral], error: float, rng: np.random.Generator
) -> Integral | None:
    """Sample the pooled proposals of like events, each repeat its own; None if they don't suit."""
    by_repeat = zip(*(each.searches for each in known), strict=True)
    proposals = [pooled([each.proposal for each in searches]) for searches in by_repeat]
    searches = [Search(proposal, probability=0.0, reached=False) for proposal in proposals]
    are_out_of_reach = all(each.value < RAREST for each in known)
    for stage in _STAGES[:2]:
        integral = _by_importance(state, searches, stage.points, rng)
        if integral.relative_error <= error or (are_out_of_reach and integral.value < RAREST):
            return integral
    return None


def _has_another_region(state: LimitState, integral: Integral, rng: np.random.Generator) -> bool:
    """Tell whether scouts find the event where the integral's proposal almost never goes."""
    sent = _REPEATS * least_search_size(state.dimension) // 2
    scouts = settled_scouts(state, Subset(state.threshold), sent, sent // SENT_A_SCOUT, rng)
    if not len(scouts):
        return False
    scores = scouts.population.points[:, :-1]
    terms = state.probabilities(scores) * np.exp(-integral.proposal.log_ratio(scores))
    return bool(terms.max() > _UNCOVERED * integral.value)


def _searches(state: LimitState, size: int, rng: np.random.Generator) -> list[Search]:
    """Make independent searches. Their scouts travel together, but never meet."""
    sent = _REPEATS * size
    scouts = settled_scouts(state, Subset(state.threshold), sent, sent // SENT_A_SCOUT, rng)
    teams = np.array_split(np.arange(len(scouts)), _REPEATS)
    return [search(state, size, scouts.take(team), rng) for team in teams]


def _by_importance(
    state: LimitState, searches: list[Search], size: int, rng: np.random.Generator
) -> Integral:
    proposal = pooled([each.proposal for each in searches])
    own_estimates = []
    pooled_estimates = []
    for each in searches:
        scores = each.proposal.draw(size, rng)
        probabilities = state.probabilities(scores)
        scores = scores[probabilities > 0]
        terms = probabilities[probabilities > 0] / size
        own_estimates.append(float(terms @ np.exp(-each.proposal.log_ratio(scores))))
        pooled_estimates.append(terms @ np.exp(-proposal.log_ratio(scores)))

    value = float(np.mean(pooled_estimates))
    by_subsets = np.median([each.probability * each.reached for each in searches])
    if value <= _LEAST_AGREEMENT * by_subsets:
        return Integral(value, np.inf, proposal, tuple(searches))
    gap = np.mean(own_estimates) / value - 1
    relative_error = np.hypot(_relative_error(own_estimates, value), gap)
    return Integral(value, relative_error, proposal, tuple(searches))


def _better_by_subsets(
    integral: Integral, state: LimitState, error: float, rng: np.random.Generator
) -> Integral:
    """Return the estimate of plain subset simulation, if that is the more precise one."""
    for size in _SUBSET_SIZES:
        levels = [level_of_event(Chains(state, rng), size, guided=False) for _ in range(_REPEATS)]
        estimates = [
            level.probability * (level.subset == Subset(state.threshold)) for level in levels
        ]
        value = float(np.mean(estimates))
        relative_error = _relative_error(estimates, value) if value > 0 else np.inf
        at_best = relative_error * np.sqrt(size / _SUBSET_SIZES[-1])
        if relative_error <= error or at_best >= 2 * integral.relative_error:
            break
    if not relative_error < integral.relative_error:
        return integral
    # It has no scouts. So what importance sampling clearly found beyond it is a lost region.
    clearly_found = integral.value * max(1 - 2 * integral.relative_error, 0.0)
    lost = clearly_found / value - 1
    return integral._replace(value=value, relative_error=max(relative_error, lost))


def _relative_error(estimates: list[float], value: float) -> float:
    ratios = np.divide(estimates, value)  # Squares of the estimates themselves may underflow.
    return float(_SAFETY * np.std(ratios, ddof=1) / np.sqrt(_REPEATS))
