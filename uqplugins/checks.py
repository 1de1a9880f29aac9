"""Checks of numbers, levels and sizes, shared by every layer."""

import math
import operator
import os
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.errors import TooLargeError
from uqplugins.memory import memory_limit

_BYTES_PER_FLOAT = 8
_GIGABYTE = 1e9


def as_floats(values: Any, name: str) -> Floats:
    """Return ``values`` as a float64 array, or say why they are not real numbers.

    Masked entries become NaN.
    """
    if hasattr(values, "toarray"):
        raise ValueError(f"{name} is a sparse matrix; pass a dense one, from its toarray().")
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":  # Complex numbers, durations and dates would be cast.
            raise TypeError(f"its type is {array.dtype}")
        if np.ma.isMaskedArray(values):
            return np.asarray(np.ma.filled(values.astype(float), np.nan))
        return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(
            f"{name} must hold real numbers, in rows of one length: {error}"
        ) from error


def check_levels(levels: Any, name: str = "levels", *, closed: bool = False) -> Floats:
    """Return probabilities in (0, 1), or in [0, 1] if ``closed``."""
    array = as_floats(levels, name)
    valid = (array >= 0) & (array <= 1) if closed else (array > 0) & (array < 1)
    if valid.all():
        return array
    culprit = float(array[~valid].flat[0])
    remedy = _remedy_for_level(culprit, largest=array.max())
    span = "between 0 and 1" if closed else "strictly between 0 and 1"
    raise ValueError(f"{name} must lie {span}, but got {culprit:.15g}. {remedy}")


def _remedy_for_level(culprit: float, largest: float) -> str:
    """Return advice for the likely mistake: a percentage, or an end of the interval."""
    if 1 < largest < 100 and culprit > 0:
        return f"For a percentage write {largest / 100:.15g}, not {largest:.15g}."
    if culprit in (0, 1):
        return "Levels 0 and 1 are the ends of the support: take one inside, such as 0.999."
    return "Give a probability such as 0.95."


def check_level(level: Any, name: str = "level") -> float:
    """Return one probability in (0, 1)."""
    array = check_levels(level, name)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, but got {array.size}.")
    return array.item()


def is_flag(value: Any) -> bool:
    """Tell whether a value is True or False; 1 and 0 count, and so does None."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    is_number = isinstance(value, int | float)
    return value is None or (is_number and value in (0, 1))


def check_flag(value: Any, name: str) -> bool:
    """Return True or False, and refuse what merely has a truth value, such as the text "no"."""
    if not is_flag(value):
        raise ValueError(f"{name} must be True or False, but got {value!r}.")
    return bool(value)


def check_count(value: Any, name: str, least: int = 1) -> int:
    """Return a whole number of at least ``least``; 1e5 counts as one."""
    if isinstance(value, float | np.floating) and value.is_integer():
        value = int(value)
    refusal = f"{name} must be a whole number of at least {least}, but got {value!r}."
    try:
        count = operator.index(value)
    except TypeError:
        raise ValueError(refusal) from None
    if count < least or isinstance(value, bool):
        raise ValueError(refusal)
    return count


def fixed_seed(rng: Seed) -> int:
    """Return a whole number that stands for ``rng``, and that a file can hold."""
    if isinstance(rng, int | np.integer):
        return check_count(rng, "rng", least=0)
    return int(np.random.default_rng(rng).integers(2**63))


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, but got {value!r}.")
    return value


def check_position(value: Any, what: str, names: Sequence[str]) -> int:
    """Return the position of the variable that is named or numbered; None means the only one."""
    if isinstance(value, str) and value in names:
        return names.index(value)
    if isinstance(value, int | np.integer) and -len(names) <= value < len(names):
        return int(value) % len(names)
    if value is None and len(names) == 1:
        return 0
    raise ValueError(
        f"{what} must be one of {list(names)}, or its position from 0, but got {value!r}."
    )


def check_weights(weights: Any, rows: int) -> Floats:
    """Return one finite, non-negative weight for each of ``rows`` rows."""
    array = as_floats(weights, "weights")
    if array.shape not in ((rows,), (rows, 1)):
        raise ValueError(
            f"weights has shape {array.shape}; give one weight for each of {rows} rows."
        )
    array = array.ravel()
    invalid = np.flatnonzero(~(np.isfinite(array) & (array >= 0)))
    if invalid.size:
        raise ValueError(
            f"weights must be finite and at least 0, but row {invalid[0]} has {array[invalid[0]]}."
        )
    if not array.any():
        raise ValueError("Every weight is zero; at least one row must count.")
    return array


def check_workers(workers: int | None) -> int:
    """Return the number of threads to use; ``None`` means one for each available core."""
    if workers is not None:
        return check_count(workers, "workers")
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def check_memory(what: str, *shape: int, copies: int = 1) -> None:
    """Refuse ``copies`` float arrays of ``shape`` if they exceed the memory of this process.

    ``copies`` is about how many the caller will hold at once, and ``what`` begins the message.
    """
    needed = _BYTES_PER_FLOAT * copies * math.prod(map(int, shape))
    memory = memory_limit()
    if needed > memory:
        size = " x ".join(f"{length:,}" for length in shape)
        raise TooLargeError(
            f"{what} ({size}) would need {needed / _GIGABYTE:,.1f} GB, and this process may have "
            f"{memory / _GIGABYTE:,.1f} GB. Ask for less at a time."
        )


def check_sample(y: Any, least: int, name: str = "y") -> Floats:
    """Return a flat sample of at least ``least`` finite values."""
    sample = as_floats(y, name)
    if sample.ndim not in (1, 2) or sample.size != len(sample):
        raise ValueError(f"{name} must be one column of values, but has shape {sample.shape}.")
    if not np.isfinite(sample).all():
        bad = np.flatnonzero(~np.isfinite(sample))
        raise ValueError(
            f"{bad.size} of {sample.size} values of {name} are NaN or infinite; the first is row "
            f"{bad[0]}. Run them again: leaving them out may bias a tail."
        )
    if sample.size < least:
        raise ValueError(f"Too few runs: {name} has {sample.size} values, and {least} are needed.")
    return sample.ravel()
