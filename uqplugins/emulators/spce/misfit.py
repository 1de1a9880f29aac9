"""Tell when runs plainly don't follow the laws of a stochastic chaos.

Sharp modes whose chances vary with the inputs are the usual cause. The polynomial in the latent
variable would have to be a step that moves.
"""

import numpy as np
from scipy import special

from uqplugins.chaos.smooth_test import squared_scores
from uqplugins.data.copies import with_copies_merged
from uqplugins.data.runs import Runs
from uqplugins.emulators.spce.model import ChaosModel
from uqplugins.supports.trends import trend_terms

_MOST_RUNS = 2000
_ROUNDED_SHARE = 0.8  # With fewer distinct outputs than this, for each run, levels are not uniform.
_DEGREES = range(1, 7)
_TERMS = 4
_P_VALUE = 1e-4
_LARGE_MISFIT = 0.1  # The sum of the squared scores beyond chance, for each run.


def shows_misfit(model: ChaosModel, runs: Runs) -> bool:
    """Tell whether the runs' levels depart from uniform ones, significantly and by much."""
    seen = with_copies_merged(runs).thinned(_MOST_RUNS)
    if model.expansion.sigma == 0 or len(np.unique(seen.y)) < max(_ROUNDED_SHARE * len(seen), 2):
        return False
    levels = model.law(seen.X).cdf(seen.y)
    weights = seen.effective_weights()
    squares = squared_scores(levels, weights, trend_terms(seen).T[:_TERMS], _DEGREES)
    is_large = squares.sum() - squares.size > _LARGE_MISFIT * weights.sum()
    return bool(is_large and special.chdtrc(squares.size, squares.sum()) < _P_VALUE)
