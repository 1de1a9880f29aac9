"""The event that an output passes a threshold, and its probability given the inputs.

A *chain* is an emulator's law of each output, given the inputs and the outputs before it. An
output's *normal score* is Φ⁻¹ of its level under that law.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.checks import as_floats
from uqplugins.chunking import chunks
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.fitted import FittedModel, Output
from uqplugins.emulators.core.support import for_threshold

_ROWS_AT_ONCE = 2048
# Near the ends of the floats between 0 and 1. Their probits are -37.0 and 8.2.
_LEAST_PROBABILITY = 1e-300
_GREATEST_PROBABILITY = 1 - 1e-16


@dataclass(frozen=True)
class Event:
    """An output strictly above a threshold, or strictly below it."""

    output: int  # Its position in the chain, and so the number of outputs before it.
    name: str
    threshold: float
    above: bool

    def __str__(self) -> str:
        return f"{self.name} {'>' if self.above else '<'} {self.threshold:g}"

    def probabilities(self, chain: Chain, X: Floats, earlier_scores: Floats) -> Floats:
        """Return the event's probability (n,), given the inputs and the outputs before its own.

        ``X`` is (n, inputs), and ``earlier_scores`` (n, output) holds those outputs' normal scores.
        A caller averages over both, to get the event's overall probability.
        """
        earlier = chain.from_scores(X, earlier_scores)
        just_below = np.nextafter(self.threshold, -np.inf)  # Leaves out an atom on the threshold.
        parts = []
        for rows in chunks(len(X), _ROWS_AT_ONCE):
            laws = chain.next_law(X[rows], earlier[rows])
            parts.append(laws.sf(self.threshold) if self.above else laws.cdf(just_below))
        return np.concatenate(parts)


def read_event(fitted: FittedModel, threshold: Any, above: bool, output: Output) -> Event:
    """Check a user's description of an event."""
    position = fitted.output_position(output)
    value = as_floats(threshold, "threshold")
    if value.size != 1 or not np.isfinite(value).all():
        raise ValueError(f"threshold must be one finite number, but got {threshold!r}.")
    return Event(position, fitted.output_names[position], value.item(), bool(above))


class ForEvent(NamedTuple):
    """The model in which to study an event, and what the result must say of it."""

    fitted: FittedModel
    notes: tuple[str, ...]


def model_for(event: Event, fitted: FittedModel) -> ForEvent:
    """Return the model without an inferred bound that would decide the event, or warn of one."""
    links = list(fitted.chain.links)
    freed = for_threshold(links[event.output], event.name, event.threshold, event.above)
    links[event.output] = freed.conditional
    return ForEvent(replace(fitted, chain=replace(fitted.chain, links=tuple(links))), freed.notes)


def probit(probability: Floats | float) -> Floats:
    """Return the normal score ``Φ⁻¹(probability)``, kept finite at 0 and 1.

    Intervals are built on this scale, where a bound that is shifted stays a probability.
    """
    return special.ndtri(np.clip(probability, _LEAST_PROBABILITY, _GREATEST_PROBABILITY))
