"""Find out whether an input's density suits the likelihood ratio, and what it is at its ends.

The method estimates the output's density by integrating by parts along the input. So the input's
density must be finite, and have no jump but at the ends of its support. The *host*, the user's law
from OpenTURNS, chaospy or scipy, does not tell that, so we inspect the density on a fine grid of
quantiles. A *height* is a density times the interquartile range, and so has no units.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.host import belongs_to
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete, Mixed

# The grid, in normal scores. Its first and last quantiles stand for the ends of the support.
_FARTHEST_SCORE = 7
_NODES_A_UNIT = 200
_SCORES = np.linspace(-_FARTHEST_SCORE, _FARTHEST_SCORE, 2 * _FARTHEST_SCORE * _NODES_A_UNIT + 1)
_QUARTILE_SCORE = 0.675
# Jumps are sought up to the inner score. The heights at both show the trend towards an end.
_INNER_SCORE = 5
_OUTER_SCORE = 6

# Rules of thumb. A jump is so many times the changes beside it, and at least so high.
_JUMP_FACTOR = 5
_LEAST_JUMP = 5e-3
# Towards an end, a height that grows by a tenth has no bound; one that loses a tenth vanishes.
_GROWING = 1.1
_VANISHING = 0.9
_LEAST_UNBOUNDED_HEIGHT = 1e-3  # Below these, a height is too small for its trend to matter.
_LEAST_END_HEIGHT = 1e-6


class UnusableInput(ValueError):
    """An input breaks a condition of the method. The message says which, as a clause."""


class Support(NamedTuple):
    """The range of one input, with its density at each end: zero, if it vanishes there.

    The ends are the quantiles at the normal scores ±7, and so are finite for any law.
    """

    low: float
    high: float
    density_at_low: float
    density_at_high: float
    interquartile_range: float


def inspect_support(law: InputLaw, j: int) -> Support:
    """Return the support of input ``j``, or raise `UnusableInput`."""
    host = law.required_host()
    is_dependent = law.marginals is None
    if is_dependent and not belongs_to(host.source, "openturns"):
        raise UnusableInput("dependent inputs must be written in OpenTURNS")
    if not law.is_smooth:
        raise UnusableInput("the inputs are dependent, and have no joint density")
    marginal = host.marginal(j) if law.marginals is None else law.marginals[j]
    if isinstance(marginal, Discrete):
        raise UnusableInput("it is discrete")
    if isinstance(marginal, Mixed):
        raise UnusableInput("its density jumps, at an atom or a gap")

    x = host.quantile(j, special.ndtr(_SCORES))
    interquartile_range = x[_node(_QUARTILE_SCORE)] - x[_node(-_QUARTILE_SCORE)]
    heights = np.exp(host.log_density(j, x)) * interquartile_range
    if _jumps(heights[_node(-_INNER_SCORE) : _node(_INNER_SCORE) + 1]):
        raise UnusableInput("its density jumps inside its support")
    low_height = _end_height(heights[_node(-_INNER_SCORE)], heights[_node(-_OUTER_SCORE)])
    high_height = _end_height(heights[_node(_INNER_SCORE)], heights[_node(_OUTER_SCORE)])
    if is_dependent and (low_height > 0 or high_height > 0):
        # Its boundary term would need the other inputs' law given that this one is at its end.
        raise UnusableInput("it is dependent, and its density does not vanish at a bound")
    return Support(
        low=float(x[0]),
        high=float(x[-1]),
        density_at_low=float(low_height / interquartile_range) if low_height > 0 else 0.0,
        density_at_high=float(high_height / interquartile_range) if high_height > 0 else 0.0,
        interquartile_range=interquartile_range,
    )


def _node(score: float) -> int:
    """Return the position of a normal score in the grid."""
    return round((score + _FARTHEST_SCORE) * _NODES_A_UNIT)


def _jumps(heights: Floats) -> bool:
    """Tell whether a change between two nodes far exceeds the sum of the changes beside it."""
    changes = np.abs(np.diff(heights))
    before = changes[:-2]
    after = changes[2:]
    return bool(np.any(changes[1:-1] > _JUMP_FACTOR * after + _JUMP_FACTOR * before + _LEAST_JUMP))


def _end_height(inner: float, outer: float) -> float:
    """Return the limit of the height at one end, from two heights on the way there."""
    if outer > _GROWING * inner > _LEAST_UNBOUNDED_HEIGHT:
        raise UnusableInput("its density is infinite at the edge of its support")
    has_levelled_off = outer > _VANISHING * inner > _LEAST_END_HEIGHT
    return outer if has_levelled_off else 0.0
