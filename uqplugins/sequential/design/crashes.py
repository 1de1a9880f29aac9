"""What crashed runs mean for a design.

Crashes that strike at random, as a cluster's outages do, are left out. But a solver often crashes
because the structure has failed, and a model of the other runs would then call a failure safe. So
crashes that cluster in some region count as failures of every margin.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.sequential.rounds import Made

_SIGNIFICANCE = 0.01
_NEIGHBOURS = 3
_SHUFFLES = 500
_DEPTH = 0.1  # Of a crash below zero, as a share of the margin's median size.


class Outcomes(NamedTuple):
    """The runs (n, d) that a model is fitted to, and their margins (n, k)."""

    X: Floats
    Y: Floats
    crashes_are_failures: bool


def outcomes_of(made: Made) -> Outcomes:
    """Return the finished runs; and the crashed ones too, as failures, if they cluster."""
    finished = made.finished
    if not _crashes_cluster(made):
        return Outcomes(finished.X, finished.Y, crashes_are_failures=False)
    sizes = np.median(np.abs(finished.Y), axis=0)
    failure = -_DEPTH * np.where(sizes > 0, sizes, 1.0)
    return Outcomes(made.X, np.where(np.isnan(made.Y), failure, made.Y), crashes_are_failures=True)


def _crashes_cluster(made: Made) -> bool:
    """Test whether crashed runs are neighbours more often than if they had struck at random."""
    from scipy import stats
    from scipy.spatial import KDTree

    crashed = made.crashed
    if min(crashed.sum(), (~crashed).sum()) < 2 or len(crashed) <= _NEIGHBOURS:
        return False
    ranks = stats.rankdata(made.X, axis=0)
    _, nearest = KDTree(ranks).query(ranks, k=_NEIGHBOURS + 1)
    shuffled = np.random.default_rng(0).permuted(np.tile(crashed, (_SHUFFLES, 1)), axis=1)
    pairs = [np.sum(each[nearest[each, 1:]]) for each in (crashed, *shuffled)]
    return bool(np.mean(np.array(pairs[1:]) >= pairs[0]) < _SIGNIFICANCE)


def note_on_crashes(made: Made, outcomes: Outcomes) -> str:
    """Say how many runs crashed, and how they were counted."""
    count = f"{made.crashed.sum()} of {len(made.X)} runs crashed"
    if outcomes.crashes_are_failures:
        return f"{count}. They cluster, and so count as failures of every margin."
    return (
        f"{count}. They show no pattern, and are left out. If a crash means failure, return a "
        "negative margin instead."
    )
