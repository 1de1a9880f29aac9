"""Tell noise from rounding, so that a deterministic simulator gets a law of no width.

A fit is made in a *latent* variable: ``(y - centre) / spread``, or a logarithm that agrees with it
near the centre. The *warp* maps that variable back to the output ``y``.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.warps import Warp

LEAST_SCALE = 1e-10  # A scale this small, as a share of the output's spread, is rounding.
_DOUBLE_ROUNDING = 1e-15  # The relative error of a double after a few operations.
_MARGIN = 10  # The largest residual may be this many times a typical one.


def latent_rounding(warp: Warp) -> float:
    """Return the error, in units of ``warp.spread``, that rounding puts on an output."""
    return _DOUBLE_ROUNDING * (1 + abs(warp.centre) / warp.spread)


def is_rounding(residuals: Floats, warp: Warp) -> bool:
    """Tell whether residuals, in units of ``warp.spread``, are all as small as rounding.

    ``warp`` holds the outputs' centre and spread. Outputs far from zero are rounded more coarsely,
    in proportion to that centre.
    """
    return bool(np.abs(residuals).max() <= _MARGIN * max(LEAST_SCALE, latent_rounding(warp)))
