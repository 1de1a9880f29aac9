"""Warn if a Gaussian process has too few digits for most of its runs.

The process follows a *latent* variable, which a *warp* maps to the output. Its units keep even the
largest runs of order one, and its arithmetic is good to about a millionth of that. So if a few runs
are a billion times the others, all that those others do is lost in rounding.
"""

import numpy as np

from uqplugins.data.runs import Runs
from uqplugins.emulators.core.recipe import FitTask
from uqplugins.emulators.kriging.model import KrigedQuantiles
from uqplugins.errors import MisfitWarning, warn
from uqplugins.laws.warps import standardising

_RESOLVED_SPREAD = 1e-3  # In latent units. Empirical: below it, a fit begins to lose accuracy.
_MOST_RUNS_SCORED = 512
_CENTRAL_SCORES = np.array([-1.0, 1.0])
_UPPER_QUARTILE = 0.75
_MOST_ERROR = 4  # In spreads. If the outputs are normal noise alone, a right fit has 2.15.


def warn_if_drowned(fit: KrigedQuantiles, task: FitTask) -> None:
    """Warn, and leave a note for the summary, if a few giant outputs spoil the fit of the rest."""
    if _drowns_the_bulk(fit, task.runs):
        message = (
            f"A few values of {task.runs.output_names[0]} dwarf all the others, and kriging errs "
            "on those others by more than their spread. Use QRGMM."
        )
        task.notes.append(message)
        warn(message, MisfitWarning)


def _drowns_the_bulk(fit: KrigedQuantiles, runs: Runs) -> bool:
    """Tell whether most runs are tiny in latent units, and a quarter of the runs are badly fitted.

    A run's error is its distance to the farther end of its law's central 68%. The outputs' spread
    is the deviation of a normal law with the same outer deciles. A narrow peak on a quiet
    background makes most runs tiny too, but is often fitted well: hence the second test.
    """
    latent_spread = standardising(fit.warp.to_latent(runs.y)).spread
    if fit.ranks is not None or latent_spread >= _RESOLVED_SPREAD:
        return False
    scored = runs.thinned(_MOST_RUNS_SCORED)
    central_ends = fit.law(scored.X).from_score(_CENTRAL_SCORES[:, None])
    errors = np.abs(central_ends - scored.y).max(axis=0)
    return bool(np.quantile(errors, _UPPER_QUARTILE) > _MOST_ERROR * standardising(runs.y).spread)
