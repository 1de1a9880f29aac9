"""Stochastic kriging on laws that are known."""

import chaospy
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from uqplugins.emulators.kriging.updating import kernel_basis

GRID = np.linspace(0.03, 0.97, 48)


def bump(x):
    return 3 * np.exp(-(((x - 0.4) / 0.08) ** 2))


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def bumpy_runs(count, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.random(count)
    return x, bump(x) + 0.2 * rng.normal(size=count)


@pytest.mark.parametrize("replications", [1, 20])
def test_the_mean_and_an_uneven_noise_are_learnt(replications):
    rng = np.random.default_rng(0)
    x = np.repeat(np.linspace(0, 1, 800 // replications), replications)
    noise = 0.1 * np.exp(1.2 * np.sin(6 * GRID))  # It spans a factor of 11.
    y = bump(x) + 0.1 * np.exp(1.2 * np.sin(6 * x)) * rng.normal(size=800)
    laws = uq.StochasticKriging().fit(x, y).distribution(GRID)
    assert rms((laws.mean() - bump(GRID)) / noise) < 0.3  # That of 70 coefficients; about 25 do.
    assert rms(np.log(laws.std() / noise)) < 0.15  # An even noise has 0.85.


def test_replications_cost_only_their_sites():
    x = np.repeat(np.linspace(0, 1, 30), 300)
    model = uq.StochasticKriging().fit(x, bump(x) + np.random.default_rng(0).normal(size=9000))
    assert len(kernel_basis(model.fitted_model.marginal(0).location).centres) <= 30


def test_many_sites_are_carried_by_few_centres_and_all_count():
    model = uq.StochasticKriging().fit(*bumpy_runs(20_000))
    assert len(kernel_basis(model.fitted_model.marginal(0).location).centres) < 500
    # With 50 coefficients, 0.2 √(50 / n) is 0.01; and 0.03 on the 2,000 sites of the search.
    assert rms(model.predict(GRID) - bump(GRID)) < 0.015


def test_the_noise_need_not_be_normal():
    rng = np.random.default_rng(0)
    x = rng.random(1500)
    model = uq.StochasticKriging().fit(x, 4 * np.sin(6 * x) + rng.exponential(size=1500))
    levels = np.array([0.02, 0.5, 0.98])
    found = np.mean(model.quantile(GRID, levels) - 4 * np.sin(6 * GRID)[:, None], axis=0)
    # A normal law of that mean and variance errs by 1.07, 0.31 and 0.86.
    assert np.all(np.abs(found - stats.expon.ppf(levels)) < [0.25, 0.1, 0.5])


def test_gross_outliers_do_not_move_the_median():
    x, y = bumpy_runs(300)
    y[::50] += 1000
    assert rms(uq.StochasticKriging().fit(x, y).quantile(GRID, 0.5) - bump(GRID)) < 0.1


def test_an_atom_has_its_mass():
    rng = np.random.default_rng(0)
    x = rng.random(600)
    model = uq.StochasticKriging().fit(x, np.maximum(np.sin(6 * x) + rng.normal(size=600), 0))
    laws = model.distribution(GRID)
    assert laws.cdf(-1e-9).max() == 0
    assert rms(laws.cdf(0.0) - stats.norm.cdf(-np.sin(6 * GRID))) < 0.06  # One mass for all: 0.23.


def test_a_function_without_noise_is_interpolated():
    x = np.linspace(0, 1, 60)
    laws = uq.StochasticKriging().fit(x, bump(x)).distribution(GRID)
    assert np.abs(laws.mean() - bump(GRID)).max() < 0.01
    assert laws.std().max() < 0.01


def test_copies_of_a_run_are_no_proof_that_there_is_no_noise():
    x, y = bumpy_runs(150)
    laws = uq.StochasticKriging().fit(np.tile(x, 3), np.tile(y, 3)).distribution(GRID)
    assert np.median(laws.std()) == pytest.approx(0.2, rel=0.25)


def test_a_knee_along_a_diagonal_gets_a_coordinate():
    rng = np.random.default_rng(0)
    X, new = rng.normal(size=(2, 200, 4))
    margin = np.array([1, -1, 1, -1]) / 2
    model = uq.StochasticKriging().fit(X, np.tanh(3 * X @ margin) + 0.05 * rng.normal(size=200))
    assert "their main direction" in model.summary()
    assert rms(model.predict(new) - np.tanh(3 * new @ margin)) < 0.1  # A plane has 0.33.


@pytest.mark.long
@pytest.mark.long
def test_refits_spread_as_the_fits_of_new_designs_do():
    points = [0.2, 0.4, 0.7]
    models = [uq.StochasticKriging().fit(*bumpy_runs(150, seed)) for seed in range(20)]
    true_error = rms([model.predict(points) - bump(np.array(points)) for model in models])
    interval = uq.bootstrap(models[0], lambda refit: refit.predict(points), refits=60, rng=0)
    spread = rms(interval.high - interval.low) / (2 * stats.norm.ppf(0.95))
    # 60 errors and 180 refits: the F test at 0.2% allows 0.73 to 1.42.
    assert 0.73 < spread / true_error < 1.42


def test_both_hosts_give_the_emulators_own_law():
    x, y = bumpy_runs(100)
    expected = uq.StochasticKriging([stats.uniform()]).fit(x, y).quantile([0.4], 0.9).item()
    algorithm = otuq.StochasticKrigingAlgorithm(x[:, None], y[:, None], ot.Uniform(0, 1))
    algorithm.run()
    in_openturns = algorithm.getResult().getConditionalDistribution([0.4]).computeQuantile(0.9)[0]
    in_chaospy = cpuq.fit_stochastic_kriging(chaospy.Uniform(0, 1), x, y).at(0.4).inv(0.9)
    assert [in_openturns, in_chaospy] == pytest.approx([expected, expected], rel=1e-6)


@pytest.mark.long
def test_fit_gives_it_the_weight_where_the_response_is_local():
    rng = np.random.default_rng(0)
    X = rng.random((250, 2))
    y = 3 * np.exp(-40 * np.sum((X - 0.4) ** 2, axis=1)) + 0.05 * rng.normal(size=250)
    members = uq.fit(X, y, rng=0).fitted_model.marginal(0).members
    assert max(members, key=lambda member: member.weight).family == "stochastic_kriging"


def test_a_small_high_plateau_is_not_taken_for_outliers():
    rng = np.random.default_rng(0)
    x = rng.random(400)
    model = uq.StochasticKriging().fit(x, 50.0 * (x > 0.93) + 0.1 * rng.normal(size=400))
    assert model.quantile([0.5, 0.98], 0.5) == pytest.approx([0, 50], abs=0.5)


def test_the_adapter_refuses_a_basis():
    x, y = bumpy_runs(30)
    with pytest.raises(TypeError, match="StochasticKrigingAlgorithm takes no basis"):
        otuq.StochasticKrigingAlgorithm(x, y, ot.Uniform(0, 1), ot.LinearBasisFactory(1).build(), 2)
