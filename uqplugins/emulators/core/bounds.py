"""What a user knows that the outputs cannot go beyond."""

from typing import Any

import numpy as np

from uqplugins.emulators.core.recipe import FitTask
from uqplugins.supports.record import Bounds

_SEQUENCE = list | tuple | np.ndarray


def check_bounds(bounds: Any) -> tuple[Bounds, ...]:
    """Read a user's ``bounds``: one pair for all the outputs, or one pair for each.

    None, for a side or for a whole pair, means no bound.
    """
    has_several = isinstance(bounds, _SEQUENCE) and any(isinstance(b, _SEQUENCE) for b in bounds)
    pairs = bounds if has_several else [bounds]
    return tuple(_check_pair(pair) for pair in pairs)


def _check_pair(pair: Any) -> Bounds:
    refusal = (
        "bounds must be (low, high) with low < high, or None for either; or a list of such pairs, "
        f"one for each output; got {pair!r}."
    )
    try:
        low, high = (None, None) if pair is None else pair
        low = -np.inf if low is None else float(low)
        high = np.inf if high is None else float(high)
    except (TypeError, ValueError):
        raise ValueError(refusal) from None
    if not low < high:
        raise ValueError(refusal)
    return low, high


def bounds_of(task: FitTask, pairs: tuple[Bounds, ...]) -> Bounds:
    """Return the bounds of the task's output, and refuse runs that contradict them.

    A task holds the runs of one output, whose position among the user's is ``task.output``.
    If its support has shifted or continued them, that keeps the bounds, and the fit has none.
    """
    if task.has_moved_runs:
        return -np.inf, np.inf
    if 1 < len(pairs) <= task.output:
        raise ValueError(f"bounds has {len(pairs)} pairs; give one in all, or one for each output.")
    low, high = pairs[task.output] if len(pairs) > 1 else pairs[0]
    y = task.runs.y
    outside = y[(y < low) | (y > high)]
    if outside.size:
        raise ValueError(
            f"{outside.size} values of {task.runs.output_names[0]} lie outside "
            f"bounds={(low, high)}, such as {outside[0]:g}. Widen the bounds, or correct the runs."
        )
    return low, high
