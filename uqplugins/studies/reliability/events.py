"""The event that an output passes a threshold, and its probability given the inputs.

A *chain* is an emulator's law of each output, given the inputs and the outputs before it. An
output's *normal score* is Φ⁻¹ of its level under that law.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.checks import as_floats, is_flag
from uqplugins.chunking import chunks
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.fitted import FittedModel, Output
from uqplugins.emulators.core.support import fixed_bounds, for_threshold, warn_of_warps_bound
from uqplugins.inputs.host import belongs_to
from uqplugins.laws.law import Law
from uqplugins.studies.reliability.equality import tolerances

_ROWS_AT_ONCE = 2048


class Side(NamedTuple):
    """Whether failure is above the threshold, and whether the threshold itself fails."""

    above: bool
    inclusive: bool


_OPERATORS = {  # Of OpenTURNS, by their class names.
    "Less": Side(above=False, inclusive=False),
    "LessOrEqual": Side(above=False, inclusive=True),
    "Greater": Side(above=True, inclusive=False),
    "GreaterOrEqual": Side(above=True, inclusive=True),
}


@dataclass(frozen=True)
class Event:
    """An output above a threshold, or below it; if ``inclusive``, or equal to it.

    An output counts as equal if it is within ``rounding``.
    """

    output: int  # Its position in the chain, and so the number of outputs before it.
    name: str
    threshold: float
    above: bool
    inclusive: bool = False
    rounding: float = 0.0

    def __str__(self) -> str:
        relation = (">" if self.above else "<") + ("=" if self.inclusive else "")
        return f"{self.name} {relation} {self.threshold:g}"

    @property
    def opposite(self) -> "Event":
        """The event that this one does not happen."""
        return replace(self, above=not self.above, inclusive=not self.inclusive)

    @property
    def cut(self) -> float:
        """The number c for which the event is ``y > c`` if it is above, and else ``y <= c``."""
        if self.above != self.inclusive:  # The threshold itself lies below the cut.
            return self.threshold + self.rounding
        return float(np.nextafter(self.threshold - self.rounding, -np.inf))

    def happens(self, y: Floats) -> Bools:
        """Tell which of the outputs ``y`` are in the event; NaN is not."""
        return y > self.cut if self.above else y <= self.cut

    def for_runs(self, y: Floats) -> "Event":
        """Return the event with the rounding of an emulator that was fitted to these outputs."""
        return replace(self, rounding=tolerances(np.array([self.threshold]), y).item())

    def under(self, laws: Law) -> Floats:
        """Return the event's probability under each of the output's ``laws``."""
        return laws.sf(self.cut) if self.above else laws.cdf(self.cut)

    def probabilities(self, chain: Chain, X: Floats, earlier_scores: Floats) -> Floats:
        """Return the event's probability (n,), given the inputs and the outputs before its own.

        ``X`` is (n, inputs), and ``earlier_scores`` (n, output) holds those outputs' normal scores.
        A caller averages over both, to get the event's overall probability.
        """
        earlier = chain.from_scores(X, earlier_scores)
        parts = chunks(len(X), _ROWS_AT_ONCE)
        return np.concatenate([self.under(chain.next_law(X[r], earlier[r])) for r in parts])


def read_event(fitted: FittedModel, threshold: Any, above: Any, output: Output) -> Event:
    """Check a user's description of an event."""
    position = fitted.output_position(output)
    name = fitted.output_names[position]
    event = Event(position, name, read_threshold(threshold), *read_side(above))
    return event.for_runs(fitted.runs.Y[:, position])


def read_threshold(threshold: Any) -> float:
    """Check a user's threshold."""
    value = as_floats(threshold, "threshold")
    if value.size != 1 or not np.isfinite(value).all():
        raise ValueError(f"threshold must be one finite number, but got {threshold!r}.")
    return value.item()


def read_side(above: Any) -> Side:
    """Read True, False, or a comparison operator of OpenTURNS."""
    if is_flag(above):
        return Side(bool(above), inclusive=False)
    if belongs_to(above, "openturns") and not isinstance(above, type):
        operator = above.getImplementation() if hasattr(above, "getImplementation") else above
        if operator.getClassName() in _OPERATORS:
            return _OPERATORS[operator.getClassName()]
    raise ValueError(
        "above must be True or False, or one of ot.Less(), ot.LessOrEqual(), ot.Greater() and "
        f"ot.GreaterOrEqual(); got {above!r}."
    )


class ForEvent(NamedTuple):
    """The model in which to study an event, and what the result must say of it."""

    fitted: FittedModel
    notes: tuple[str, ...]


def model_for(event: Event, fitted: FittedModel) -> ForEvent:
    """Return the model without an inferred bound that would decide the event, or warn of one."""
    links = list(fitted.chain.links)
    strict = event.opposite if event.inclusive else event  # A bound decides both, or neither.
    y = fitted.runs.Y[:, event.output]
    freed = for_threshold(links[event.output], event.name, event.threshold, strict.above)
    notes = freed.notes + warn_of_warps_bound(freed.conditional, event.name, event.threshold, y)
    links[event.output] = freed.conditional
    return ForEvent(replace(fitted, chain=replace(fitted.chain, links=tuple(links))), notes)


def is_impossible(event: Event, fitted: FittedModel) -> bool:
    """Tell whether the output's bounds rule the event out, or its being a constant does."""
    y = fitted.runs.Y[:, event.output]
    low, high = (y[0], y[0]) if np.ptp(y) == 0 else fixed_bounds(fitted.chain.links[event.output])
    return bool(high <= event.cut if event.above else low > event.cut)
