"""What a user knows that the outputs cannot go beyond."""

from typing import Any

import numpy as np

from uqplugins.inputs.runs import Runs

Bounds = tuple[float, float]


def check_bounds(bounds: Any) -> tuple[Bounds, ...]:
    """Return one pair for all the outputs, or one for each; unknown bounds are infinite."""
    nested = isinstance(bounds, list | tuple | np.ndarray) and any(
        isinstance(pair, list | tuple | np.ndarray) for pair in bounds
    )
    return tuple(map(_check_pair, bounds if nested else [bounds]))


def _check_pair(bounds: Any) -> Bounds:
    try:
        low, high = (None, None) if bounds is None else bounds
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise ValueError(
            f"bounds must be (low, high) with low < high, or None for either; got {bounds!r}."
        )
    return low, high


def bounds_of(runs: Runs, output: int, pairs: tuple[Bounds, ...]) -> Bounds:
    """Return the bounds of one output, and refuse runs that contradict them."""
    if 1 < len(pairs) <= output:
        raise ValueError(f"bounds has {len(pairs)} pairs; give one in all, or one for each output.")
    bounds = pairs[output if len(pairs) > 1 else 0]
    outside = runs.y[(runs.y < bounds[0]) | (runs.y > bounds[1])]
    if outside.size:
        raise ValueError(
            f"{outside.size} values of {runs.output_names[0]} lie outside bounds={bounds}, "
            f"such as {outside[0]:g}. Widen the bounds, or correct the runs."
        )
    return bounds
