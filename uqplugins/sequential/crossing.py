"""Where a Gaussian process of a deterministic simulator crosses a threshold, and how surely.

The process is of *latent* values, an increasing transform of the output. A point's *depth* is how
far its latent mean lies past the threshold, towards failure.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.quantiles.estimators.kriging import Kriging
from uqplugins.studies.reliability.events import Event

_FARTHEST_LATENT = 1e6  # Those of the runs are of order one.
_BISECTIONS = 80
_DISTINCT_SHARE = 0.5  # With fewer distinct outputs and no plateau, the output is discrete.
_NEAR_DIVISOR = 2  # The half of the runs that is nearest the threshold checks the process.
_TINY = 1e-300


class Depths(NamedTuple):
    """The depth of each of some points, and its error."""

    means: Floats
    errors: Floats

    def chances(self, caution: float = 1.0) -> Floats:
        """Return the posterior chance of failure, if the errors are ``caution`` times as large."""
        return special.ndtr(self.means / (caution * self.errors + _TINY))

    def chances_of_error(self, caution: float = 1.0) -> Floats:
        """Return the chance that each point is on the other side than its mean."""
        return self._replace(means=-np.abs(self.means)).chances(caution)


def cut_for(event: Event, y: Floats, kriging: Kriging) -> float:
    """Return the event's cut; for a discrete output, at least half a step from any value.

    A smooth process wavers about each value, and so would cross a cut that lies on one.
    """
    is_discrete = np.isnan(kriging.plateau) and len(np.unique(y)) < _DISTINCT_SHARE * len(y)
    is_above = y > event.cut
    if not is_discrete or is_above.all() or not is_above.any():
        return event.cut
    half_step = np.diff(np.unique(y)).min() / 2
    return float(np.clip(event.cut, y[~is_above].max() + half_step, y[is_above].min() - half_step))


def latent_threshold(kriging: Kriging, cut: float) -> float:
    """Return the value of the process above which the output exceeds the cut."""
    low = -_FARTHEST_LATENT
    high = _FARTHEST_LATENT
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        with np.errstate(over="ignore"):
            exceeds = kriging.to_output(np.array(middle)) > cut
        low, high = (low, middle) if exceeds else (middle, high)
    return low


class Check(NamedTuple):
    """Of the left-out runs near the threshold: their mean error in the output, and the root mean
    square of their standardised errors, or one if that is less.
    """

    error: float
    inflation: float


def check_near(kriging: Kriging, threshold: float) -> Check:
    process = kriging.process
    left_out = process.leave_one_out()
    near = np.argsort(np.abs(process.y - threshold))[: len(process.y) // _NEAR_DIVISOR + 1]
    values = process.y[near]
    errors = left_out.errors[near]
    with np.errstate(over="ignore"):
        in_output = np.abs(kriging.to_output(values) - kriging.to_output(values - errors))
    inflation = np.sqrt(np.mean((errors / left_out.stds[near]) ** 2))
    return Check(float(in_output.mean()), max(float(inflation), 1.0))
