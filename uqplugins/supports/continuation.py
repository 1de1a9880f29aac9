"""Continue the runs on a bound's atom past that bound, as if the output had not been cut off.

A smooth family blurs an atom, and so puts half of its mass on the wrong side of the bound. Once its
runs are spread beyond the bound, they have a smooth law, and cutting the fitted law off again gives
the atom its mass. How far they are spread matters little: it only spares that law a kink.

A run's *depth* is its distance beyond the bound. It is drawn from Tobin's censored regression.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.data.runs import Runs
from uqplugins.supports.trends import trend_terms

# Of the EM algorithm. Stopping early keeps the trend tame where all the runs are on the atom.
_STEPS = 20
_LEAST_INSIDE = 3
_MOST_THINNING = 2  # The density of the runs may fall by this factor, at most, across the bound.
_LEAST_DEVIATION = 1e-9  # Over the outputs' range.


def continued_past(runs: Runs, low: Floats | float, high: Floats | float) -> Runs:
    """Return the runs, with those on ``low`` or ``high`` moved beyond; the same at each call."""
    sides = (runs.y >= high).astype(int) - (runs.y <= low)
    is_inside = sides == 0
    if is_inside.all() or is_inside.sum() < _LEAST_INSIDE:
        return runs
    depths = _depths(runs, sides)
    for side, distances in ((-1, runs.y - low), (1, high - runs.y)):
        if np.any(sides == side):
            depths[sides == side] *= _shrinkage(depths[sides == side], distances[is_inside])
    return replace(runs, Y=(runs.y + sides * depths)[:, None])


def _depths(runs: Runs, sides: Ints) -> Floats:
    """Draw each run's depth; ``sides`` is -1 on the floor, 1 on the cap, and else 0."""
    terms = trend_terms(runs)
    y = (runs.y - np.median(runs.y)) / np.ptp(runs.y)
    on_atom = np.flatnonzero(sides)
    expected = y.copy()
    unexplained = 0.0  # The mean variance that the censored runs have about their expectations.
    for _ in range(_STEPS):
        trend = terms @ (terms.T @ expected)
        deviation = np.sqrt(np.mean((expected - trend) ** 2) + unexplained) + _LEAST_DEVIATION
        cuts = (sides * (y - trend))[on_atom] / deviation
        # The mean of a standard normal variable beyond each cut: the inverse of Mills' ratio.
        means = np.sqrt(2 / np.pi) / special.erfcx(cuts / np.sqrt(2))
        expected[on_atom] = trend[on_atom] + sides[on_atom] * deviation * means
        variances = np.clip(1 - means * (means - cuts), 0, 1)
        unexplained = deviation**2 * variances.sum() / len(y)

    log_tails = special.log_ndtr(-cuts) + np.log(golden_sequence(len(on_atom)))
    depths = np.zeros(len(y))
    depths[on_atom] = deviation * np.maximum(-special.ndtri_exp(log_tails) - cuts, 0)
    return depths * np.ptp(runs.y)


def _shrinkage(depths: Floats, distances: Floats) -> float:
    """Return the factor that brings the runs beyond a bound about as near as those inside it.

    The regression has one size of noise, which is far too large beside the zero of a skewed amount.
    """
    rank = min(len(depths), len(distances)) // 2
    widest = _MOST_THINNING * np.sort(distances)[rank]
    return float(widest / max(np.sort(depths)[rank], widest))
