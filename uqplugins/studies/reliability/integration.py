"""Integrate an event's conditional probability over the inputs, by importance sampling.

    P = E[ P(event | Z) ] ≈ sum over points z of weight(z) P(event | z),

where Z holds the normal scores of the inputs, and of the outputs before the event's own: the
independent standard normals that map to them. The emulator's *chain*, its law of each output given
the inputs and the earlier outputs, gives ``P(event | z)`` exactly, so that the output's own noise
adds no sampling error. The *event*, or failure, is that this output passes a threshold.

The points are drawn from *proposals*, which are normal laws of Z. With ``n_k`` points from the
density ``q_k``, and the standard density φ, ``weight(z) = φ(z) / sum over k of n_k q_k(z)``.
See "Integrating over the inputs" in ``docs/methods/studies.md``.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import Chain
from uqplugins.inputs.law import InputLaw
from uqplugins.studies.cross_entropy import fit_proposal, steps_into_tail
from uqplugins.studies.importance import Proposal, draw_mixture, inputs_at, standard_proposal
from uqplugins.studies.reliability.events import Event

# Empirical choices, each of which trades time for accuracy.
_RAREST = 1e-18  # The search for failures gives up at this probability.
_REFINEMENTS = 3
_POINTS_PER_REFINEMENT = 2048
_LEAST_POINTS_PER_DIMENSION = 4  # A refinement needs more that can fail, for each score in Z.
_SIZES = (2**10, 2**12, 2**14, 2**16)  # The points of one scrambling, tried in turn.
_SCRAMBLINGS = 8
_TARGET_ERROR = 0.003  # Relative; far below the error of an emulator itself.


@dataclass(frozen=True)
class IntegrationPoints:
    """Weighted points that stand for the law of the inputs and of the earlier outputs."""

    X: Floats  # (n, inputs)
    scores: Floats  # (n, inputs + earlier outputs)
    weights: Floats  # (n,); they add up to one on average.

    def terms(self, event: Event, chain: Chain) -> Floats:
        """Return each point's term of the sum: ``weight * P(event | point)``."""
        earlier_scores = self.scores[:, self.X.shape[1] :]
        return self.weights * event.probabilities(chain, self.X, earlier_scores)

    def probability(self, event: Event, chain: Chain) -> float:
        """Return the event's probability under the laws of ``chain``."""
        total = self.terms(event, chain).sum()
        # Dividing by the weights' sum makes a sure event's probability exactly one. To a rare
        # event, it would only add the error of that sum. The switch at one half is arbitrary.
        return float(total if total < 0.5 else total / self.weights.sum())


class Integral(NamedTuple):
    """A probability, and the standard error of its integration as a share of it."""

    value: float
    relative_error: float


def draw_points(
    proposal: Proposal, law: InputLaw, size: int, rng: np.random.Generator
) -> IntegrationPoints:
    """Draw ``size`` points: half from the proposal, and a quarter each from two safeguards.

    The standard law bounds the weights. A wider copy of the proposal covers what it misses.
    """
    # An empirical rule: the weights' variance grows with the dimension unless the width shrinks.
    wider = proposal.widened(1 + 1 / np.sqrt(proposal.dimension))
    proposals = [standard_proposal(proposal.dimension), proposal, wider]
    scores, weights = draw_mixture(proposals, [size // 4, size // 2, size // 4], rng)
    return IntegrationPoints(inputs_at(law, scores), scores, weights)


def find_proposal(event: Event, chain: Chain, law: InputLaw, rng: np.random.Generator) -> Proposal:
    """Return a normal law near that of Z given the event, which would be the ideal proposal."""
    dimension = law.dimension + event.output  # An output's position counts those before it.

    # Move outwards by the cross-entropy method, until a step's threshold passes the event's.
    # A step draws from the proposal, and fits the next to the draws that pass its threshold.
    for step in steps_into_tail(chain, event.output, law, rng, above=event.above, rarest=_RAREST):
        proposal = step.proposal.marginal(dimension)  # Without the output's own noise.
        if event.above and step.threshold > event.threshold:
            break
        if not event.above and step.threshold <= event.threshold:
            break

    # Weighted by their terms, points stand for the law of Z given the event: match that.
    for _ in range(_REFINEMENTS):
        points = draw_points(proposal, law, _POINTS_PER_REFINEMENT, rng)
        terms = points.terms(event, chain)
        can_fail = terms > 0
        if can_fail.sum() > _LEAST_POINTS_PER_DIMENSION * dimension:
            proposal = fit_proposal(points.scores[can_fail], np.log(terms[can_fail]))
    return proposal


def integrate(
    event: Event, chain: Chain, law: InputLaw, proposal: Proposal, rng: np.random.Generator
) -> Integral:
    """Average independent scramblings of Sobol' points, whose spread gives the standard error.

    The points grow in number until that error meets its target, or no larger size is left.
    """
    for size in _SIZES:
        estimates = [
            draw_points(proposal, law, size, rng).probability(event, chain)
            for _ in range(_SCRAMBLINGS)
        ]
        value = float(np.mean(estimates))
        if value == 0:  # No point can fail.
            return Integral(0.0, relative_error=0.0)
        ratios = np.divide(estimates, value)  # Squares of the estimates themselves may underflow.
        relative_error = float(np.std(ratios, ddof=1) / np.sqrt(_SCRAMBLINGS))
        if relative_error < _TARGET_ERROR:
            break
    return Integral(min(value, 1.0), relative_error)
