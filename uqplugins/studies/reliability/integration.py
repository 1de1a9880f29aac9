"""An emulator's event as the integrator of rare events sees it, and its probability.

    P = E[ P(event | Z) ],

where Z holds the normal scores of the inputs, and of the outputs before the event's own. The
emulator's *chain*, its law of each output given the inputs and the earlier outputs, gives
``P(event | z)`` exactly, so that the output's own noise adds no sampling error.

Only the rarer of an event and its opposite is integrated. So the two add up to one, and each keeps
its digits as a *probit*, the normal score Φ⁻¹ of its probability.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.studies.percentiles import Bounds
from uqplugins.studies.rare_events.integration import Integral, integrate
from uqplugins.studies.rare_events.proposals import WeightedScores, alone, pooled, standard_normal
from uqplugins.studies.rare_events.subsets import RAREST
from uqplugins.studies.reliability.events import Event, is_impossible
from uqplugins.studies.scores import inputs_at

_PILOT_POINTS = 128  # They tell which side is the rarer.
_STANDARD_ERRORS = 2  # Of the integral, by which each bound is moved outwards.
_NEAR_ONE = 1e-3


class Fixed(NamedTuple):
    """An input that is held at one value, and so has no score."""

    position: int
    value: float


@dataclass(frozen=True, eq=False)
class EmulatedEvent:
    """An event of a ``chain``, under a ``law`` of the inputs, as a `LimitState`."""

    event: Event
    chain: Chain
    law: InputLaw
    fixed: Fixed | None = None

    @property
    def dimension(self) -> int:
        """The number of scores: of the inputs that vary, and of the earlier outputs."""
        return self._random_inputs + self.event.output

    @property
    def threshold(self) -> float:
        """The height above which the event happens."""
        cut = self.event.cut
        return cut if self.event.above else float(np.nextafter(-cut, -np.inf))

    def heights(self, points: Floats) -> Floats:
        """Return the output, or minus the output if the event is below its threshold."""
        sign = 1.0 if self.event.above else -1.0
        of_outputs = np.c_[points[:, self._random_inputs : -1], sign * points[:, -1]]
        return sign * self.chain.from_scores(self.inputs(points), of_outputs)[:, -1]

    def probabilities(self, scores: Floats) -> Floats:
        """Return the event's probability given each row of ``scores``."""
        return self.at(WeightedScores(scores, np.ones(len(scores)))).terms(self.chain)

    def inputs(self, scores: Floats) -> Floats:
        """Return the input points that the leading scores stand for."""
        if self.fixed is None:
            return inputs_at(self.law, scores)
        X = inputs_at(self.law, np.insert(scores, self.fixed.position, 0.0, axis=1))
        X[:, self.fixed.position] = self.fixed.value
        return X

    def at(self, sample: WeightedScores) -> "IntegrationPoints":
        """Return weighted scores as points on which any chain can be integrated."""
        earlier_scores = sample.scores[:, self._random_inputs :]
        return IntegrationPoints(
            self.event, self.inputs(sample.scores), earlier_scores, sample.weights
        )

    @property
    def _random_inputs(self) -> int:
        return self.law.dimension - (self.fixed is not None)


@dataclass(frozen=True, eq=False)
class IntegrationPoints:
    """Weighted points that stand for the law of the inputs and of the earlier outputs."""

    event: Event
    X: Floats  # (n, inputs)
    earlier_scores: Floats  # (n, earlier outputs)
    weights: Floats  # (n,); they add up to one on average.

    def chances(self, chain: Chain) -> Floats:
        """Return ``P(event | point)`` at each point."""
        return self.event.probabilities(chain, self.X, self.earlier_scores)

    def terms(self, chain: Chain) -> Floats:
        """Return each point's term of the sum: its weight times its chance."""
        return self.weights * self.chances(chain)

    def probit(self, chain: Chain) -> float:
        """Return Φ⁻¹ of the event's probability under ``chain``, kept `RAREST` from 0 and 1."""
        total = self.terms(chain).sum()
        # Dividing by the weights' sum makes a sure event's probability exactly one. To a rare
        # event, it would only add the error of that sum. The switch at one half is arbitrary.
        probability = total if total < 0.5 else total / self.weights.sum()
        return float(special.ndtri(np.clip(probability, RAREST, 1 - RAREST)))


@dataclass(frozen=True, eq=False)
class Probability:
    """The ``integral`` of the ``rarer`` event: that which was asked for, or its opposite."""

    rarer: EmulatedEvent
    integral: Integral
    is_opposite: bool
    is_ruled_out: bool  # Whether the rarer is impossible, in every refit too.

    @property
    def value(self) -> float:
        """The probability that was asked for."""
        return 1 - self.integral.value if self.is_opposite else self.integral.value

    @property
    def relative_error(self) -> float:
        """Its standard error, over the lesser of itself and its complement."""
        return float(self.integral.relative_error)

    def points_for_refits(self, size: int, rng: np.random.Generator) -> IntegrationPoints:
        """Return points for the rarer event, of which half allow for its regions to have moved."""
        dimension = self.rarer.dimension
        if dimension == 0:
            return self.rarer.at(WeightedScores(np.empty((1, 0)), np.ones(1)))
        proposal = self.integral.proposal
        # Empirical: the weights' variance grows with the dimension unless the width shrinks.
        width = 1 + 1 / np.sqrt(dimension)
        wider = replace(proposal, parts=tuple(p.floored().widened(width) for p in proposal.parts))
        mixture = pooled([alone(standard_normal(dimension)), proposal, wider], [0.2, 0.5, 0.3])
        return self.rarer.at(mixture.weighted_draw(size, rng))

    def probits(self, offsets: Bounds | None) -> Floats:
        """Return the probits of the value, and of its low and its high bound.

        The ``offsets`` are a bootstrap's bounds less its value, for `IntegrationPoints.probit`.
        They count the emulator's error. Each bound then moves out by twice the integral's own.
        """
        value, relative_error, *_ = self.integral
        probits = np.array([special.ndtri(value), np.nan, np.nan])
        if offsets is not None and self.is_ruled_out:
            probits[:] = -np.inf
        elif offsets is not None:
            margin = 1 + _STANDARD_ERRORS * (relative_error if value > 0 else 0.0)
            low = special.ndtr(probits[0] + offsets.low) / margin if value >= RAREST else 0.0
            high = special.ndtr(special.ndtri(max(value, RAREST)) + offsets.high) * margin
            probits[1:] = special.ndtri([min(low, value), min(max(high, value), 1.0)])
        return -probits[[0, 2, 1]] if self.is_opposite else probits


def probability_of(
    event: Event,
    fitted: FittedModel,
    law: InputLaw,
    rng: np.random.Generator,
    fixed: Fixed | None = None,
    *,
    slack: float = 1.0,
    neighbours: Sequence[Probability] = (),
) -> Probability:
    """Integrate an event, or its opposite if that is the rarer.

    ``slack`` multiplies the errors that are accepted. The searches of ``neighbours``, which are
    like events, are tried before any new ones are made.
    """
    asked = EmulatedEvent(event, fitted.chain, law, fixed)
    pilot = normal_points(_PILOT_POINTS, asked.dimension + 1, rng)[:, :-1]
    # Both sides of a threshold make the same choice, and go on with the same random numbers.
    upper = event if event.above else event.opposite
    is_upper_rarer = replace(asked, event=upper).probabilities(pilot).mean() <= 0.5
    rarer = replace(asked, event=upper if is_upper_rarer else upper.opposite)

    standard = alone(standard_normal(max(rarer.dimension, 1)))
    is_ruled_out = is_impossible(rarer.event, fitted)
    if is_ruled_out:
        integral = Integral(0.0, 0.0, standard)
    elif rarer.dimension == 0:
        integral = Integral(rarer.probabilities(pilot[:1]).item(), 0.0, standard)
    else:
        known = [each.integral for each in neighbours if each.rarer.event == rarer.event]
        integral = integrate(rarer, rng, slack, known)
    return Probability(rarer, integral, rarer.event != event, is_ruled_out)


def with_digits(probit: float, digits: int) -> str:
    """Write the probability of this probit; if it is near one, as ``1 - 2.5e-09``."""
    complement = special.ndtr(-probit)
    if 0 < complement < _NEAR_ONE:
        return f"1 - {complement:.{digits}g}"
    return f"{special.ndtr(probit):.{digits}g}"
