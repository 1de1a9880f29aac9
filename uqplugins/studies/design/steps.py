"""Tell when a margin moves by steps near zero, as a count does.

If the simulator rounds a design variable, the true chance of failure is then a staircase. An
emulator draws a slope through it, whose optimum may lie on the unsafe side of a step.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.errors import UQWarning, warn
from uqplugins.studies.design.result import CodedRuns

_LEAST_SITES = 3
_ROUNDING = 1e-9  # Of a margin's range. Values that are nearer than this are one.
# A lower step, in deviations of the noise, moves a chance of failure by a tenth of itself or so.
_LEAST_STEP = 0.05
_MATTERING_SHARE = 0.1  # Of a target. A margin that fails less often is safe on either step.


def warn_of_steps(
    runs: CodedRuns, names: tuple[str, ...], noises: Floats, shares_of_targets: Floats
) -> tuple[str, ...]:
    """Warn if a margin that is near its target has a step that is not small beside its noise."""
    steps = np.array([_step(runs.X, y) for y in runs.Y.T])
    matters = (steps > _LEAST_STEP * noises) & (shares_of_targets >= _MATTERING_SHARE)
    if not matters.any():
        return ()
    stepped = " and ".join(names[j] for j in np.flatnonzero(matters))
    note = (
        f"Near zero, {stepped} can only move by steps, as a count does. If the simulator rounds a "
        "design variable, the design may be less safe than is claimed: round that variable to its "
        "safe side."
    )
    warn(note, UQWarning)
    return (note,)


def _step(X: Floats, y: Floats) -> float:
    """Return the least gap between a margin's values, if runs repeat the lowest that holds."""
    values = np.unique(y[np.isfinite(y)])
    holding = values[values >= 0]
    if len(holding) < 2:  # A flag, or a cap at zero, repeats that value without being a count.
        return 0.0
    rounding = _ROUNDING * np.ptp(values)
    just_holds = np.abs(y - holding[0]) <= rounding
    if len(np.unique(X[just_holds], axis=0)) < _LEAST_SITES:  # Copies of a run prove nothing.
        return 0.0
    gaps = np.diff(values)
    return float(gaps[gaps > rounding].min())
