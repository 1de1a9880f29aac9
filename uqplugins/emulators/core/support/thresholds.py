"""Keep a bound that was only inferred from making an event impossible in silence."""

from dataclasses import replace
from typing import NamedTuple

from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.support.supported import Supported
from uqplugins.errors import ExtrapolationWarning, warn
from uqplugins.supports.record import NO_CEILING, NO_FLOOR, Bound, Support


class ForThreshold(NamedTuple):
    """The law to study at a threshold, and what the study's result must say of it."""

    conditional: Conditional
    notes: tuple[str, ...]


def for_threshold(fit: Conditional, name: str, threshold: float, above: bool) -> ForThreshold:
    """Return the fit of the output ``name``, without an inferred bound that decides an event.

    The event is that the output lies strictly ``above`` the threshold, or strictly below it. A
    bound with an atom is part of the fit, and cannot be dropped: that gives a warning.
    """
    if not isinstance(fit, Supported):
        return ForThreshold(fit, ())
    low, high = fit.support.low, fit.support.high
    # Where the output can equal a bound, only the event beyond it is decided.
    if threshold < low.position or (threshold == low.position and (low.is_soft or not above)):
        return _without(fit, low, replace(fit.support, low=NO_FLOOR), name, "below")
    if threshold > high.position or (threshold == high.position and (high.is_soft or above)):
        return _without(fit, high, replace(fit.support, high=NO_CEILING), name, "above")
    return ForThreshold(fit, ())


def _without(fit: Supported, bound: Bound, freed: Support, name: str, side: str) -> ForThreshold:
    if bound.declared:
        return ForThreshold(fit, ())
    inferred = f"The runs suggest that {name} cannot go {side} {bound.position:g}"
    if not bound.has_atom:
        note = f"{inferred}. This answer does not assume so; if it is known, declare the support."
        return ForThreshold(replace(fit, support=freed), (note,))
    note = (
        f"{inferred}: they pile up there. This answer follows from that bound alone, which was "
        "inferred. If it is known, declare it by support= or bounds=."
    )
    warn(note, ExtrapolationWarning)
    return ForThreshold(fit, (note,))
