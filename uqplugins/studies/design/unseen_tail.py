"""Tell when a design's safety rests on a tail that no run has seen."""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.errors import ExtrapolationWarning, warn

_USUAL_CONFIDENCE = 0.9


def warn_of_unseen_tail(
    model: Emulator | None, targets: Floats, confidence: float | None
) -> tuple[str, ...]:
    """Warn if a kind of failure as likely as a target might have escaped all the runs.

    It escapes n of them with the chance exp(-n p).
    """
    if model is None:  # Exposed inputs are run in their tails.
        return ()
    runs = len(model.fitted_model.runs)
    target = targets.min()
    needed = -np.log1p(-(confidence or _USUAL_CONFIDENCE)) / target
    if runs >= needed:
        return ()
    note = (
        f"The claim rests on a tail that no run has seen: it follows the emulator's form. To see "
        f"a failure of probability {target:.3g} takes about {needed:,.0f} runs, and {runs:,} bear "
        "on this design."
    )
    warn(note, ExtrapolationWarning)
    return (note,)
