"""Regressions whose residuals mostly vanish, or whose columns are redundant up to rounding."""

import itertools

import numpy as np
import pytest

import uqplugins as uq
from uqplugins.solvers.quantile_regression.highs import solve_by_highs
from uqplugins.solvers.quantile_regression.standardising import standardise


def loss(residuals, level):
    return residuals @ (level - (residuals < 0))


def group_quantiles(y, groups, level):
    """The exact optimum on indicators of the groups, at each row."""
    labels = range(groups.max() + 1)
    return np.array([np.quantile(y[groups == k], level, method="inverted_cdf") for k in labels])


@pytest.mark.parametrize("seed", range(20))
def test_a_control_group_of_zeros(seed):
    rng = np.random.default_rng(seed)
    groups = rng.choice(3, 1000, p=[0.8, 0.1, 0.1])
    matrix = np.column_stack([np.ones(1000), groups == 1, groups == 2])
    y = rng.poisson(3, 1000) * (groups > 0)
    for level, fit in zip([0.1, 0.9], uq.quantile_process(matrix, y, [0.1, 0.9]), strict=True):
        least = loss(y - group_quantiles(y, groups, level)[groups], level)
        assert loss(y - matrix @ fit, level) == pytest.approx(least, rel=1e-10)


@pytest.mark.parametrize("seed", range(20))
def test_a_constant_output_on_rare_indicators(seed):
    matrix = 1.0 * (np.random.default_rng(seed).random((1000, 3)) < 0.02)
    matrix[:, 0] = 1
    fits = uq.quantile_process(matrix, np.full(1000, 3.0), [0.1, 0.5, 0.9])
    np.testing.assert_allclose(fits, [[3, 0, 0]] * 3, atol=1e-12)


@pytest.mark.parametrize(("offset", "seed"), list(itertools.product([1e5, 1e6, 1.7e9], range(5))))
def test_a_duration_beside_its_two_dates_is_dropped(offset, seed):
    rng = np.random.default_rng(seed)
    start, duration = rng.integers(0, 100, 200), rng.integers(1, 10, 200)
    y = duration + rng.normal(size=200)
    matrix = np.column_stack([np.ones(200), offset + start, offset + start + duration, duration])
    plain = np.column_stack([np.ones(200), start, duration])
    (fit,), (reference,) = uq.quantile_process(matrix, y, 0.5), uq.quantile_process(plain, y, 0.5)
    assert fit[3] == 0
    assert loss(y - matrix @ fit, 0.5) == pytest.approx(loss(y - plain @ reference, 0.5), rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_more_polynomials_than_sites(seed):
    rng = np.random.default_rng(seed)
    sites = np.repeat(np.arange(15), 21)
    points = rng.choice(np.linspace(-1, 1, 30), 15, replace=False)
    matrix = np.polynomial.legendre.legvander(points[sites], 20)
    y = rng.normal(size=len(sites))
    (fit,) = uq.quantile_process(matrix, y, 0.5)
    np.testing.assert_allclose(matrix @ fit, group_quantiles(y, sites, 0.5)[sites], atol=1e-6)


@pytest.mark.parametrize("unit", [1e-170, 1e160])
def test_a_column_whose_squares_leave_the_floats(unit):
    rng = np.random.default_rng(0)
    matrix = np.column_stack([np.ones(101), rng.normal(size=101)])
    y = matrix.sum(axis=1) + rng.normal(size=101)
    fits = uq.quantile_process(matrix * [1, unit], y, 0.5) * [1, unit]
    np.testing.assert_allclose(fits, uq.quantile_process(matrix, y, 0.5))


@pytest.mark.parametrize("level", [1e-6, 0.3, 1 - 1e-6])
def test_highs_keeps_the_digits_of_the_bulk_beside_huge_outputs(level):
    rng = np.random.default_rng(1)
    groups = rng.integers(0, 25, 1501)
    y = np.exp(5 * rng.normal(size=1501))
    regression = standardise(np.eye(25)[groups], y, weights=None)
    fit = regression.original_coefficients(solve_by_highs(regression, level))
    exact = group_quantiles(y, groups, level)
    excess = loss(y - fit[groups], level) - loss(y - exact[groups], level)
    assert excess < 1e-9 * loss(y - exact[groups], level)
