"""The networks, and the choice among emulators."""

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from uqplugins.data.checking import check_runs
from uqplugins.laws.scores import crps
from uqplugins.problems import black_scholes, laplace_wave

LEVELS = (np.arange(200) + 0.5) / 200


def runs(problem, size):
    X = uq.design(problem.inputs, size, rng=0)
    return X, problem(X, rng=1)


def error(model, problem):
    points = uq.design(problem.inputs, 300, rng=9)
    truth = problem.quantile(points, LEVELS)
    return np.mean(
        np.sqrt(np.mean((model.quantile(points, LEVELS) - truth) ** 2, axis=1)) / truth.std(axis=1)
    )


def test_networks_follow_an_oscillating_scale_with_real_tails():
    model = uq.NeuralQRGMM(laplace_wave.inputs, rng=0).fit(*runs(laplace_wave, 6000))
    assert error(model, laplace_wave) < 0.13  # Polynomials give 0.25.
    tail = model.distribution([4, 1]).sf(laplace_wave.quantile([4, 1], 1 - 1e-4))
    assert 1e-5 < tail < 1e-3


def test_networks_are_repeatable():
    X, y = runs(black_scholes, 100)
    first, second, other = (
        uq.NeuralQRGMM(rng=seed, hidden=4).fit(X, y).predict(X) for seed in (1, 1, 2)
    )
    assert np.array_equal(first, second)
    assert not np.array_equal(first, other)


def test_fit_prefers_polynomials_on_a_smooth_problem():
    model = uq.fit(*runs(black_scholes, 1000), black_scholes.inputs, rng=0)
    assert error(model, black_scholes) < 0.13
    assert all(f"{name} " in model.summary() for name in ("QRGMM", "GLaM", "NeuralQRGMM", "CRPS"))
    chain, X = model.fitted.chain, runs(black_scholes, 9)[0]
    scores = np.linspace(-3, 3, 9) + 0.01
    np.testing.assert_allclose(
        chain.from_scores(X, scores[:, None])[:, 0], model.distribution(X).from_score(scores)
    )


def test_networks_on_assemble_to_order(reference_data):
    train, test = reference_data("ato_train.csv"), reference_data("ato_test.csv")
    model = uq.NeuralQRGMM(rng=0).fit(train.iloc[:, 1:9], train["profit"])
    assert crps(model.distribution(test), test["profit"].to_numpy()).mean() < 3.5


def test_fit_turns_to_the_networks_where_polynomials_fail():
    assert error(uq.fit(*runs(laplace_wave, 3000), laplace_wave.inputs, rng=0), laplace_wave) < 0.17


def test_fit_keeps_atoms_and_modes():
    rng = np.random.default_rng(0)
    x = rng.random(390)
    censored = uq.fit(x, np.maximum(x - 0.5 + rng.normal(size=390), 0), rng=0)
    assert censored.distribution(0.5).cdf([-1e-9, 0]) == pytest.approx([0, 0.5], abs=0.07)
    split = uq.fit(x, x + rng.choice([-2, 2], 390) + 0.3 * rng.normal(size=390), rng=0)
    assert np.diff(split.distribution(0.5).cdf([-0.3, 1.3])) < 0.06


def test_the_replications_of_a_site_share_a_fold():
    sites = np.repeat(stats.norm.rvs(size=(40, 2), random_state=0), 5, axis=0)
    folds = check_runs(sites, np.arange(200.0), None).folds(5).reshape(40, 5)
    assert np.ptp(folds, axis=1).max() == 0
    assert np.bincount(folds[:, 0]).tolist() == [8] * 5


@pytest.mark.parametrize("kind", [otuq.EmulatorAlgorithm, otuq.NeuralQRGMMAlgorithm])
def test_openturns_seed_governs(kind):
    (X, y), means = runs(black_scholes, 120), []
    algorithm = kind(ot.Sample(X), ot.Sample(y[:, None]))
    for _ in range(2):
        ot.RandomGenerator.SetSeed(3)
        algorithm.run()
        means.append(algorithm.getResult().getMetaModel()([0.05, 0.2])[0])
    assert means[0] == means[1] == pytest.approx(np.exp(0.05), abs=0.08)


@pytest.mark.parametrize("fit", [cpuq.fit_emulator, cpuq.fit_neural_qrgmm])
def test_chaospy_seed_governs(fit):
    X, y = runs(black_scholes, 120)
    means = [cp.E(fit(None, X.T, y, seed=3).at([0.05, 0.2])) for _ in range(2)]
    assert means[0] == means[1] == pytest.approx(np.exp(0.05), abs=0.08)
