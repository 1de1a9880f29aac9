"""Estimators from random runs: alone, on a surrogate, or guided by one."""

import math
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.quantiles.estimators.study import Finding, Study, Surrogate
from uqplugins.quantiles.estimators.surrogates import build_surrogate
from uqplugins.quantiles.order_statistics import (
    exact_ranks,
    order_statistics,
    sample_quantiles,
    weighted_quantile,
)


def estimate_by_order(study: Study) -> Finding:
    """Return the order statistic, with its distribution-free interval."""
    y = study.run_at_random(study.left)
    bounds = order_statistics(y, exact_ranks(len(y), study.levels, 1 - study.confidence))
    notes = ["The runs are too few to bound the quantile on both sides."] * bool(
        np.isinf(bounds).any()
    )
    return Finding(sample_quantiles(y, study.levels), bounds, notes=notes)


def estimate_on_surrogate(study: Study, kind: Any, degree: int | None) -> Finding:
    """Return the quantile of a surrogate: Algorithm 1 of Enss, Kohler, Krzyżak and Platz."""
    surrogate = build_surrogate(study, kind, study.left, degree)
    values = surrogate.of_scores(study.monte_carlo_scores())
    return Finding(sample_quantiles(values, study.levels), None, surrogate)


def estimate_with_control(study: Study, kind: Any, degree: int | None) -> Finding:
    """Reweight random runs so that the surrogate's own quantile comes out right on them."""
    surrogate = _guide(study, kind, degree, 2)
    thresholds = sample_quantiles(surrogate.of_scores(study.monte_carlo_scores()), study.levels)
    y = study.run_at_random(study.left)
    controls, values = surrogate.of_inputs(study.X[-len(y) :]), []
    for level, threshold in zip(study.levels, thresholds, strict=True):
        above = (controls > threshold).astype(int)
        weights = np.array([level, 1 - level])[above] / np.bincount(above)[above]
        values.append(weighted_quantile(y, weights, level))
    return Finding(np.array(values), None, surrogate)


def estimate_by_strata(study: Study, kind: Any, degree: int | None) -> Finding:
    """Share the runs equally among strata of the surrogate's value."""
    edges = strata(study.levels)
    surrogate, scores = _guide(study, kind, degree, len(edges) - 1), study.monte_carlo_scores()
    ranked = np.argsort(surrogate.of_scores(scores), kind="stable")
    members = np.split(ranked, np.round(edges[1:-1] * len(ranked)).astype(int))
    sizes = [len(share) for share in np.array_split(np.arange(study.left), len(members))]
    chosen = [
        study.rng.choice(m, size, size > len(m)) for m, size in zip(members, sizes, strict=True)
    ]
    y = study.run(study.space.inputs(scores[np.concatenate(chosen)]))
    weights = np.repeat(np.diff(edges) / sizes, sizes)
    return Finding(
        np.array([weighted_quantile(y, weights, p) for p in study.levels]), None, surrogate
    )


def strata(levels: Floats) -> Floats:
    """Cut at each level, and where its tail is three times as likely: 0.85 and 0.95, for 0.95."""
    tails = np.minimum(levels, 1 - levels)
    wider = np.minimum(3 * tails, (1 + tails) / 2)
    return np.unique(np.r_[0, levels, np.where(levels < 0.5, wider, 1 - wider), 1].round(12))


def _guide(study: Study, kind: Any, degree: int | None, least_left: int) -> Surrogate:
    """Fit a surrogate to a third of all the runs, or to the user's own if they are more."""
    runs = max(math.ceil((study.left + len(study.y)) / 3) - len(study.y), 0)
    if study.left - runs < least_left:
        raise ValueError(f"Too few runs: at least {least_left} must be left after the surrogate's.")
    return build_surrogate(study, kind, runs, degree)
