"""What every law must satisfy. A new law joins `LAWS`, as a batch of three."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

from uqplugins import GeneralizedLambda
from uqplugins.chaos.latent import gauss_rule
from uqplugins.grids import FewValues, WholeNumbers
from uqplugins.laws.discrete import DiscreteLaw
from uqplugins.laws.latent_polynomial import LatentPolynomialLaw
from uqplugins.laws.level_polyline import LevelPolyline
from uqplugins.laws.marginal_ranks import rank_warp
from uqplugins.laws.score_polyline import SCORES, ScorePolyline
from uqplugins.laws.warped import WarpedLaw
from uqplugins.laws.warps import Warp

SCALES = np.array([[0.2], [0.5], [0.8]])
GRID = np.linspace(0, 1, 21)
COUNTS = np.random.default_rng(0).poisson(2, 500).astype(float)
WHOLE = WholeNumbers()
THREE = np.array([-0.2, 0.0, 0.5])
CONTINUOUS = {
    "score polyline": ScorePolyline(SCORES, np.exp(SCALES * SCORES)),
    "level polyline": LevelPolyline(GRID, 5 + np.exp(3 * SCALES * GRID)),
    "generalized lambda": GeneralizedLambda(
        [0, 1, -2], [1, 2, 0.5], [-0.1, 0, 1.5], [0.3, 1e-9, -0.05]
    ),
    "warped lambda": WarpedLaw(GeneralizedLambda(0, [1, 2, 3], 0.1, 0.2), Warp(3.0, 2.0, 0.5)),
    "folded curve": LevelPolyline.of_curve(GRID, GRID + SCALES * np.sin(9 * GRID)),
    "latent polynomial": LatentPolynomialLaw(
        np.array([[0, 1, 0, 0], [3, 1.5, 0.2, -0.6], [-1, 0, 1, 0]]),
        0.4,
        gauss_rule("uniform", 24, 3),
    ),
}
LAWS = CONTINUOUS | {
    "bounded": ScorePolyline(SCORES, SCALES * SCORES).within(-0.3, 0.9),
    "flat tails": LevelPolyline(GRID, SCALES * np.clip(GRID, 0.1, 0.8)),
    "counts": rank_warp(COUNTS, np.ones(500)).output_laws(SCALES * (1 + SCORES)),
    "censored": ScorePolyline(SCORES, SCALES * SCORES).censored(-0.3, np.array([0.1, 0.5, np.inf])),
    "rounded": DiscreteLaw(
        ScorePolyline(SCORES, np.exp(3 * SCALES + SCORES / 2)), WHOLE, 0, np.inf
    ),
    "few values": DiscreteLaw(ScorePolyline(SCORES, SCALES * SCORES), FewValues(THREE), 0, 2),
}
any_law = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
continuous_law = pytest.mark.parametrize("law", CONTINUOUS.values(), ids=CONTINUOUS)
LEVELS = np.array([0.003, 0.11, 0.42, 0.77, 0.993])[:, None]


def expectation(law, function):
    """Integrate by brute force, through the quantile function alone."""
    scores = np.linspace(-10, 10, 40_001)[:, None]
    return np.trapezoid(function(law.from_score(scores)) * stats.norm.pdf(scores), scores, axis=0)


@any_law
def test_moments_are_those_of_the_quantile_function(law):
    mean, spread = expectation(law, lambda y: y), law.std()
    np.testing.assert_allclose((law.mean() - mean) / spread, 0, atol=1e-3)
    for order, moment in [(2, law.var()), (3, law.central_moment(3))]:
        expected = expectation(law, lambda y, k=order: (y - mean) ** k)
        np.testing.assert_allclose((moment - expected) / spread**order, 0, atol=3e-3)
    np.testing.assert_allclose(law.moment(2), law.var() + law.mean() ** 2)


@any_law
def test_excess_and_superquantile(law):
    for threshold in [*law.ppf(LEVELS), law.ppf(0.001) - 50, law.isf(0.001) + 50]:
        expected = expectation(law, lambda y, t=threshold: np.maximum(y - t, 0))
        np.testing.assert_allclose(law.expected_excess(threshold), expected, atol=5e-4, rtol=1e-4)
    tail = 0.3 * (np.arange(100_000)[:, None] + 0.5) / 100_000
    np.testing.assert_allclose(law.superquantile(0.7), law.isf(tail).mean(axis=0), rtol=1e-3)


@any_law
def test_quantiles_rise_and_are_the_generalised_inverse(law):
    quantiles = law.ppf(LEVELS)
    assert np.all(np.diff(law.ppf(np.linspace(0, 1, 2001)[:, None]), axis=0) >= 0)
    assert np.all(law.cdf(quantiles + 1e-12) >= LEVELS - 1e-9)
    assert np.all(law.cdf(quantiles - 1e-7) <= LEVELS)
    np.testing.assert_allclose(law.cdf(quantiles) + law.sf(quantiles), 1)
    np.testing.assert_allclose(law.isf(1 - LEVELS), quantiles, rtol=1e-9, atol=1e-12)


@continuous_law
def test_density_and_entropy(law):
    y, step = law.ppf(LEVELS), 1e-6
    np.testing.assert_allclose(law.cdf(y), np.broadcast_to(LEVELS, y.shape), rtol=1e-9)
    slope = (law.cdf(y + step) - law.cdf(y - step)) / (2 * step)
    np.testing.assert_allclose(law.pdf(y), slope, rtol=1e-4)
    levels = (np.arange(40_000)[:, None] + 0.5) / 40_000
    np.testing.assert_allclose(law.entropy(), -law.logpdf(law.ppf(levels)).mean(axis=0), atol=2e-3)


@continuous_law
def test_unbounded_tails_keep_their_digits(law):
    tiny = np.array([1e-12, 1e-17, 1e-40])[:, None]
    low, high = law.support()
    assert np.all((abs(law.sf(law.isf(tiny)) / tiny - 1) < 1e-6) | np.isfinite(high))
    assert np.all((abs(law.cdf(law.ppf(tiny)) / tiny - 1) < 1e-6) | np.isfinite(low))


@any_law
def test_support_and_special_arguments(law):
    low, high = law.support()
    assert np.all(law.cdf(low - 1) == 0)
    assert np.all(law.sf(high) < 1e-15)
    assert np.all(law.pdf(high + 1) == 0)
    assert np.all(law.cdf(np.inf) == 1)
    assert np.all(law.expected_excess(np.inf) == 0)
    assert np.isnan(law.cdf(np.nan)).all()
    assert np.isnan(law.logpdf(np.nan)).all()
    with pytest.raises(ValueError, match="percentage"):
        law.ppf(95)


@any_law
def test_samples_follow_the_law(law):
    """By the DKW inequality, a right sampler fails with probability below 1e-6."""
    for tested in (law, law[1]):
        sample, (low, high) = tested.sample(40_000, rng=0), tested.support()
        assert sample.shape == (40_000, *tested.shape)
        assert np.all((low <= sample) & (sample <= high))
        for y in tested.ppf(LEVELS if tested.shape else LEVELS[:, 0]):
            np.testing.assert_allclose((sample <= y).mean(axis=0), tested.cdf(y), atol=0.015)
    assert np.array_equal(law.sample(5, rng=3), law.sample(5, rng=3))


@any_law
def test_broadcasting_indexing_and_pickling(law):
    y = law.ppf(0.4)
    assert law.cdf(np.zeros((5, 1))).shape == (5, 3)
    assert np.shape(law[2].cdf(y[2])) == np.shape(law[2].mean()) == ()
    assert law[2].cdf(y[2]) == pytest.approx(law.cdf(y)[2])
    np.testing.assert_allclose(pickle.loads(pickle.dumps(law))[1:].var(), law.var()[1:])
    with pytest.raises(ValueError, match="does not broadcast"):
        law.cdf(np.zeros(5))


def test_a_straight_score_polyline_is_the_normal_law():
    law, normal = ScorePolyline(SCORES, 3 + 2 * SCORES), stats.norm(3, 2)
    assert [law.mean(), law.var(), law.entropy()] == pytest.approx([3, 4, normal.entropy()], 1e-12)
    assert law.central_moment(4) == pytest.approx(48, 1e-12)
    assert law.sf(50) == pytest.approx(normal.sf(50), 1e-10)
    assert law.superquantile(0.99) == pytest.approx(3 + 200 * stats.norm.pdf(special.ndtri(0.99)))
    uniforms = np.random.default_rng(1).random(100_000)
    np.testing.assert_allclose(law.sample(100_000, rng=1), normal.ppf(uniforms), atol=2e-7)


def test_a_folded_curve_has_the_law_of_its_draws():
    curve = GRID + 0.5 * np.sin(9 * GRID)
    draws = np.interp((np.arange(200_000) + 0.5) / 200_000, GRID, curve)
    found = LevelPolyline.of_curve(GRID, curve[None]).ppf(LEVELS)
    np.testing.assert_allclose(found, np.quantile(draws, LEVELS), atol=1e-4)
