"""Estimators from random runs: alone, on a surrogate, or guided by one.

They are estimators 1 to 4 of Enss, Kohler, Krzyżak and Platz (2016); see "The surrogate estimators"
in ``docs/methods/quantiles.md``. Each is a generator: ``y = yield X`` asks for runs at the points
X, which also join the study's. ``kind`` and ``degree`` say which surrogate to build.

The ``study`` holds the levels, the runs so far and the number of runs ``left``. Its Monte Carlo
points are many cheap draws of the inputs, written as normal scores. A `Finding` is the quantiles,
with their bounds or their surrogate.
"""

import math
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.quantiles.estimators.study import Finding, Steps, Study, Surrogate
from uqplugins.quantiles.estimators.surrogates import build_surrogate
from uqplugins.quantiles.order_statistics import (
    exact_ranks,
    order_statistics,
    sample_quantiles,
    weighted_quantile,
)

_GUIDE_DIVISOR = 3  # A surrogate that only guides the other runs gets a third of them all.
_TAIL_MULTIPLE = 3  # A stratum ends where the tail is so many times as likely as at the level.
_EDGE_DECIMALS = 12  # Edges of strata that differ only by rounding are one.


def estimate_by_order(study: Study) -> Steps[Finding]:
    """Return the sample quantiles of random runs, with their distribution-free intervals.

    The bounds are order statistics, whose ranks come from the binomial count below the quantile.
    """
    yield from study.run_at_random(study.left)
    ranks = exact_ranks(len(study.y), study.levels, 1 - study.confidence)
    bounds = order_statistics(study.y, ranks)
    notes = []
    if np.isinf(bounds).any():
        notes.append("The runs are too few to bound the quantile on both sides.")
    return Finding(sample_quantiles(study.y, study.levels), bounds, notes=notes)


def estimate_on_surrogate(study: Study, kind: Any, degree: int | None) -> Steps[Finding]:
    """Spend all the runs on a surrogate, and return its quantiles: the paper's Algorithm 1."""
    surrogate = yield from build_surrogate(study, kind, study.left, degree)
    return Finding(_quantiles_of(surrogate, study), surrogate=surrogate)


def estimate_with_control(study: Study, kind: Any, degree: int | None) -> Steps[Finding]:
    """Return quantiles of random runs, weighted with a surrogate as control variate.

    The surrogate is below its own p-quantile with probability p. So the runs at which it is
    share the weight p equally, and the others share 1 - p.
    """
    surrogate = yield from _build_guide(study, kind, degree, least_left=2)
    thresholds = _quantiles_of(surrogate, study)
    y = yield from study.run_at_random(study.left)
    controls = surrogate.of_inputs(study.X[-len(y) :])

    values = []
    for level, threshold in zip(study.levels, thresholds, strict=True):
        above = controls > threshold
        shares = np.where(above, 1 - level, level)
        sharers = np.where(above, np.sum(above), np.sum(~above))
        values.append(weighted_quantile(y, shares / sharers, level))
    return Finding(np.array(values), surrogate=surrogate)


def estimate_by_strata(study: Study, kind: Any, degree: int | None) -> Steps[Finding]:
    """Return quantiles of runs that are shared equally among strata of a surrogate's value.

    Each run weighs its stratum's probability, over the number of runs in that stratum.
    """
    edges = strata(study.levels)
    probabilities = np.diff(edges)
    surrogate = yield from _build_guide(study, kind, degree, least_left=len(probabilities))

    # A stratum is the Monte Carlo points whose surrogate values rank between two edges.
    scores = study.monte_carlo_scores()
    ranked = np.argsort(surrogate.of_scores(scores), kind="stable")
    cuts = np.round(edges[1:-1] * len(ranked)).astype(int)
    members_by_stratum = np.split(ranked, cuts)

    sizes = [len(share) for share in np.array_split(np.arange(study.left), len(probabilities))]
    chosen = [
        study.rng.choice(members, size, replace=size > len(members))
        for members, size in zip(members_by_stratum, sizes, strict=True)
    ]
    y = yield study.space.inputs(scores[np.concatenate(chosen)])

    weights = np.repeat(probabilities / sizes, sizes)
    values = [weighted_quantile(y, weights, level) for level in study.levels]
    return Finding(np.array(values), surrogate=surrogate)


def strata(levels: Floats) -> Floats:
    """Return the levels, from 0 to 1, that part the strata: 0, 0.85, 0.95 and 1, for 0.95.

    There is a cut at each level, and one where its tail is three times as likely, but at most
    halfway to the far end.
    """
    tails = np.minimum(levels, 1 - levels)
    wider_tails = np.minimum(_TAIL_MULTIPLE * tails, (1 + tails) / 2)
    inner_cuts = np.where(levels < 0.5, wider_tails, 1 - wider_tails)
    return np.unique(np.r_[0, levels, inner_cuts, 1].round(_EDGE_DECIMALS))


def _quantiles_of(surrogate: Surrogate, study: Study) -> Floats:
    """Return the surrogate's quantiles (levels,), over the Monte Carlo points."""
    return sample_quantiles(surrogate.of_scores(study.monte_carlo_scores()), study.levels)


def _build_guide(study: Study, kind: Any, degree: int | None, least_left: int) -> Steps[Surrogate]:
    """Fit a surrogate to a third of all the runs, or to the user's own if they are more.

    The rest give the estimate, since at its own runs a surrogate would seem better than it is.
    """
    given = len(study.y)
    runs = max(math.ceil((given + study.left) / _GUIDE_DIVISOR) - given, 0)
    if study.left - runs < least_left:
        raise ValueError(f"Too few runs: at least {least_left} must be left after the surrogate's.")
    surrogate = yield from build_surrogate(study, kind, runs, degree)
    return surrogate
