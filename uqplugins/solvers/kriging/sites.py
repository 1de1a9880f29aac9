"""Pool the replications at each point, which loses nothing under normal noise.

A *site* is a distinct point. If its runs ``t_i`` have the weights ``w_i``, the mean ``f`` and the
variance ``σ²``, then up to a constant their log likelihood is

    log N(mean | f, σ² / W) - (freedom * log σ² + scatter / σ²) / 2,

with ``W = Σ w_i``, the weighted mean, ``scatter = Σ w_i (t_i - mean)²`` and ``freedom = W - 1``.
So the cost of a Gaussian process is that of its sites (Binois, Gramacy and Ludkovski, 2018).
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints


class Sites(NamedTuple):
    """The statistics above, one entry or row a site."""

    points: Floats  # (sites, d)
    means: Floats
    weights: Floats
    scatters: Floats
    freedoms: Floats

    def take(self, rows: Ints) -> "Sites":
        """Return some of the sites."""
        return Sites(*(array[rows] for array in self))


def pool(
    points: Floats, site_of_run: Ints, values: Floats, weights: Floats, trust: Floats | float = 1.0
) -> Sites:
    """Return the statistics of runs, given the sites' ``points`` and each run's site.

    A run's noise variance is divided by its ``trust``, low for an outlier. Unlike a small weight,
    that leaves it a whole run in the count of the freedom. So ``w_i`` is weight times trust, but
    the freedom is ``min(sum of the weights, number of runs) - 1``.
    """
    precisions = weights * trust
    totals = _sums(site_of_run, precisions)
    means = _sums(site_of_run, precisions * values) / totals
    scatters = _sums(site_of_run, precisions * (values - means[site_of_run]) ** 2)
    # A heavy run is no replication: with no scatter, its likelihood would be unbounded at σ = 0.
    counts = np.minimum(_sums(site_of_run, weights), np.bincount(site_of_run))
    return Sites(points, means, totals, scatters, freedoms=counts - 1)


def _sums(site_of_run: Ints, values: Floats) -> Floats:
    """Return the sum of the values at each site."""
    return np.asarray(np.bincount(site_of_run, values), dtype=float)
