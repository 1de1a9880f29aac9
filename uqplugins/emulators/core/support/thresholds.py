"""Keep a bound that was only inferred from making an event impossible in silence."""

from dataclasses import replace
from typing import NamedTuple

from uqplugins.aliases import Floats
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.support.supported import Supported
from uqplugins.errors import ExtrapolationWarning, warn
from uqplugins.supports.record import NO_CEILING, NO_FLOOR, Bound, Bounds

_NEAR_END = 0.25  # Of the way from the last run to the end of a logarithm.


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


def fixed_bounds(fit: Conditional) -> Bounds:
    """Return what the output of a fit cannot go beyond, at any input and in any refit."""
    if isinstance(fit, Supported):
        return fit.support.low.position, fit.support.high.position
    return fit.output_map.bounds


def warn_of_warps_bound(
    fit: Conditional, name: str, threshold: float, y: Floats
) -> tuple[str, ...]:
    """Warn if a threshold beyond the outputs ``y`` lies near the end of a logarithm, or past it.

    A fit of ``log(c - y)`` has the ceiling c, which was inferred, and squeezes its tail under it.
    It cannot be dropped. Return the message, if there is one.
    """
    if isinstance(fit, Supported) and fit.support.moving is not None:  # Its warps move too.
        return ()
    known = fixed_bounds(fit)
    for _, member in fit.weighted_fits():
        warp = member.output_map.warp
        if warp.bend == 0 or member.output_map.ranks is not None:
            continue
        end = warp.centre - warp.spread / warp.bend
        side, extreme = ("above", y.max()) if warp.bend < 0 else ("below", y.min())
        if (threshold - extreme) / (end - extreme) > _NEAR_END and known[0] < threshold < known[1]:
            note = (
                f"The emulator is of {warp.describe(name)}, so that {name} cannot go {side} "
                f"{end:.4g}. That bound was inferred from runs that end at {extreme:.4g}, and the "
                "probability beyond them may be far too small. Add runs near the threshold."
            )
            warn(note, ExtrapolationWarning)
            return (note,)
    return ()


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
