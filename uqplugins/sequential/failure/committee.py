"""The emulators that guide the rounds of a stochastic simulator.

A global form extrapolates towards a failure that few runs have shown: GLaM, or QRGMM if the output
has atoms. A local one, kriging, follows a response that no polynomial does. Each round tests them
on runs that they have not seen, and the better gets more weight in the next.

A *chance* is the probability of failure at one point.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chunking import chunks
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.error_factor import JUDGED_SCORES, USUAL_FACTOR
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.emulators.core.predictive import predictive_of
from uqplugins.emulators.glam import GLaM
from uqplugins.emulators.kriging import StochasticKriging
from uqplugins.emulators.qrgmm import QRGMM
from uqplugins.errors import holding_warnings
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.laws.marginal_ranks import has_atoms
from uqplugins.laws.scoring_rules import quantile_crps
from uqplugins.sequential.failure.pool import Pool, pool_around
from uqplugins.studies.reliability.events import Event, model_for
from uqplugins.studies.reliability.integration import EmulatedEvent

_LEAST_WEIGHT = 0.15  # The loser keeps some runs, in case it alone sees a region of failure.
_PILOT_POINTS = 128
_ROWS_AT_ONCE = 2048
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Member:
    """One emulator's view of an event. Its ``predictive`` law adds its own error."""

    event: Event
    fitted: FittedModel
    predictive: Conditional

    def chances(self, X: Floats) -> Floats:
        """Return the chance of failure at each point, if the emulator is right."""
        return self._under(self.fitted.chain.links[0], X)

    def cautious_chances(self, X: Floats) -> Floats:
        """Return the chance of failure at each point, with the emulator's error counted."""
        return self._under(self.predictive, X)

    def losses(self, X: Floats, y: Floats) -> Floats:
        """Return the CRPS of each new run."""
        quantiles = self.predictive.quantile(X, special.ndtr(JUDGED_SCORES))
        return quantile_crps(quantiles, JUDGED_SCORES, y)

    def rarer_side(self, law: InputLaw, rng: np.random.Generator) -> EmulatedEvent:
        """Return the event or its opposite, whichever a search for rare events should follow."""
        state = EmulatedEvent(self.event, self.fitted.chain, law)
        pilot = normal_points(_PILOT_POINTS, law.dimension, rng)
        is_rarer = state.probabilities(pilot).mean() <= 0.5
        return state if is_rarer else replace(state, event=self.event.opposite)

    def _under(self, conditional: Conditional, X: Floats) -> Floats:
        parts = chunks(len(X), _ROWS_AT_ONCE)
        return np.concatenate([self.event.under(conditional.law(X[rows])) for rows in parts])


class Committee(NamedTuple):
    """Members, and their weights, which add up to one."""

    members: tuple[Member, ...]
    weights: Floats

    def chances(self, X: Floats) -> Floats:
        """Return the members' mean chance of failure at each point."""
        return self.weights @ np.array([member.chances(X) for member in self.members])

    def pool(self, law: InputLaw, size: int, rng: np.random.Generator) -> Pool:
        """Return points that cover every member's regions of failure."""
        states = [member.rarer_side(law, rng) for member in self.members]
        return pool_around(states, law, size, rng)

    def weights_after(self, X: Floats, y: Floats) -> Floats:
        """Return the next committee's weights, from how this one has predicted new runs.

        The global member's is Φ of the paired t statistic of its gain. Each run's gain is a
        share of its two losses, so that no outlier decides.
        """
        if len(y) < 2:
            return self.weights
        of_global, of_local = (member.losses(X, y) for member in self.members)
        gains = (of_local - of_global) / (of_local + of_global + _TINY)
        statistic = gains.sum() / np.sqrt(gains @ gains + _TINY)
        weight = np.clip(special.ndtr(statistic), _LEAST_WEIGHT, 1 - _LEAST_WEIGHT)
        return (self.weights + np.array([weight, 1 - weight])) / 2


def fit_committee(law: InputLaw, X: Floats, y: Floats, event: Event) -> Committee:
    """Fit both members to runs, with equal weights."""
    kinds = (QRGMM if has_atoms(y) else GLaM, StochasticKriging)
    with holding_warnings():  # They only guide the runs, and the runs check them.
        models = [kind(law, progress=False).fit(X, y) for kind in kinds]
        members = tuple(member_of(model.fitted_model, event) for model in models)
    return Committee(members, np.full(len(members), 1 / len(members)))


def member_of(fitted: FittedModel, event: Event) -> Member:
    """Return a fit of one output as a member, less any inferred bound that hides failure."""
    event = event.for_runs(fitted.runs.y)
    with holding_warnings():  # Of such a bound, which the runs themselves will test.
        freed = model_for(event, fitted).fitted
    return Member(event, freed, predictive_of(freed.chain.links[0], freed.runs, USUAL_FACTOR))
