"""Copies of a run, replications and atoms."""

import numpy as np

from uqplugins.data.checking import check_runs
from uqplugins.data.copies import copy_counts, output_has_atoms, with_copies_merged

X = np.repeat(np.arange(4.0), 5)
NOISE = np.linspace(0.1, 0.9, 5)


def test_a_repeated_row_is_one_run_and_no_atom():
    runs = check_runs(X, np.r_[[7.0] * 5, NOISE, NOISE + 1, [9.0] * 5], None)
    assert not output_has_atoms(runs)
    assert copy_counts(runs).tolist() == [5] * 5 + [1] * 10 + [5] * 5
    merged = with_copies_merged(runs)
    assert (merged.weights / merged.weights.min()).tolist() == [5] + [1] * 10 + [5]


def test_a_cap_that_two_sites_reach_is_an_atom():
    runs = check_runs(X, np.r_[NOISE, NOISE + 1, [9.0] * 10], None)
    assert output_has_atoms(runs)
    assert len(with_copies_merged(runs)) == 20
