"""Share strength among the levels of a category: the normal means problem.

Each level has an estimate ``e`` of its effect, with a known precision ``p``:

    e ~ N(centre + effect, 1 / p),        effect ~ N(0, spread²).

The spread has a log-uniform prior, and is integrated out on a grid. A level may be an *outlier*,
with a wider prior, so that one odd level is not pulled in by many that are alike.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats

# The grid runs from a spread that no data could tell from zero to one that shrinks nothing.
_GRID_SIZE = 40
_LEAST_SPREAD = 0.1  # In standard errors of a usual level.
_LEAST_TOP_SPREAD = 5.0

# An ordinary level and an outlier: their prior probabilities, and the factors on their variances.
_KIND_PROBABILITIES = np.array([0.95, 0.05])
_KIND_FACTORS = np.array([1.0, 16.0])


class Shrunk(NamedTuple):
    """The posterior of each level's effect, and the log Bayes factor against no effect at all."""

    means: Floats
    variances: Floats
    evidence: float


def no_effect(levels: int) -> Shrunk:
    """Return effects that are all known to be zero."""
    return Shrunk(np.zeros(levels), np.zeros(levels), evidence=0.0)


def shrink(estimates: Floats, precisions: Floats) -> Shrunk:
    """Return the levels' effects about their common centre. One of precision zero has no runs."""
    is_seen = precisions > 0
    if is_seen.sum() < 2:
        return no_effect(len(estimates))
    standard_error = np.median(precisions[is_seen]) ** -0.5
    top = max(np.ptp(estimates[is_seen]), _LEAST_TOP_SPREAD * standard_error)
    spreads = np.r_[0.0, np.geomspace(_LEAST_SPREAD * standard_error, top, _GRID_SIZE)]

    # The axes are the spread, the kind of level, and the level.
    prior_variances = (spreads[:, None] ** 2 * _KIND_FACTORS)[..., None]
    inflations = 1 + prior_variances * precisions  # Of an estimate's variance, by the effect.
    marginal_precisions = precisions / inflations
    of_ordinary = marginal_precisions[:, 0]
    centres = of_ordinary @ estimates / of_ordinary.sum(axis=1)
    deviations = estimates - centres[:, None, None]

    log_joint = -(np.log(inflations) + marginal_precisions * deviations**2) / 2
    log_joint += np.log(_KIND_PROBABILITIES)[:, None]
    log_likelihoods = special.logsumexp(log_joint, axis=1).sum(axis=1)
    log_likelihoods -= np.log(of_ordinary.sum(axis=1)) / 2  # The centre is integrated out.
    evidence = special.logsumexp(log_likelihoods[1:]) - np.log(_GRID_SIZE) - log_likelihoods[0]

    weights = special.softmax(log_likelihoods)[:, None, None] * special.softmax(log_joint, axis=1)
    given_spread = prior_variances * marginal_precisions * deviations
    means = np.sum(weights * given_spread, axis=(0, 1))
    squared_errors = prior_variances / inflations + (given_spread - means) ** 2
    return Shrunk(means, np.sum(weights * squared_errors, axis=(0, 1)), float(evidence))
