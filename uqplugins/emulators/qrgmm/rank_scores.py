"""Fit a location and a scale to the normal scores of the outputs' ranks.

The model is ``y = ranks(location(x) + scale(x) e)``, where ``ranks`` maps a standard normal score
to the outputs' pooled law. The location and the scale are expansions in the inputs, with terms and
priors that are learnt from the runs, and the noise ``e`` follows Student's law.

A run on an *atom*, an output that many runs share, stands for a whole interval of scores. Its score
is imputed from the fit within that interval, and the fit is made again, as in a stochastic EM
algorithm.
"""

from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.runs import Runs
from uqplugins.emulators.location_scale.forms import with_outputs
from uqplugins.emulators.location_scale.search import fit_location_scale
from uqplugins.emulators.location_scale.state import LocationScaleFit, Spaces
from uqplugins.emulators.location_scale.steps import converge
from uqplugins.emulators.standardised.imputation import first_scores, impute_scores
from uqplugins.laws.marginal_ranks import RankWarp

_IMPUTATIONS = 6  # Empirical: each costs a round of the fit, and large atoms need the most.


def fit_normal_scores(space: TermSpace, ranks: RankWarp, runs: Runs) -> LocationScaleFit:
    """Return the location and the scale of the runs' scores, on terms of ``space``."""
    scores = first_scores(ranks, runs.y)  # On an atom, imputed from N(0, 1).
    # The scores are normal already. So the fit's own map of them, its warp, only standardises them,
    # and ``all_outputs``, at which a logarithm would have to be finite, has no effect.
    fit = fit_location_scale(
        Spaces(space, space), scores, runs.effective_weights(), all_outputs=scores, may_warp=False
    )
    if not ranks.edges.size:  # There is no atom.
        return fit
    for number in range(1, _IMPUTATIONS + 1):
        scores = impute_scores(ranks, runs.y, fit.warp, fit.locations(), fit.scales(), number)
        fit = converge(with_outputs(fit, scores), rounds=1)  # One update of each expansion.
    return fit
