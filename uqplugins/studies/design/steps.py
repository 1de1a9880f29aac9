"""Tell when a margin moves by steps near zero, as a count does.

If the simulator rounds a design variable, the true chance of failure is then a staircase. An
emulator draws a slope through it, whose optimum may lie on the unsafe side of a step.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.errors import UQWarning, warn
from uqplugins.studies.design.result import CodedRuns

_LEAST_SITES = 3
_MATTERING_SHARE = 0.1  # Of a target, for the height of a step and for a probability of failure.


def warn_of_steps(
    runs: CodedRuns, names: tuple[str, ...], targets: Floats, probabilities: Floats
) -> tuple[str, ...]:
    """Warn if a margin has such a step, unless its probability of failure is negligible."""
    near_target = np.flatnonzero(probabilities >= _MATTERING_SHARE * targets)
    stepped = [names[j] for j in near_target if _has_step(runs.X, runs.Y[:, j], targets[j])]
    if not stepped:
        return ()
    note = (
        f"Near zero, {' and '.join(stepped)} can only move by steps, as a count does. If the "
        "simulator rounds a design variable, the design may be less safe than is claimed: round "
        "that variable to its safe side."
    )
    warn(note, UQWarning)
    return (note,)


def _has_step(X: Floats, y: Floats, target: float) -> bool:
    """Tell whether many runs share the least margin that holds."""
    holding = y[y >= 0]
    if holding.size == 0 or holding.min() == holding.max():  # A flag or a cap, which is no count.
        return False
    tied = X[y == holding.min()]
    sites = len(np.unique(tied, axis=0))  # Copies of one run prove nothing.
    return sites >= _LEAST_SITES and len(tied) >= _MATTERING_SHARE * target * len(y)
