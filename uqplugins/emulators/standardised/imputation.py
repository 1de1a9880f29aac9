"""Impute the normal scores of the outputs' ranks, where an atom stands for an interval of scores.

A `RankWarp` maps scores to outputs, and is flat across each atom. So a run on an atom only tells
that its score lies in that interval: it is censored. Such scores are imputed from the fitted law
within their interval, and the fit is made again, as in a stochastic EM algorithm.

An *atom* is an output that many runs share. A `Warp` is an increasing map from the *latent*
variable, in which the location and the scale are fitted, to the score or the output.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.data.runs import Runs
from uqplugins.emulators.location_scale.refit import LocationAndScale
from uqplugins.laws.marginal_ranks import RankWarp
from uqplugins.laws.warps import Warp

_LEAST_TAIL = 1e-15  # Levels are kept this far from 0 and 1, so that scores stay finite.
_IDENTITY = Warp(centre=0.0, spread=1.0)


def first_scores(ranks: RankWarp, y: Floats) -> Floats:
    """Return the runs' scores before any fit, when each is standard normal."""
    return impute_scores(ranks, y, _IDENTITY, location=0.0, scale=1.0)


def latent_outputs(
    runs: Runs, warp: Warp, ranks: RankWarp | None, fitted: LocationAndScale
) -> Floats:
    """Return the ``t`` for which ``y = ranks(warp(t))``, or ``y = warp(t)`` with no ``ranks``."""
    if ranks is None:
        return warp.to_latent(runs.y)
    scores = impute_scores(ranks, runs.y, warp, fitted.location(runs.X), fitted.scale(runs.X))
    return warp.to_latent(scores)


def impute_scores(
    ranks: RankWarp, y: Floats, warp: Warp, location: Floats | float, scale: Floats | float
) -> Floats:
    """Return each run's score, from the law of ``warp(location + scale * Z)`` cut to its interval.

    ``Z`` is standard normal. With the levels ``a`` and ``b`` of the interval's ends, the score is
    the quantile at ``a + v (b - a)``. Off an atom the interval is one point. The numbers ``v``
    are spread evenly over (0, 1) within each atom, so that no seed is needed.
    """
    low, high = ranks.intervals(y)
    uniforms = np.empty(len(y))
    uniforms[np.argsort(y, kind="stable")] = golden_sequence(len(y))
    low_level = special.ndtr((warp.to_latent(low) - location) / scale)
    high_level = special.ndtr((warp.to_latent(high) - location) / scale)
    levels = low_level + uniforms * (high_level - low_level)
    normals = special.ndtri(np.clip(levels, _LEAST_TAIL, 1 - _LEAST_TAIL))
    return np.clip(warp.to_output(location + scale * normals), low, high)
