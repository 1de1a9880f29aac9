"""Tell whether runs call for the families that follow laws of other shapes, which cost more.

Most laws are one shape with one mode, which the inputs move and stretch. The residuals of a fitted
location and scale show when that is not so.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.smooth_test import squared_scores
from uqplugins.data.copies import output_has_atoms, with_copies_merged
from uqplugins.emulators.core.basis_choice import BasisRequest, term_space
from uqplugins.emulators.core.recipe import FitTask
from uqplugins.emulators.location_scale.search import fit_location_scale
from uqplugins.emulators.location_scale.state import Spaces
from uqplugins.laws.smoothing import smooth_quantiles

_LEAST_RUNS = 60  # Fewer show no shape.
_MOST_RUNS = 2000  # More would show departures that are too slight to matter.
_CLIP = 4.0  # Deviations. One outlier is no shape.
# Pearson's kurtosis less the squared skewness is 3 for a normal law, at least 1.5 for any with one
# mode, and 1 for two points. Under a normal law its estimate has the variance 24 / runs.
_FLAT = 2.6
_LEAST_OF_ONE_MODE = 1.48
_NORMAL_VARIANCE = 24.0
_CLEAR = 2.5  # Deviations of that estimate, below 3.
_WILD = 4.0  # Interquartile ranges from the median: an exponential law has 0.6% beyond.
_WILD_SHARE = 0.02
_LEAST_WILD = 4
_SHAPE_TERMS = 8
_SHAPE_P_VALUE = 1e-3


def calls_for_other_shapes(task: FitTask) -> bool:
    """Tell whether the output has atoms, or its residuals several modes or a changing shape."""
    runs = with_copies_merged(task.runs).thinned(_MOST_RUNS)
    if len(runs) < _LEAST_RUNS or np.ptp(runs.y) == 0:
        return False
    space = term_space(BasisRequest(), runs, task.law, notes=[])
    weights = runs.effective_weights()
    has_atoms = output_has_atoms(runs)  # It then matters only whether there is noise.
    fit = fit_location_scale(
        Spaces(space, space), runs.y, weights, all_outputs=runs.y, may_warp=not has_atoms
    )
    if fit.noiseless:
        return False
    residuals = fit.studentised()
    if has_atoms or smooth_quantiles(residuals, weights).rough:
        return True
    if _has_wild_runs(residuals, weights) or _is_in_two_clusters(runs.y, weights):
        return True
    standard = np.clip(_standardised(residuals, weights), -_CLIP, _CLIP)
    terms = space.columns(space.likeliest_terms(_SHAPE_TERMS))
    return _is_flat(_standardised(standard, weights), weights) or _changes_shape(residuals, terms)


def _standardised(values: Floats, weights: Floats) -> Floats:
    centred = values - np.average(values, weights=weights)
    return centred / np.sqrt(np.average(centred**2, weights=weights))


def _is_flat(standard: Floats, weights: Floats) -> bool:
    """Tell whether residuals are clearly nearer to two points than a normal law is."""
    clearly_below = 3 - _CLEAR * np.sqrt(_NORMAL_VARIANCE / weights.sum())
    return _pearsons_index(standard, weights) < min(_FLAT, clearly_below)


def _is_in_two_clusters(y: Floats, weights: Floats) -> bool:
    """Tell whether the outputs, pooled, must have several modes. A smooth location hides them."""
    return _pearsons_index(_standardised(y, weights), weights) < _LEAST_OF_ONE_MODE


def _pearsons_index(standard: Floats, weights: Floats) -> float:
    skewness = np.average(standard**3, weights=weights)
    return float(np.average(standard**4, weights=weights) - skewness**2)


def _has_wild_runs(residuals: Floats, weights: Floats) -> bool:
    """Tell whether more residuals are far out than a tail, even an exponential one, would have."""
    low, median, high = np.quantile(residuals, [0.25, 0.5, 0.75])
    is_wild = np.abs(residuals - median) > _WILD * (high - low)
    return bool(weights @ is_wild > max(_WILD_SHARE * weights.sum(), _LEAST_WILD))


def _changes_shape(residuals: Floats, terms: Floats) -> bool:
    """Test whether the residuals' skewness or kurtosis has a trend in the ``terms``."""
    from scipy import stats

    if len(terms) == 1:
        return False
    levels = (stats.rankdata(residuals) - 0.5) / len(residuals)
    squares = squared_scores(levels, np.ones(len(levels)), terms, degrees=(3, 4))
    explained = squares[:, 1:]  # Without the constant.
    return bool(special.chdtrc(explained.size, explained.sum()) < _SHAPE_P_VALUE)
