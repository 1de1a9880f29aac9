"""`uq.Mixture` on laws whose regimes are known."""

import re

import numpy as np
import pytest
from scipy import special, stats

import uqplugins as uq

X = uq.design([stats.uniform()], 500, rng=0)[:, 0]
GRID = np.linspace(0.1, 0.9, 9)


def chance_of_surge(x):
    return special.expit(6 * x - 4)


def calm_or_surge(x, rng):
    surges = rng.random(len(x)) < chance_of_surge(x)
    return np.where(surges, rng.normal(12, 0.5, len(x)), rng.normal(3 * x, 1))


@pytest.fixture(scope="module")
def surges():
    return uq.Mixture([stats.uniform()], rng=0).fit(X, calm_or_surge(X, np.random.default_rng(1)))


def test_it_finds_the_regimes_and_says_where_they_hold(surges):
    chances = surges.regime_probabilities(GRID)
    np.testing.assert_allclose(chances[:, 1], chance_of_surge(GRID), atol=0.08)
    assert surges.distribution(GRID).pdf(8).max() < 1e-4  # A law with one mode fills the gap.
    summary = " ".join(str(surges.summary()).split())
    assert "regimes 2" in summary
    found = re.search(
        r"regime 2 (\d+)% .* mostly (\S+) to (\S+) its chance from .* x1 = 0.9 ", summary
    )
    truth = [100 * chance_of_surge(X).mean(), *stats.norm(12, 0.5).ppf([0.05, 0.95])]
    assert np.all(np.abs(np.array(found.groups(), float) - truth) < [5, 0.25, 0.25])


def test_its_refits_spread_as_a_logistic_regression_does(surges):
    found = uq.bootstrap(surges, lambda m: m.distribution([0.6]).sf(8)[0], refits=19, rng=0)
    terms = np.c_[np.ones(500), X]
    information = terms.T * (chance_of_surge(X) * (1 - chance_of_surge(X))) @ terms
    deviation = np.sqrt([1, 0.6] @ np.linalg.solve(information, [1, 0.6])) * 0.24
    assert 0.5 < (found.high - found.low) / (2 * 1.645 * deviation) < 2


def test_its_predictive_law_holds_new_runs_and_keeps_the_gap(surges):
    rng = np.random.default_rng(2)
    x = rng.random(2000)
    laws = surges.distribution(x, predictive=True)
    assert stats.kstest(laws.cdf(calm_or_surge(x, rng)), "uniform").statistic < 0.05
    assert np.all(laws.cdf(9.5) - laws.cdf(7.5) < 0.002)
    assert np.isfinite(laws.logpdf([[-40], [8], [60]])).all()


def test_branches_that_cross_share_their_curve():
    rng = np.random.default_rng(0)
    signs = rng.choice([-1, 1], 500, p=[0.3, 0.7])
    model = uq.Mixture(rng=0).fit(X, np.sin(7 * X) + signs * (2 * X - 1) + rng.normal(0, 0.15, 500))
    at_ends = np.array([0.1, 0.9])
    below_curve = model.distribution(at_ends).cdf(np.sin(7 * at_ends))
    np.testing.assert_allclose(below_curve, [0.7, 0.3], atol=0.06)
    assert "the centre of regime" in model.summary()


def test_a_skewed_law_is_one_regime():
    model = uq.Mixture(rng=0).fit(X, 10 * X + np.random.default_rng(0).gumbel(0, 1, 500))
    assert model.regime_probabilities(GRID).shape == (9, 1)
    levels = [0.02, 0.5, 0.98]
    truth = 5 + stats.gumbel_r.ppf(levels)
    # A normal law of the same mean and variance is off by 0.7 at both ends.
    np.testing.assert_allclose(model.quantile([0.5], levels)[0], truth, atol=0.35)


def test_an_inner_point_mass_has_its_probability():
    rng = np.random.default_rng(0)
    model = uq.Mixture(rng=0).fit(X, np.where(rng.random(500) < X / 2, 0.25, rng.normal(X, 1)))
    for predictive in (False, True):
        masses = model.distribution(GRID, predictive=predictive).pmf(0.25)
        np.testing.assert_allclose(masses, GRID / 2, atol=0.08)


def test_a_few_wild_runs_neither_spoil_the_rest_nor_collapse():
    y = np.random.default_rng(0).normal(X[:100], 0.1)
    y[[10, 50]] = [1e4, 1e4 + 1]
    laws = uq.Mixture(rng=0).fit(X[:100], y).distribution(GRID)
    np.testing.assert_allclose(laws.ppf(0.85), GRID + 0.11, atol=0.06)


def test_the_seed_and_the_number_of_experts_are_obeyed():
    y = np.random.default_rng(0).normal(X[:60], 1)
    first, second = (uq.Mixture(experts=2, rng=5).fit(X[:60], y) for _ in range(2))
    assert first.regime_probabilities(GRID).shape == (9, 2)
    assert np.array_equal(first.quantile(GRID, 0.3), second.quantile(GRID, 0.3))


@pytest.mark.long
@pytest.mark.long
def test_the_automatic_choice_tries_it_only_where_the_residuals_call_for_it():
    rng = np.random.default_rng(0)
    x = X[:150]
    assert "Mixture" not in uq.fit(x, rng.gamma(3, 1 + x), rng=0).summary()
    chosen = uq.fit(x, calm_or_surge(x, rng), rng=0)
    assert chosen.distribution(GRID).pdf(8).max() < 1e-3


def test_a_fixed_atom_keeps_its_mass_beside_a_moving_one():
    y = np.clip(np.random.default_rng(0).normal(2, 2, 500), 0.1, 3 + 2 * X)
    laws = uq.Mixture(rng=0).fit(X, y).distribution(GRID)
    np.testing.assert_allclose(laws.pmf(0.1), stats.norm.cdf(0.1, 2, 2), atol=0.05)


def test_a_rare_value_outlasts_the_subsample():
    x = np.linspace(0, 1, 20_000)
    y = np.isin(np.arange(20_000), [1, 7001, 12_001, 19_001])
    assert uq.Mixture(rng=0).fit(x, y).distribution([0.5]).pmf(1) == pytest.approx(2e-4, rel=0.5)
