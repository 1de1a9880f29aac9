"""Tell whether a Gaussian process has digits enough for most of its runs.

The process follows a *latent* variable, which a *warp* maps to the output. Its units keep even the
largest runs of order one, and its arithmetic is good to about a millionth of that. So if a few runs
are a billion times the others, all that those others do is lost in rounding.
"""

import numpy as np

from uqplugins.data.runs import Runs
from uqplugins.emulators.kriging.model import KrigedQuantiles
from uqplugins.laws.warps import standardising

_RESOLVED_SPREAD = 1e-3  # In latent units. Empirical: below it, a fit begins to lose accuracy.
_MOST_RUNS_SCORED = 512
_CENTRAL_SCORES = np.array([-1.0, 1.0])


def drowns_the_bulk(fit: KrigedQuantiles, runs: Runs) -> bool:
    """Tell whether most runs are too small for the fit to see, and it errs by more than their size.

    A run's error is its distance to the farther end of its law's central 68%. The tails are left
    out, since the largest runs rightly reach into them. The size is the outputs' spread: the
    deviation of a normal law with the same outer deciles. A narrow peak on a quiet background makes
    most runs too small as well, but is often fitted well all the same: hence the second test.
    """
    latent_spread = standardising(fit.warp.to_latent(runs.y)).spread
    if latent_spread >= _RESOLVED_SPREAD:
        return False
    scored = runs.thinned(_MOST_RUNS_SCORED)
    central_ends = fit.law(scored.X).from_score(_CENTRAL_SCORES[:, None])
    errors = np.abs(central_ends - scored.y).max(axis=0)
    return bool(np.median(errors) > standardising(runs.y).spread)
