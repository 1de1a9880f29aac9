"""What crashed runs mean for a failure probability.

The estimate takes them to be like the finished runs around them. But a solver often crashes because
the structure has failed. A point is in the *crashed zone* if the run nearest to it crashed.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.inputs.law import InputLaw
from uqplugins.sequential.failure.findings import Estimate, Finding, Outcomes
from uqplugins.sequential.places import coordinates_of

_SIGNIFICANCE = 0.05


class Crashes(NamedTuple):
    """The estimate once the crashes are counted, and what to tell the user."""

    estimate: Estimate
    note: str


def count_crashes(finding: Finding, outcomes: Outcomes, law: InputLaw) -> Crashes:
    """If crashed runs were likelier to fail than the others, let the interval hold any outcome.

    It must also if the finished runs are all alike, since the crashes are then the only clue.
    """
    from scipy import stats
    from scipy.spatial import KDTree

    pool = finding.pool
    runs = coordinates_of(law, np.r_[outcomes.X, outcomes.crashed_X])
    _, nearest = KDTree(runs).query(coordinates_of(law, pool.X))
    in_zone = pool.weights * (nearest >= len(outcomes.X))
    chances = finding.chances(pool.X)
    value, low, high = finding.estimate
    lost = float(in_zone @ chances)
    added = float(in_zone @ (1 - chances))

    crashed = len(outcomes.crashed_X)
    count = f"{crashed} of {crashed + np.sum(outcomes.numbers >= 0)} runs crashed"
    at_worst = f"If all were failures, the probability would be about {min(value + added, 1):.2g}."
    ranks = stats.mannwhitneyu(
        finding.chances(outcomes.crashed_X), finding.chances(outcomes.X), alternative="greater"
    )
    if ranks.pvalue < _SIGNIFICANCE:
        count += ", and they cluster where failure is likely"
    elif not outcomes.are_all_alike:
        return Crashes(finding.estimate, f"{count}, and are left out. {at_worst}")
    note = f"{count}. The interval allows for their being failures or not. {at_worst}"
    return Crashes(Estimate(value, low - lost, high + added).around_value(), note)
