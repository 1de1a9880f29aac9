"""Tests of whether predicted laws agree with runs that they were not fitted to."""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.solvers.whitening import whiten

TAIL_LEVELS = (0.001, 0.01, 0.05)


class Check(NamedTuple):
    """One test, and what its failure means."""

    name: str
    p_value: float
    fault: str


def run_checks(pit: Floats, features: Floats, weights: Floats, blur: float) -> list[Check]:
    """Test the probability integral transforms; ``features`` are functions of the inputs.

    Even a right model errs by its own sampling error. ``blur`` is the factor by which that
    widens each statistic's variance: one plus a share of the runs judged over the runs fitted.
    """
    from scipy import stats

    size, order = weights.sum() / blur, np.argsort(pit)
    reached = np.cumsum(weights[order]) / weights.sum()
    distance = np.maximum(reached - pit[order], pit[order] - np.r_[0, reached[:-1]]).max()
    tails = [
        _two_sided(np.average(side < level, weights=weights) * size, size, level)
        for level in TAIL_LEVELS
        for side in (pit, 1 - pit)
    ]
    scores = np.clip(special.ndtri(pit), -3.5, 3.5)
    trends = [_trend(s, features, weights, blur) for s in (scores, np.abs(scores))]
    return [
        Check(
            "shape", float(stats.kstwo.sf(distance, max(round(size), 1))), "the law's shape is off"
        ),
        Check("tails", min(len(tails) * min(tails), 1.0), "a tail is too heavy or too light"),
        Check("location", trends[0], "the location misses a trend in the inputs"),
        Check("spread", trends[1], "the spread misses a trend in the inputs"),
    ]


def _two_sided(count: float, size: float, level: float) -> float:
    """Return the binomial test's p-value, for counts that need not be whole."""
    at_least = special.betainc(count, size - count + 1, level) if count > 0 else 1.0
    at_most = special.betaincc(count + 1, size - count, level) if count < size else 1.0
    return float(2 * min(at_least, at_most))


def _trend(signal: Floats, features: Floats, weights: Floats, blur: float) -> float:
    """Return the p-value of the features' share in the signal's variance."""
    root = np.sqrt(weights)
    signal, matrix = root * (signal - np.average(signal, weights=weights)), features * root[:, None]
    frame = matrix @ whiten(matrix, 1e-7)[1] / np.sqrt(len(matrix))
    terms, explained = frame.shape[1] - 1, float(np.sum((signal @ frame) ** 2))
    left, freedom = signal @ signal - explained, len(signal) - terms - 1
    if terms < 1 or freedom < 1 or left <= 0:
        return 1.0
    return float(special.fdtrc(terms, freedom, explained / terms / (left / freedom) / blur))
