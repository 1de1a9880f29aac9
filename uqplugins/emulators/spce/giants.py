"""Tell when a few giant outputs spoil a fit for all the other runs.

A polynomial that reaches for an output a thousand times the usual size swings by as much elsewhere.
A *giant* lies far beyond the outputs' outer deciles, and the other runs are *ordinary*.
"""

from dataclasses import replace

import numpy as np

from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.laws.level_polyline import LevelPolyline
from uqplugins.laws.scoring_rules import crps

_FENCE = 3  # In ranges between the outer deciles: about nine deviations of a normal law.
_MOST_LOSS = 1.5  # Empirical. A CRPS over that of the outputs' own law, which ignores the inputs.
_MOST_RUNS_SCORED = 200


def with_giants_clipped(runs: Runs) -> Runs:
    """Return the runs with each giant moved in to its fence; as they are, if most are tied."""
    low, high = np.quantile(runs.y, [0.1, 0.9])
    if low == high:
        return runs
    margin = _FENCE * (high - low)
    return replace(runs, Y=np.clip(runs.Y, low - margin, high + margin))


def giants_spoil(fit: Conditional, runs: Runs) -> bool:
    """Tell whether there are giants, and the fit is worse than no fit at the ordinary runs."""
    is_ordinary = with_giants_clipped(runs).y == runs.y
    if is_ordinary.all():
        return False
    scored = runs.take(is_ordinary).thinned(_MOST_RUNS_SCORED)
    values, counts = np.unique(runs.y, return_counts=True)
    own_law = LevelPolyline.of_atoms(values, counts / len(runs))
    ignoring_inputs = crps(own_law[None][np.zeros(len(scored), int)], scored.y) @ scored.weights
    return bool(crps(fit.law(scored.X), scored.y) @ scored.weights > _MOST_LOSS * ignoring_inputs)
