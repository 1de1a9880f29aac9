"""Quantiles just past a knee, against the closed forms of `benchmarks.cases.knees`."""

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from benchmarks.cases.knees import KNEES, LEVEL
from uqplugins.quantiles.estimators.hinge import Hinge
from uqplugins.quantiles.estimators.kriging import fit_kriging


@pytest.mark.parametrize("name", ["five inputs, sharp knee", "twist, jump", "product, kink"])
def test_a_knee_is_not_rounded_off(name):
    knee = KNEES[name]
    found = uq.estimate_quantile(knee, knee.inputs, LEVEL, 50, rng=0)
    assert found.low <= knee.quantile <= found.high
    assert found.value == pytest.approx(knee.quantile, abs=5e-4)  # Without a hinge, about 1e-2.


def test_a_smooth_function_gets_no_hinge():
    X = np.random.default_rng(0).normal(size=(60, 2))
    assert not isinstance(fit_kriging(X, np.sin(X[:, 0]) + np.exp(X[:, 1] / 2)).warp, Hinge)


def test_bounds_reach_across_a_jump_that_no_run_has_placed():
    x = stats.norm.ppf((np.arange(30) + 0.5) / 30)
    kriging = fit_kriging(x[:, None], x + 5 * (x > 1))
    middle = kriging.warp.latent_ends.mean()
    bounds = kriging.to_bounds(middle - 1e-6, middle + 1e-6)
    assert bounds == pytest.approx((x[x < 1].max(), 5 + x[x > 1].min()))


def test_a_wavy_function_gets_no_hinge_from_many_runs():
    problem = uq.problems.ishigami
    found = uq.estimate_quantile(problem, problem.inputs, 0.95, 150, rng=0)
    assert "Gaussian process" in found.notes[0]
    assert "knee" not in found.notes[0]


@pytest.mark.parametrize("penalty", [1e3, 1e20, -1e20])
def test_a_penalty_far_beyond_the_other_outputs_does_not_drown_them(penalty):
    def function(X):
        load = X.sum(axis=1) / 2**0.5
        return np.where(np.sign(penalty) * load > 2, penalty, load)

    found = uq.estimate_quantile(function, [stats.norm()] * 2, [0.01, 0.5, 0.95, 0.99], 40, rng=0)
    exact = stats.norm.ppf(found.level)
    exact[-1 if penalty > 0 else 0] = penalty
    assert found.value == pytest.approx(exact, abs=0.01)


def test_outputs_over_thirty_decades_have_their_quantile():
    def function(X):
        return np.exp(10 * X.sum(axis=1) / 2**0.5)

    found = uq.estimate_quantile(function, [stats.norm()] * 2, 0.95, 40, rng=0)
    assert found.low <= np.exp(10 * stats.norm.ppf(0.95)) <= found.high
