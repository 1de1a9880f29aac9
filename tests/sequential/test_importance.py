"""The check of an emulator must be unbiased, and its interval must hold, when that is wrong."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from uqplugins.inputs.law import read_law
from uqplugins.sequential.failure.committee import Committee
from uqplugins.sequential.failure.density import candidates_of
from uqplugins.sequential.failure.importance import Round, Unbiased, unbiased_estimate
from uqplugins.sequential.failure.pool import pool_around

LAW = read_law([stats.norm()])
EXACT = special.ndtr(-4 / np.sqrt(5))


def true_chances(X):
    return special.ndtr(2 * X[:, 0] - 4)


def wrong_chances(X):
    return special.ndtr(2 * X[:, 0] - 5)  # A third of the true probability.


def study(rng):
    member = SimpleNamespace(chances=wrong_chances, cautious_chances=wrong_chances)
    committee = Committee((member,), np.ones(1))
    rounds = []
    for start in (50, 100):
        pool = pool_around([], LAW, 512, rng)
        chances = wrong_chances(pool.X)
        candidates = candidates_of(committee, LAW, pool, chances, plain_share=0.1)
        X = candidates.draw(50, rng)
        failed = rng.random(50) < true_chances(X)
        density = candidates.density
        of_pool = (pool.probability(chances), pool.variance(chances), density.least_ratio)
        rounds.append(Round(start, X, failed, density.ratios(X), wrong_chances(X), *of_pool))
    X = np.concatenate([each.X for each in rounds])
    return unbiased_estimate(rounds, wrong_chances(X), rounds[0].mean_chance)


def test_a_wrong_emulator_leaves_no_bias():
    rng = np.random.default_rng(0)
    estimates = [study(rng) for _ in range(400)]
    values = [each.value for each in estimates]
    assert stats.sem(values) < 0.015 * EXACT
    assert np.mean(values) == pytest.approx(EXACT, abs=3 * stats.sem(values))
    lows, highs = np.transpose([each.interval(0.9) for each in estimates])
    assert 0.85 < np.mean((lows < EXACT) & (highs > EXACT)) < 0.99


@pytest.mark.parametrize("failures", [0, 1, 17, 50])
def test_the_intervals_of_plain_runs_are_scipys(failures):
    estimate = Unbiased(failures / 50, effective_runs=50)
    exact = stats.binomtest(failures, 50)
    assert estimate.interval(0.9) == pytest.approx(exact.proportion_ci(0.9, "wilson"))
    assert estimate.unrefuted(0.9) == pytest.approx(exact.proportion_ci(0.9, "exact"))
