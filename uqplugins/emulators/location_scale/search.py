"""Let the evidence choose the form of a location and scale model.

The plain form has the inputs' default polynomials, an affine warp, and a polynomial log scale.
Each of the three is put to the test in turn, in `fit_location_scale`.

The model is ``y = warp(location(x) + scale(x) * e)``, with Student's noise ``e``. A warp with a
*bend* is an exponential. The *link* says whether the scale or its log is a polynomial. *Spaces*
hold the possible terms, and the *evidence* is the log marginal likelihood. A *round* updates both
expansions once. A fit is *noiseless* if its residuals are only rounding.

`converge` makes rounds, which also renew the terms, until one gains too little. `simplified` then
tries a linear location, and after it a constant scale, and keeps each if the evidence rises. A
warp's *strength* says how near its bound is to the outputs; `at_best_strength` searches over it.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.term_space import TermSpace
from uqplugins.emulators.location_scale.box_cox import box_cox_warp
from uqplugins.emulators.location_scale.evidence import CLEAR_GAIN, shape_free_evidence
from uqplugins.emulators.location_scale.forms import rewarped, simplified, with_linear_link
from uqplugins.emulators.location_scale.sharing import shared
from uqplugins.emulators.location_scale.state import (
    LocationScaleFit,
    Outputs,
    Spaces,
    starting_fit,
)
from uqplugins.emulators.location_scale.steps import converge, exact_on_first_terms
from uqplugins.emulators.location_scale.strengths import at_best_strength
from uqplugins.laws.warps import Warp, standardising

MOST_SELECTED = 16_000  # Callers choose the form on at most this many runs, then refit it to all.

# These are empirical, and trade the time of a fit against the chance of missing a better one.
_MOST_ROUNDS = 16
_MOST_ROUNDS_AFTER_WARPING = 8
_GAIN_PER_ROOT_RUN = 0.02  # Times sqrt(runs): rounds cost more on many runs, so must gain more.
_BOX_COX_ALLOWANCE = 10  # By this much a plane's evidence may trail, since a full fit adds to it.
_LEAST_LOG_SCALE_RANGE = 0.7  # The two links differ little unless the scale varies twofold.


def fit_location_scale(
    spaces: Spaces, y: Floats, weights: Floats, *, all_outputs: Floats, may_warp: bool = True
) -> LocationScaleFit:
    """Fit the plain form, then keep each departure from it that the evidence favours.

    ``y`` and ``weights`` belong to the runs of ``spaces``, and the weights sum to the effective
    number of runs. These runs may be a subsample: the warp is finite at ``all_outputs``.
    """
    outputs = Outputs(y, weights, span=np.array([all_outputs.min(), all_outputs.max()]))
    search = _search_with_warps if may_warp else _search_without_warps
    return search(spaces, outputs)


def alternative_or_own(space: TermSpace) -> TermSpace:
    """Return the space's terms in its alternative polynomial families, if it has any."""
    return space if space.alternative is None else space.alternative


@shared
def _search_with_warps(spaces: Spaces, outputs: Outputs) -> LocationScaleFit:
    fit = _search_polynomials(spaces, outputs)
    if not fit.noiseless:
        fit = _choose_warp(fit, spaces)
    return fit if fit.noiseless else _choose_link(fit)


@shared
def _search_without_warps(spaces: Spaces, outputs: Outputs) -> LocationScaleFit:
    fit = _search_polynomials(spaces, outputs)
    return fit if fit.noiseless else _choose_link(fit)


@shared
def _search_polynomials(spaces: Spaces, outputs: Outputs) -> LocationScaleFit:
    fit = _fit_from_start(spaces, outputs, standardising(outputs.y))
    return fit if fit.noiseless else _choose_polynomials(fit, spaces)


def _fit_from_start(spaces: Spaces, outputs: Outputs, warp: Warp) -> LocationScaleFit:
    start = starting_fit(spaces, outputs, warp)
    fit = simplified(converge(start, _MOST_ROUNDS, _least_gain(outputs)))
    if fit.noiseless or warp.bend:
        return fit
    exact = exact_on_first_terms(start)
    return exact if exact.noiseless else fit


def _least_gain(outputs: Outputs) -> float:
    """Return the evidence that a round must gain for another to follow."""
    return 1.0 + _GAIN_PER_ROOT_RUN * len(outputs.y) ** 0.5


def _choose_polynomials(fit: LocationScaleFit, spaces: Spaces) -> LocationScaleFit:
    """Try the other families: powers of skewed inputs themselves, not of their normal scores."""
    if spaces.location.alternative is None:
        return fit
    alternatives = Spaces(alternative_or_own(spaces.location), alternative_or_own(spaces.scale))
    rival = _fit_from_start(alternatives, fit.outputs, fit.warp)
    return rival if rival.noiseless or rival.evidence > fit.evidence else fit


def _choose_warp(fit: LocationScaleFit, spaces: Spaces) -> LocationScaleFit:
    """Try up to two shifted logarithms of the output, against the affine warp of ``fit``."""
    rivals = []
    carried_over = at_best_strength(fit, rewarped)  # On the same terms.
    if carried_over.warp.bend:
        rivals.append(converge(carried_over, _MOST_ROUNDS_AFTER_WARPING, _least_gain(fit.outputs)))

    # Terms that grew to mimic a warp hide the best one. A plane has no such terms.
    proposal = box_cox_warp(spaces.location, fit.outputs)
    best_evidence = max(known.evidence for known in [fit, *rivals])
    if proposal.warp.bend and proposal.evidence > best_evidence - _BOX_COX_ALLOWANCE:
        rivals.append(_fit_from_start(spaces, fit.outputs, proposal.warp))
    if not rivals:
        return fit

    # Student's law is symmetric, so that skewed noise alone would call for a logarithm. The next
    # stage can follow any skew: so the warp must also win with the noise's law left free.
    rival = max(rivals, key=lambda warped: warped.evidence)
    return rival if shape_free_evidence(rival) > shape_free_evidence(fit) + CLEAR_GAIN else fit


def _choose_link(fit: LocationScaleFit) -> LocationScaleFit:
    """Try a polynomial for the scale itself, against the one of ``fit`` for its logarithm."""
    if not np.ptp(fit.log_relative) > _LEAST_LOG_SCALE_RANGE:
        return fit
    rival = simplified(with_linear_link(fit))
    required_gain = CLEAR_GAIN if rival.linear else 0.0  # An exact fit returns to the log link.
    return rival if rival.evidence - required_gain > fit.evidence else fit
