"""Keep a bound that was only inferred from making an event impossible in silence."""

from dataclasses import replace
from typing import NamedTuple

from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.support.supported import Supported
from uqplugins.errors import ExtrapolationWarning, warn
from uqplugins.supports.record import NO_CEILING, NO_FLOOR, Bound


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
    support = fit.support
    moving = support.moving
    if moving is not None:
        # Signs make a floor read as a cap.
        sign = 1 if moving.is_upper else -1
        end = max(sign * position for position in moving.extent)
        fixed = support.high if moving.is_upper else support.low
        is_known = fixed.declared and _decides(fixed, threshold, above, moving.is_upper)
        if not is_known and _decides(Bound(sign * end), threshold, above, moving.is_upper):
            return _warned(fit, f"{name} has a bound that goes no further than {sign * end:g}")
    for bound, side, freed in (
        (support.low, "below", replace(support, low=NO_FLOOR)),
        (support.high, "above", replace(support, high=NO_CEILING)),
    ):
        if bound.declared or not _decides(bound, threshold, above, is_upper=side == "above"):
            continue
        claim = f"{name} cannot go {side} {bound.position:g}"
        if bound.has_atom:
            return _warned(fit, claim)
        note = (
            f"The runs suggest that {claim}. This answer does not assume so; if it is known, "
            "declare the support."
        )
        return ForThreshold(replace(fit, support=freed), (note,))
    return ForThreshold(fit, ())


def _decides(bound: Bound, threshold: float, above: bool, is_upper: bool) -> bool:
    """Tell whether a bound sets the event's probability. A soft one does so from its knee on."""
    start = bound.position if bound.knee is None else bound.knee
    if threshold == start:  # The output can equal it, so only the event beyond is decided.
        return above == is_upper
    return (threshold > start) == is_upper


def _warned(fit: Supported, claim: str) -> ForThreshold:
    note = (
        f"The runs suggest that {claim}: they pile up there. This answer follows from that bound, "
        "which was inferred. If it is known, declare it by support= or bounds=."
    )
    warn(note, ExtrapolationWarning)
    return ForThreshold(fit, (note,))
