"""Tell copies of one run from replications, and from runs that meet on an atom.

A *site* is a distinct input point, and it is *uniform* if all its runs have one output. These may
be one run that a table repeats, or runs of a simulator with no noise. Or their output is an *atom*:
a value with a probability of its own, such as a cap. It then turns up at other sites too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Ints
from uqplugins.data.runs import Runs
from uqplugins.laws.marginal_ranks import has_atoms


class _Ties(NamedTuple):
    """One entry for each run."""

    is_first: Bools  # Of its site.
    site_size: Ints
    at_uniform_site: Bools
    is_shared: Bools  # Whether another site has its output too.


def output_has_atoms(runs: Runs) -> bool:
    """Tell whether some output is too frequent for a continuous law, and not merely copied."""
    if not has_atoms(runs.y):
        return False
    ties = _ties(runs)
    counts_as_a_run = ties.is_first | ties.is_shared | ~ties.at_uniform_site
    return has_atoms(runs.y[counts_as_a_run])


def copy_counts(runs: Runs) -> Ints:
    """Return, for each row, the number of rows that are copies of its run, itself included.

    The rows of a uniform site are copies, unless their output may be an atom.
    """
    ties = _ties(runs)
    may_be_atom = ties.is_shared & output_has_atoms(runs)
    return np.where(ties.at_uniform_site & ~may_be_atom, ties.site_size, 1)


def with_copies_merged(runs: Runs) -> Runs:
    """Return the runs, with all the copies of one as a single row that has their whole weight.

    As separate rows they would prove that there is no noise, and a fit would interpolate them.
    """
    if len(np.unique(runs.y)) == len(runs):  # Spares a large table the search for its sites.
        return runs
    is_copy = copy_counts(runs) > 1
    site = runs.sites()
    weights = np.where(is_copy, np.bincount(site, runs.weights)[site], runs.weights)
    return replace(runs, weights=weights).take(~is_copy | _ties(runs).is_first)


def _ties(runs: Runs) -> _Ties:
    site = runs.sites()
    _, first_of_site = np.unique(site, return_index=True)
    _, first_of_value, value = np.unique(runs.y, return_index=True, return_inverse=True)
    other_outputs_by_site = np.bincount(site, runs.y != runs.y[first_of_site][site])
    other_sites_by_value = np.bincount(value, site != site[first_of_value][value])
    return _Ties(
        is_first=first_of_site[site] == np.arange(len(runs)),
        site_size=np.bincount(site)[site],
        at_uniform_site=other_outputs_by_site[site] == 0,
        is_shared=other_sites_by_value[value] > 0,
    )
