"""The ways to sort and split a table of runs."""

import numpy as np
import pytest

from uqplugins.data.checking import check_runs


def replicated_runs(sites, replications):
    rng = np.random.default_rng(0)
    X = np.repeat(rng.random((sites, 2)), replications, axis=0)
    return check_runs(X, rng.random(len(X)), law=None)


def test_the_canonical_order_forgets_the_order_given():
    runs = replicated_runs(sites=10, replications=3)
    shuffled = runs.take(np.random.default_rng(1).permutation(len(runs)))
    np.testing.assert_array_equal(
        shuffled.y[shuffled.canonical_order()], runs.y[runs.canonical_order()]
    )


def test_folds_are_equal_and_keep_replications_together():
    folds = replicated_runs(sites=20, replications=3).folds(5)
    assert np.bincount(folds).tolist() == [12] * 5
    assert np.ptp(folds.reshape(20, 3), axis=1).max() == 0


def test_too_few_sites_are_split_among_the_folds():
    assert np.bincount(replicated_runs(sites=2, replications=5).folds(5)).tolist() == [2] * 5


def test_effective_weights_sum_to_kishs_number_in_any_unit():
    runs = check_runs([1, 2, 3], [1, 2, 3], law=None, weights=1e200 * np.array([1, 1, 2]))
    assert runs.effective_weights().sum() == pytest.approx(4**2 / 6)
