"""Impute the normal scores of the outputs' ranks, where an atom stands for an interval of scores.

A `RankWarp` maps scores to outputs, and is flat across each atom. So a run on an atom only tells
that its score lies in that interval: it is censored. Such scores are imputed from the fitted law
within their interval, and the fit is made again, as in a stochastic EM algorithm. Each *round* of
it needs random numbers of its own. With the same ones, every fit would take up a little more of one
pattern of noise, and could end by explaining the atoms with no noise at all.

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
    ranks: RankWarp,
    y: Floats,
    warp: Warp,
    location: Floats | float,
    scale: Floats | float,
    round_number: int = 0,
) -> Floats:
    """Return each run's score, from the law of ``warp(location + scale * Z)`` cut to its interval.

    ``Z`` is standard normal. With the levels ``a`` and ``b`` of the interval's ends, the score is
    the quantile at ``a + v (b - a)``. Off an atom the interval is one point. The numbers ``v``
    are spread evenly over (0, 1) within each atom, and dealt anew for each ``round_number``.
    """
    low, high = ranks.intervals(y)
    uniforms = _even_uniforms(y, round_number)
    low_level = special.ndtr((warp.to_latent(low) - location) / scale)
    high_level = special.ndtr((warp.to_latent(high) - location) / scale)
    levels = low_level + uniforms * (high_level - low_level)
    normals = special.ndtri(np.clip(levels, _LEAST_TAIL, 1 - _LEAST_TAIL))
    return np.clip(warp.to_output(location + scale * normals), low, high)


def _even_uniforms(y: Floats, round_number: int) -> Floats:
    """Return a number in [0, 1) for each run, such that those of equal outputs fill it evenly.

    Equal outputs get a stretch of the golden sequence. After round 0 it is shifted round the
    circle, and dealt to them in a random order. The round is the seed, so that a fit needs none.
    """
    sequence = golden_sequence(len(y))
    order_among_equals = np.arange(len(y))
    if round_number > 0:
        rng = np.random.default_rng(round_number)
        sequence = (sequence + rng.random()) % 1.0
        order_among_equals = rng.permutation(len(y))
    uniforms = np.empty(len(y))
    uniforms[np.lexsort((order_among_equals, y))] = sequence
    return uniforms
