"""The parts of the intervals, each against a closed form or an independent computation."""

import itertools

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from uqplugins.quantiles.intervals.inversion import invert_tables
from uqplugins.quantiles.intervals.likelihood_ratio import RatioEstimator, combine
from uqplugins.quantiles.order_statistics import band_coverage, sample_quantiles


def test_batching_at_one_level_is_students_interval():
    y = np.random.default_rng(0).normal(size=1010)
    medians = np.median(y.reshape(10, 101), axis=1)
    expected = stats.ttest_1samp(medians, 0).confidence_interval(0.9)
    found = uq.quantile_interval(y, 0.5, confidence=0.9, method="batching", batches=10)
    assert (found.low, found.high) == pytest.approx(expected)


def test_rounding_does_not_move_a_whole_rank():
    assert 100 * 0.07 > 7
    assert sample_quantiles(np.arange(1.0, 101), np.array([0.07, 0.071])).tolist() == [7, 8]


def test_a_bands_coverage_is_a_sum_of_multinomial_probabilities():
    counts_below = itertools.product(range(1, 7), range(5, 11))
    cells = [(first, second - first, 12 - second) for first, second in counts_below]
    expected = stats.multinomial(12, [0.3, 0.4, 0.3]).pmf(cells).sum()
    ranks = np.array([[1, 5], [7, 11]])
    assert band_coverage(12, np.array([0.3, 0.7]), ranks) == pytest.approx(expected, rel=1e-12)


def test_tables_of_cubics_are_inverted_with_their_slopes():
    nodes = np.sinh(np.linspace(-1, 1, 25))
    x = np.array([-1.17, -0.3, 0.0, 0.41, 1.17])  # The first and the last lie in the end cells.
    bends = np.arange(1, 6)
    tables = nodes + bends[:, None] * nodes**3
    solutions = invert_tables(nodes, tables, targets=x + bends * x**3)
    np.testing.assert_allclose(solutions.x, x, atol=1e-12)
    np.testing.assert_allclose(solutions.slopes, 1 + 3 * bends * x**2, rtol=1e-8)


def test_no_other_weights_give_the_estimators_less_variance():
    X = np.random.default_rng(0).normal(size=(2, 500)) * [[1], [2]]
    y = X.sum(axis=0, keepdims=True)
    estimators = [RatioEstimator(y, psi=-X[:1]), RatioEstimator(y, psi=-X[1:] / 4)]
    first, second = (estimator.contributions(0.0) for estimator in estimators)
    # The variance of second + w (first - second) is least at minus the slope of this regression.
    best = -stats.linregress(first - second, second).slope
    average = combine(estimators, quantile=0.0, always_centre=False)
    np.testing.assert_allclose(average.weights, [best, 1 - best], rtol=1e-7)
    assert average.density == pytest.approx(np.mean(second + best * (first - second)))


def test_a_plain_likelihood_ratio_is_not_kept_for_being_too_high():
    """A width is one over the density, so that an unbiased density makes its mean too large."""
    rng = np.random.default_rng(0)
    exact = (
        stats.norm.ppf(0.95) * np.sqrt(5 * 0.9 * 0.1 / 4096) / stats.norm.pdf(stats.norm.ppf(0.9))
    )
    half_widths = []
    for _ in range(200):
        X = rng.normal(0, [1, 2], (4096, 2))
        region = uq.quantile_region(X.sum(axis=1), [0.9], 0.9, method="glr", psi=-X[:, 0])
        half_widths.append(region.high[0] - region.value[0])
    assert 1 < np.mean(half_widths) / exact < 1.1
