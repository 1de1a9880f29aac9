"""A table's cells: a figure with its standard error, written to the digits that this allows."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_RESAMPLES = 1000
_NEGLIGIBLE = 1e-6  # An error that is so small a share of its figure is one of rounding.
_LOPSIDED = 1000  # An error so many times its figure, as after a wild repetition, would hide it.
_PLAIN_POWERS = range(-4, 6)  # Figures of other sizes are written with an exponent.


def plain(value: Any) -> str:
    """Write a cell that has no error: a float to three digits."""
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.3g}"
    return str(value)


def with_error(value: float, error: float) -> str:
    """Write both down to the error's first digit, or its second if the first is 1."""
    if not math.isfinite(value + error):
        return plain(float(value))
    if error <= _NEGLIGIBLE * abs(value):
        return f"{value:.5g}"
    if error > _LOPSIDED * abs(value) > 0:
        return f"{plain(float(value))} ± {error:.1g}"
    last_digit = math.floor(math.log10(error / 1.95))
    power = math.floor(math.log10(max(abs(value), error)))
    exponent = 0 if power in _PLAIN_POWERS else power
    decimals = max(exponent - last_digit, 0)
    both = " ± ".join(f"{number / 10**exponent:z.{decimals}f}" for number in (value, error))
    return f"({both})e{exponent}" if exponent else both


def mean(values: ArrayLike) -> str:
    """Write the mean of independent values; of zeros and ones, that is a share."""
    values = np.asarray(values, dtype=float)
    error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return with_error(values.mean(), error)


def share(proportion: float, trials: int) -> str:
    """Write a share of independent trials, with the binomial error."""
    return with_error(proportion, math.sqrt(proportion * (1 - proportion) / trials))


def median(values: ArrayLike) -> str:
    """Write the median of independent values."""
    return estimate(np.median, values)


def ratio_of_means(above: ArrayLike, below: ArrayLike) -> str:
    """Write the ratio of two means, whose values are paired: each pair shares a design, say."""
    return estimate(lambda first, second: first.mean() / second.mean(), above, below)


def estimate(statistic: Callable[..., float], *samples: ArrayLike) -> str:
    """Write a statistic of paired samples, with the error that resampling their rows gives."""
    arrays = [np.asarray(sample, dtype=float) for sample in samples]
    value = statistic(*arrays)
    count = len(arrays[0])
    if count < 2:
        return plain(float(value))
    rng = np.random.default_rng(0)
    draws = (rng.integers(count, size=count) for _ in range(_RESAMPLES))
    resampled = np.array([statistic(*(array[rows] for array in arrays)) for rows in draws])
    return with_error(value, resampled.std(ddof=1) if np.isfinite(resampled).all() else np.nan)
