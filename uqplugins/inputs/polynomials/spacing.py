"""Find the logarithm that evenly spreads one input's values in the runs, its *column*.

A polynomial is tame only where its runs are dense. On a column that spans decades, most of the
range is a gap between a few large values. The candidate maps are

    asinh((x - centre) / spread),

with the centre a little outside one end of the values, which is a shifted logarithm, or at their
median, which draws in both tails. The best one leaves the values closest to an even design.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.input_maps import Compression

_MOST_VALUES = 200  # Order statistics that stand for the column.
_LEAST_VALUES = 4  # Any three values fit a shifted logarithm, and a quadratic fits them anyway.
_OFFSETS = np.geomspace(1e-12, 1.0, 73)  # Shares of the range: six to a decade.
_LOGARITHMIC = 0.1  # A spread of this share of the offset makes asinh a logarithm within 0.3%.

# Both are empirical. Below the first unevenness, values need no map: a normal sample of 30 seldom
# exceeds it, and an exponential one mostly does.
_UNEVEN = 0.08
_LEAST_GAIN = 2.0  # The factor by which a map must reduce the unevenness.


def evening_map(x: Floats) -> Compression | None:
    """Return the map that spreads ``x`` most evenly; None if none is needed, or helps enough."""
    distinct = np.unique(x)
    if len(distinct) < _LEAST_VALUES:
        return None
    ranks = np.unique(np.linspace(0, len(distinct) - 1, _MOST_VALUES).round().astype(int))
    values = distinct[ranks]
    levels = (ranks + 0.5) / len(distinct)

    (before,) = _unevenness(values[None], levels)
    if before < _UNEVEN:
        return None
    maps = _candidates(values)
    after = _unevenness(np.array([candidate(values) for candidate in maps]), levels)
    best = int(np.argmin(after))
    return maps[best] if _LEAST_GAIN * after[best] < before else None


def _candidates(values: Floats) -> list[Compression]:
    """Return logarithms from below, logarithms from above, and maps about the median."""
    low, median, high = np.quantile(values, [0.0, 0.5, 1.0]).tolist()
    maps = []
    for offset in ((high - low) * _OFFSETS).tolist():
        maps.append(Compression(centre=low - offset, spread=_LOGARITHMIC * offset))
        maps.append(Compression(centre=high + offset, spread=_LOGARITHMIC * offset))
        maps.append(Compression(centre=median, spread=offset))
    return maps


def _unevenness(rows: Floats, levels: Floats) -> Floats:
    """Return ``1 - r²`` of each row of sorted values, against the nearer of two even designs.

    ``r`` is the correlation of a probability plot: with the ``levels`` of the values for a
    uniform design, and with their normal scores for a normal one.
    """
    centred = rows - rows.mean(axis=1, keepdims=True)
    designs = np.array([levels, special.ndtri(levels)])
    designs -= designs.mean(axis=1, keepdims=True)
    norms = np.outer(np.sum(centred**2, axis=1), np.sum(designs**2, axis=1))
    return 1 - np.max((centred @ designs.T) ** 2 / norms, axis=1)
