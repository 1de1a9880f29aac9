import numpy as np
import pytest
from scipy import stats

from uqplugins.laws.score_polyline import SCORES, ScorePolyline
from uqplugins.laws.scoring_rules import kuiper, pinball


def test_the_pinball_loss_weighs_the_two_sides_by_the_level():
    np.testing.assert_allclose(pinball(np.array([2.0, 0.0, -2.0]), 0.9), [1.8, 0.0, 0.2])


def test_kuipers_distance_adds_the_two_one_sided_ones_of_kolmogorov():
    levels = np.random.default_rng(0).beta(2, 3, 50)
    sides = [stats.kstest(levels, "uniform", alternative=side) for side in ("less", "greater")]
    assert kuiper(levels, np.ones(50)) == pytest.approx(sum(side.statistic for side in sides))


def test_draws_from_one_polyline_are_its_quantiles_at_the_generators_uniforms():
    law = ScorePolyline(SCORES, np.exp(SCORES) + np.round(SCORES))
    draws = law.sample(20_000, rng=0)
    quantiles = law.ppf(np.random.default_rng(0).random(20_000))
    np.testing.assert_allclose(draws, quantiles, rtol=1e-6, atol=1e-6)
