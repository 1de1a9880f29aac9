"""Limits on a law's quantiles that only an absurd law reaches.

With the outputs' median ``c`` and their range ``R``, the quantile at the normal score ``z`` is held

    above c - 3 R (1 + exp(-z)),  and below c + 3 R (1 + exp(z)).

So no quantile is clipped within three ranges of the median, and a tail may still go on as a
lognormal one does. But the mean stays within ``3 (1 + √e)``, or about 8, ranges.

They restrain a fit that blows up where it has no runs. A `ScorePolyline` is a law whose quantiles
are linear between ``values`` at some normal scores, its *knots*; `SCORES` is the usual grid.
"""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.law import Law
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, tabulate

_RANGES = 3
MOST_MEAN_RANGES = _RANGES * (1 + np.exp(0.5))
_FARTHEST_SCORE = 40.0  # No probability lies beyond it, and its exponential is finite.


@dataclass(frozen=True)
class Envelope:
    """The limits above, about outputs of this ``median`` and this ``range``."""

    median: float
    range: float

    def clip(self, quantiles: Floats, scores: Floats) -> Floats:
        """Return the quantiles, each held within the limits at its own score."""
        scores = np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE)
        low = self.median - _RANGES * self.range * (1 + np.exp(-scores))
        high = self.median + _RANGES * self.range * (1 + np.exp(scores))
        return np.clip(quantiles, low, high)

    def laws(self, laws: Law) -> ScorePolyline:
        """Return the laws, held at their own knots if they have any, and else at `SCORES`."""
        if isinstance(laws, ScorePolyline):
            return ScorePolyline(laws.knots, self.clip(laws.values, laws.knots))
        return ScorePolyline(SCORES, self.clip(tabulate(laws), SCORES))
