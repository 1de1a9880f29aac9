"""What crashed runs mean for a design.

Crashes that strike at random, as a cluster's outages do, are left out. But a solver often crashes
because the structure has failed, and a model of the other runs would then call a failure safe. So
crashes count as failures of every margin if they cluster, follow a trend, or come where no finished
run has ever failed.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.sequential.design.margin_simulator import with_infinities
from uqplugins.sequential.rounds import Made

_SIGNIFICANCE = 0.01
_NEIGHBOURS = 3
_SHUFFLES = 1000
_DEPTH = 0.1  # Of a crash below zero, as a share of the margin's median size.


class Outcomes(NamedTuple):
    """The runs (n, d) that a model is fitted to, and their margins (n, k)."""

    X: Floats
    Y: Floats
    crashed: Bools  # Those that only count as failures.


def outcomes_of(made: Made) -> Outcomes:
    """Return the finished runs; and the crashed ones too, if they count as failures.

    No margin of them is infinite.
    """
    Y = with_infinities(made.Y)
    failures, greatest = np.array([_stand_ins(column) for column in Y.T]).T
    made = made._replace(Y=np.select([-np.inf == Y, np.inf == Y], [failures, greatest], Y))
    if not _crashes_are_failures(made):
        finished = made.finished
        return Outcomes(finished.X, finished.Y, finished.crashed)
    return Outcomes(made.X, np.where(np.isnan(made.Y), failures, made.Y), made.crashed)


def _stand_ins(margins: Floats) -> tuple[float, float]:
    """Return finite values for a failure of unknown depth, and for an infinitely safe run."""
    finite = margins[np.isfinite(margins)]
    size = np.median(np.abs(finite)) if finite.any() else 0.0
    size = float(size) or 1.0
    return -_DEPTH * size, finite.max(initial=size)


def _crashes_are_failures(made: Made) -> bool:
    """Test for a trend and for clusters, each at half the significance, by shuffling."""
    crashed = made.crashed
    if not crashed.any() or crashed.all():
        return False
    if np.all(made.finished.Y >= 0):
        return True
    shuffled = np.random.default_rng(0).permuted(np.tile(crashed, (_SHUFFLES, 1)), axis=1)
    markings = np.r_[crashed[None], shuffled]
    for observed, *by_chance in (_trends(made, markings), _neighbours(made, markings)):
        if np.mean(np.array(by_chance) >= observed) < _SIGNIFICANCE / 2:
            return True
    return False


def _trends(made: Made, markings: Bools) -> Floats:
    """Return each marking's largest covariance with a column, or with a margin's linear trend."""
    from scipy import stats

    finished = ~made.crashed
    terms = np.c_[np.ones(len(made.X)), _standardised(made.X)]
    slopes = np.linalg.lstsq(terms[finished], stats.rankdata(made.Y[finished], axis=0))[0]
    directions = np.c_[made.X, terms @ slopes]
    with_ranks = np.c_[directions, stats.rankdata(directions, axis=0)]
    return np.abs(markings @ _standardised(with_ranks)).max(axis=1)


def _neighbours(made: Made, markings: Bools) -> Floats:
    """Return how many of each marking's runs are among each other's nearest neighbours."""
    from scipy import stats
    from scipy.spatial import KDTree

    ranks = stats.rankdata(made.X, axis=0)
    _, nearest = KDTree(ranks).query(ranks, k=min(_NEIGHBOURS + 1, len(ranks)))
    return np.array([np.sum(marked[nearest[marked, 1:]]) for marked in markings], dtype=float)


def _standardised(table: Floats) -> Floats:
    spreads = table.std(axis=0)
    return (table - table.mean(axis=0)) / np.where(spreads > 0, spreads, 1.0)


def note_on_crashes(made: Made, outcomes: Outcomes) -> str:
    """Say how many runs crashed, and how they were counted."""
    count = f"{made.crashed.sum()} of {len(made.X)} runs crashed"
    if outcomes.crashed.any():
        return f"{count}. They do not seem random, and so count as failures of every margin."
    return (
        f"{count}. They show no pattern, and are left out. If a crash means failure, return a "
        "negative margin instead."
    )
