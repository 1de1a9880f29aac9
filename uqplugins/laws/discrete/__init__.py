"""Laws of counts, and of outputs that take few values.

Each is a continuous *latent* law, rounded to the nearest value of a *grid*.
"""

from uqplugins.laws.discrete.grids import FewValues, Grid, WholeNumbers
from uqplugins.laws.discrete.rounded import DiscreteLaw, discrete_mixtures, joined
from uqplugins.laws.discrete.side_by_side import SideBySide

__all__ = [
    "DiscreteLaw",
    "FewValues",
    "Grid",
    "SideBySide",
    "WholeNumbers",
    "discrete_mixtures",
    "joined",
]
