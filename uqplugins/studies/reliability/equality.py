"""When an emulated output counts as equal to a value.

A fit gives an atom back only to rounding, on either side of it, where ``<`` and ``<=`` differ. So a
value that the output may take has a *tolerance*. It may take a value if a run has it, or if two
runs are tied, which shows that it has atoms. Elsewhere no tolerance is safe: a rare event may be
that narrow. The tolerance is always far less than the distance to any other run, since outputs
that span many decades have runs very near each other.
"""

import numpy as np

from uqplugins.aliases import Floats

_OF_SPREAD = 1e-8  # A fit without noise gives its runs back to about this share of their spread.
_OF_SIZE = 1e-14  # Some tens of roundings of a double.
_OF_GAP = 1e-4
_LEAST_STEP = 1e-300


def tolerances(values: Floats, y: Floats) -> Floats:
    """Return how far an emulator of the outputs ``y`` may miss each value, and still equal it."""
    ordered = np.r_[-np.inf, np.sort(y), np.inf]
    same = _OF_SIZE * (np.abs(values) + np.median(np.abs(y)))  # Runs may be rounded, too.
    first_same = np.searchsorted(ordered, values - same, "left")
    first_above = np.searchsorted(ordered, values + same, "right")
    gaps = np.minimum(values - ordered[first_same - 1], ordered[first_above] - values)
    spread = np.ptp(np.quantile(y, [0.05, 0.95])) or np.ptp(y) or max(abs(y[0]), 1.0)
    tolerance = np.minimum(_OF_SPREAD * spread, _OF_GAP * gaps) + _OF_SIZE * np.abs(values)

    is_taken = first_above > first_same
    farthest_same = np.maximum(values - ordered[first_same], ordered[first_above - 1] - values)
    stands_apart = farthest_same <= tolerance
    has_ties = len(np.unique(y)) < len(y)
    return np.where(np.where(is_taken, stands_apart, has_ties), tolerance, 0.0)


def without_rounding(draws: Floats, y: Floats) -> Floats:
    """Move each draw onto a run that it equals, or else onto the roundest number that it does."""
    distinct = np.unique(y)
    nearest = distinct[np.searchsorted((distinct[1:] + distinct[:-1]) / 2, draws)]
    equals_a_run = np.abs(draws - nearest) <= tolerances(nearest, y)

    tolerance = tolerances(draws, y)
    decimals = -np.floor(np.log10(np.maximum(tolerance, _LEAST_STEP)))
    rounded = draws
    for steps_in_one in (10**decimals, 10 ** (decimals - 1)):
        with np.errstate(over="ignore"):
            rounder = np.rint(draws * steps_in_one) / steps_in_one
        rounded = np.where(np.abs(rounder - draws) <= tolerance, rounder, rounded)
    return np.where(equals_a_run, nearest, rounded)
