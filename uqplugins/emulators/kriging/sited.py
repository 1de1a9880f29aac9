"""Runs as a Gaussian process sees them: grouped by site, in coordinates of order one."""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import Basis
from uqplugins.data.runs import Runs
from uqplugins.laws.marginal_ranks import has_atoms
from uqplugins.solvers.kriging.posterior import LeftOut, Observations
from uqplugins.solvers.kriging.sites import Sites, pool

_OUTLIER_ERROR = 3.5  # In deviations: one normal run in 2,000 lies farther out.


class SitedRuns(NamedTuple):
    """Where some runs lie, and how much each counts. A *site* is a distinct input point."""

    points: Floats  # (sites, coordinates)
    site_of_run: Ints
    weights: Floats  # (runs,)
    copies: Ints  # (runs,): how many rows of the table are this very run, itself included.

    def pooled(self, values: Floats, trust: Floats | float = 1.0) -> Sites:
        """Return the sites' statistics of one value a run. ``trust`` divides a run's variance."""
        return pool(self.points, self.site_of_run, values, self.weights / self.copies, trust)

    def observations(self, values: Floats, variances: Floats) -> Observations:
        """Return each site's best linear estimate, from runs of these noise ``variances``."""
        sites = self.pooled(values, trust=1 / variances)
        return Observations(self.points, sites.means, 1 / sites.weights)

    def without_each_run(self, left_out: LeftOut, values: Floats, variances: Floats) -> LeftOut:
        """Turn the posteriors without each site into those without each run.

        The site's other runs are independent observations of the same value. Precisions add, and
        the mean moves towards those runs by their share of the sum.
        """
        site = self.site_of_run
        precisions = self.weights / variances
        pulls = precisions * (values - left_out.means[site])
        has_others = self.copies == 1
        of_others = has_others * np.maximum(np.bincount(site, precisions)[site] - precisions, 0.0)
        pull_of_others = has_others * (np.bincount(site, pulls)[site] - pulls)
        remaining = left_out.variances[site] / (1 + left_out.variances[site] * of_others)
        return LeftOut(left_out.means[site] + remaining * pull_of_others, remaining)


def sited(runs: Runs, plane: Basis) -> SitedRuns:
    """Group the runs. ``plane`` holds the constant, and then the coordinates.

    If all the runs at a site have one output, and that is no atom, they are copies of one run. As
    replications they would prove that there is no noise, whatever the other sites show.
    """
    site_of_run = runs.sites()
    _, first_runs = np.unique(site_of_run, return_index=True)
    points = plane.matrix(runs.X[first_runs])[:, 1:]

    differs_from_first = runs.y != runs.y[first_runs][site_of_run]
    is_uniform = np.bincount(site_of_run, differs_from_first) == 0
    is_copied = is_uniform & (not has_atoms(runs.y))
    copies = np.where(is_copied, np.bincount(site_of_run), 1)[site_of_run]
    return SitedRuns(np.ascontiguousarray(points), site_of_run, runs.effective_weights(), copies)


def trust_in(errors: Floats) -> Floats:
    """Return one for each standardised error, or less for an outlier.

    Its variance is divided by this, which makes it no more of a surprise than `_OUTLIER_ERROR`.
    """
    return (_OUTLIER_ERROR / np.maximum(np.abs(errors), _OUTLIER_ERROR)) ** 2
