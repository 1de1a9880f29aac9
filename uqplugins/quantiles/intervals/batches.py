"""The spread of sample quantiles, from batches of the sample."""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.errors import SampleWarning, warn
from uqplugins.quantiles.order_statistics import sample_quantiles

_LEAST_BETWEEN = 5  # Values of a batch, beyond a level or between two, for a fair quantile.


class Ellipsoid(NamedTuple):
    """The points ``q`` with ``(q - centre) @ inv(shape) @ (q - centre) <= 1``."""

    centre: Floats
    shape: Floats


def default_batches(size: int, levels: Floats) -> int:
    """Take three batches for each level, or fewer if that would leave them too small."""
    count = len(levels)
    roomy = size * _narrowest_gap(levels) / (2 * _LEAST_BETWEEN)
    return int(np.clip(roomy, count + max(count // 4, 4), max(3 * count, 16)))


def batch_ellipsoid(
    y: Floats, levels: Floats, confidence: float, method: str, batches: int, notes: list[str]
) -> Ellipsoid:
    """Return Hotelling's region for the quantiles of equal batches."""
    count, length = len(levels), len(y) // batches
    if batches <= count:
        raise ValueError(
            f"{count} levels need more than {count} batches, but got {batches}. Pass "
            f'batches={2 * count + 2}, ask for fewer levels, or use method="exact".'
        )
    if length < 2:
        raise ValueError(
            f'Too few runs: {len(y)} for {batches} batches. Take fewer, or use method="exact".'
        )
    notes.append(f"{batches} batches of {length:,} runs, in the order given.")
    if left := len(y) - batches * length:
        fate = "are left out" if method == "batching" else "count in the estimate, but in no batch"
        notes.append(f"The last {left} runs {fate}.")
    parts = sample_quantiles(y[: batches * length].reshape(batches, length), levels)
    _warn_of_doubts(y, levels, parts, notes)
    mean = parts[0] + np.mean(parts - parts[0], axis=0)
    centre = mean if method == "batching" else sample_quantiles(y, levels)
    deviations = parts - (centre if method == "sectioning" else mean)
    limit = count * special.fdtri(count, batches - count, confidence) / (batches - count)
    return Ellipsoid(centre, deviations.T @ deviations * limit / batches)


def _narrowest_gap(levels: Floats) -> float:
    return float(np.diff(np.r_[0.0, np.sort(levels), 1.0]).min())


def _warn_of_doubts(y: Floats, levels: Floats, parts: Floats, notes: list[str]) -> None:
    doubts, between = [], len(y) // len(parts) * _narrowest_gap(levels)
    if between < _LEAST_BETWEEN:
        doubts.append(
            f"A batch is too small: it has about {between:.2g} values beyond a level, or between "
            'two. Take fewer batches or more runs, or use method="exact".'
        )
    if _looks_sorted(y):
        doubts.append("The sample looks sorted, so its batches are not alike. Shuffle it.")
    distinct = 1 + np.count_nonzero(np.diff(np.sort(parts, axis=0), axis=0), axis=0).min()
    if distinct < min(4, len(parts) / 2) and np.ptp(y) > 0:
        doubts.append(
            'Ties give many batches one quantile, and too narrow bounds. Use method="exact".'
        )
    for doubt in doubts:
        warn(doubt, SampleWarning)
    notes += doubts


def _looks_sorted(y: Floats) -> bool:
    """Tell whether ranks drift along the sample, or mostly rise or fall between neighbours."""
    spaced, signs = y[:: len(y) // 2000 + 1], np.sign(np.diff(y[:2000]))
    if abs(signs.sum()) > max(0.5 * np.abs(signs).sum(), 4 * np.sqrt(np.abs(signs).sum())):
        return True
    if np.ptp(spaced) == 0:
        return False
    drift = np.corrcoef(np.searchsorted(np.sort(spaced), spaced), np.arange(len(spaced)))[0, 1]
    return bool(abs(drift) > max(0.3, 5 / np.sqrt(len(spaced))))
