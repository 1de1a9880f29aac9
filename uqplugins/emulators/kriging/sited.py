"""Runs as a Gaussian process sees them: grouped by site, in coordinates of order one.

A run's *trust* is its precision as a multiple of the usual one. An outlier's is below one.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import Basis
from uqplugins.data.copies import copy_counts
from uqplugins.data.runs import Runs
from uqplugins.solvers.kriging.posterior import LeftOut, Observations
from uqplugins.solvers.kriging.sites import Sites, pool

_OUTLIER_ERROR = 3.5  # In deviations: one normal run in 2,000 lies farther out.
# A fill value such as 1e30 would take all the others' digits. So values, which are of order one,
# are capped, and an outlier's variance is raised only so far. It then moves a mean by 1e-5 at most.
_LARGEST_VALUE = 1e4
_LEAST_TRUST = 1e-9


class SitedRuns(NamedTuple):
    """Where some runs lie, and how much each counts. A *site* is a distinct input point."""

    points: Floats  # (sites, coordinates)
    site_of_run: Ints
    weights: Floats  # (runs,): they sum to the effective number of runs.
    copies: Ints  # (runs,): how many rows of the table are this very run, itself included.

    def pooled(self, values: Floats, trust: Floats | float = 1.0) -> Sites:
        """Return the sites' sufficient statistics under normal noise, from one value a run.

        With the precisions ``p = trust * weight / copies``, a site has the weight ``Σ p``, the
        mean of its values weighted by ``p``, and their sum of squares about it, weighted alike.
        """
        weights = self.weights / self.copies
        return pool(self.points, self.site_of_run, _capped(values), weights, trust)

    def observations(self, values: Floats, variances: Floats) -> Observations:
        """Return each site's precision-weighted mean, and the variance of that mean.

        ``variances`` (runs,) are those of the noise, for a run of weight one.
        """
        sites = self.pooled(values, trust=1 / variances)
        return Observations(self.points, sites.means, 1 / sites.weights)

    def without_each_run(self, left_out: LeftOut, values: Floats, variances: Floats) -> LeftOut:
        """Turn the posteriors without each site into those without each run.

        ``left_out`` holds the process's mean and variance at each site, given all the other sites.
        The site's other runs are independent observations ``t_j`` of the same value, with the
        precisions ``p_j``. So a mean ``m`` and a variance ``v`` become

            v' = v / (1 + v Σ p_j),    m' = m + v' Σ p_j (t_j - m).
        """
        site = self.site_of_run
        precisions = self.weights / variances
        pulls = precisions * (_capped(values) - left_out.means[site])
        is_copy = self.copies > 1  # Its copies are left out with it.
        of_others = np.where(is_copy, 0.0, np.bincount(site, precisions)[site] - precisions)
        pull_of_others = np.where(is_copy, 0.0, np.bincount(site, pulls)[site] - pulls)
        remaining = left_out.variances[site] / (1 + left_out.variances[site] * of_others)
        return LeftOut(left_out.means[site] + remaining * pull_of_others, remaining)


def sited(runs: Runs, plane: Basis) -> SitedRuns:
    """Group the runs. ``plane`` holds the constant, and then the coordinates.

    Copies of a run count once. As replications they would prove that there is no noise.
    """
    site_of_run = runs.sites()
    _, first_runs = np.unique(site_of_run, return_index=True)
    points = np.ascontiguousarray(plane.matrix(runs.X[first_runs])[:, 1:])
    return SitedRuns(points, site_of_run, runs.effective_weights(), copy_counts(runs))


def trust_in(errors: Floats) -> Floats:
    """Return one for each standardised error, or less for an outlier.

    Its variance is divided by this, which makes it no more of a surprise than `_OUTLIER_ERROR`.
    """
    trust = (_OUTLIER_ERROR / np.maximum(np.abs(errors), _OUTLIER_ERROR)) ** 2
    return np.maximum(trust, _LEAST_TRUST)


def trusted_squares(errors: Floats) -> Floats:
    """Return the squares of standardised errors, each of which counts as its trust allows."""
    return np.minimum(np.abs(errors), _OUTLIER_ERROR) ** 2


def _capped(values: Floats) -> Floats:
    return np.clip(values, -_LARGEST_VALUE, _LARGEST_VALUE)
