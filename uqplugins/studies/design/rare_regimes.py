"""Tell whether a margin has a rare second regime, far below its usual one.

An emulator with one location and one scale takes such runs for a scale that swells where they
happen to lie. It then calls safe the designs at which they happen not to.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.fitted import FittedModel

# These are empirical. A run is wild if it lies so many interquartile ranges below its median.
_WILD = 4.0
_LEAST_WILD = 3
_MATTERING_SHARE = 0.25  # Of a target. Fewer wild runs hardly move its quantile.
_QUARTILES = special.ndtri([0.25, 0.5, 0.75])


def misses_rare_regime(fitted: FittedModel, targets: Floats) -> bool:
    """Tell whether a fit of independent margins has one mode where its runs show another below."""
    runs = fitted.runs
    for link, y, target in zip(fitted.chain.links, runs.Y.T, targets, strict=True):
        least = max(_LEAST_WILD, _MATTERING_SHARE * target * len(y))
        if not link.may_have_gaps and _count_of_wild(link, runs.X, y) >= least:
            return True
    return False


def _count_of_wild(link: Conditional, X: Floats, y: Floats) -> int:
    low, median, high = (link.from_score(X, np.full(len(X), score)) for score in _QUARTILES)
    has_spread = high > low  # Not so on a heavy atom.
    return int(np.sum(has_spread & (y < median - _WILD * (high - low))))
