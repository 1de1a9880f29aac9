"""Tell when a margin moves by steps near zero, as a count does.

If the simulator rounds a design variable, the true chance of failure is then a staircase. An
emulator draws a slope through it, whose optimum may lie on the unsafe side of a step.
"""

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.errors import UQWarning, warn

_NEAREST_VALUES = 10
_LEAST_REPEATED = 3  # A flag, or a cap and a penalty, repeat two values without being a count.
_ROUNDING = 1e-5  # In deviations of the noise. Values that are nearer than this are one.
# A lower step, in deviations of the noise, moves a chance of failure by a tenth of itself or so.
_LEAST_STEP = 0.05


def warn_of_steps(
    designs: Floats, Y: Floats, names: tuple[str, ...], noises: Floats, matters: Bools
) -> tuple[str, ...]:
    """Warn if a margin that ``matters`` has a step that is not small beside its noise.

    The runs are at ``designs`` (n, d), and gave the margins ``Y`` (n, k).
    """
    noises = np.maximum(noises, 0)
    steps = np.array([_step(designs, y, noise) for y, noise in zip(Y.T, noises, strict=True)])
    is_coarse = matters & (steps > _LEAST_STEP * noises)
    if not is_coarse.any():
        return ()
    stepped = " and ".join(names[j] for j in np.flatnonzero(is_coarse))
    note = (
        f"Near zero, {stepped} can only move by steps, as a count does. If the simulator rounds a "
        "design variable, the design may be less safe than is claimed: round that variable to its "
        "safe side."
    )
    warn(note, UQWarning)
    return (note,)


def _step(designs: Floats, y: Floats, noise: float) -> float:
    """Return the least gap between the values nearest to zero, if several recur; or else zero."""
    rounding = _ROUNDING * noise
    ordered = np.unique(y[np.isfinite(y)])
    values = ordered[np.diff(ordered, prepend=-np.inf) > rounding]
    nearest = np.sort(values[np.argsort(np.abs(values))[:_NEAREST_VALUES]])

    takers = [designs[(value <= y) & (y <= value + rounding)] for value in nearest]
    if _count_of_recurring(takers) < _LEAST_REPEATED:
        return 0.0
    return float(np.diff(nearest).min())


def _count_of_recurring(takers: list[Floats]) -> int:
    """Count the values whose ``takers``, the designs that gave each, differ in every variable.

    Less proves nothing: on a grid, a smooth margin repeats itself along a variable that it
    ignores. A variable that all the takers share, as at a bound, is left aside.
    """
    if not takers:
        return 0
    varies = np.ptp(np.concatenate(takers), axis=0) > 0
    if not varies.any():
        return 0
    return sum(bool(np.ptp(designs[:, varies], axis=0).all()) for designs in takers)
