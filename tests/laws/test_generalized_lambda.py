import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from uqplugins.solvers.lambda_law.derivatives import log_densities

mp.mp.dps = 150
SHAPES = [-2.0, -0.3, -1e-7, 0.0, 1e-12, 0.004, 0.135, 1.0, 2.5, 30.0]


def exact_quantile(u, v, a, b):
    return sum(
        sign * (mp.log(p) if s == 0 else (p ** mp.mpf(s) - 1) / s)
        for sign, p, s in [(1, u, a), (-1, v, b)]
    )


@pytest.mark.parametrize(("a", "b"), itertools.product(SHAPES, SHAPES))
def test_inversion_against_mpmath(a, b):
    law, mirror = uq.GeneralizedLambda(0, 1, a, b), uq.GeneralizedLambda(0, 1, b, a)
    for level in [0.49, 0.3, 0.02, 1e-3] + [1e-9, 1e-30, 1e-100] * (a < 1e-9):
        u = mp.mpf(level)
        y = float(exact_quantile(u, 1 - u, a, b))
        density = 1 / (u ** mp.mpf(a - 1) + (1 - u) ** mp.mpf(b - 1))
        rounding = float(4e-16 * max(abs(y), 0.1) * density / u)  # What rounding does to the level.
        assert law.cdf(y) == pytest.approx(level, rel=1e-10 + rounding, abs=0)
        assert mirror.sf(-y) == pytest.approx(level, rel=1e-10 + rounding, abs=0)
        assert law.logpdf(y) == pytest.approx(float(mp.log(density)), abs=1e-9 + 30 * rounding)


@pytest.mark.parametrize(
    ("a", "b"), [(0, 0), (1e-8, -1e-5), (0.009, 0.011), (1e-6, 0.7), (-0.45, 2), (1.2, 0.3)]
)
def test_variance_near_and_away_from_zero(a, b):
    x, y = mp.mpf(a) + mp.mpf("1e-40"), mp.mpf(b) + mp.mpf("1e-40")
    first = 1 / (x * (x + 1)) - 1 / (y * (y + 1))
    second = (
        1 / (x**2 * (2 * x + 1)) - 2 * mp.beta(x + 1, y + 1) / (x * y) + 1 / (y**2 * (2 * y + 1))
    )
    assert uq.GeneralizedLambda(5, 2, a, b).var() == pytest.approx(
        float(second - first**2) / 4, rel=1e-10
    )


def test_moments_that_do_not_exist():
    law = uq.GeneralizedLambda(0, 1, [-0.6, -1, 0, -1.5], [0, 0, -1, -1.5])
    np.testing.assert_array_equal(law.mean(), [-1.5, -np.inf, np.inf, np.nan])
    np.testing.assert_array_equal(law.var(), [np.inf, np.inf, np.inf, np.nan])
    np.testing.assert_array_equal(np.isfinite(law.superquantile(0.5)), [True, True, False, False])
    assert uq.GeneralizedLambda(0, 1, -0.3, 0.1).central_moment(4) == np.inf
    heavy = uq.GeneralizedLambda(0, 1, -0.24, -0.24)
    assert heavy.central_moment(4) / heavy.var() ** 2 - 3 == pytest.approx(
        stats.tukeylambda(-0.24).stats("k"), 1e-6
    )


def test_expected_excess_is_equation_30():
    l1, l2, a, b, strike = 1.0, 8.0, 0.4, -0.1, 1.1
    law = uq.GeneralizedLambda(l1, l2, a, b)
    u = law.cdf(strike)
    tails = (1 - u ** (a + 1)) / (a * (a + 1)) - (1 - u) ** (b + 1) / (b * (b + 1))
    expected = (l1 - 1 / (l2 * a) + 1 / (l2 * b) - strike) * (1 - u) + tails / l2
    assert law.expected_excess(strike) == pytest.approx(expected, rel=1e-12)
    assert law.support() == (pytest.approx(l1 - 1 / (l2 * a)), np.inf)


@pytest.mark.parametrize("edge", [0.0, 0.01])
@pytest.mark.parametrize("shapes", [(0.0, 0.0), (-0.2, 0.4), (1.3, 0.001)])
def test_analytic_derivatives_match_differences(shapes, edge):
    point, steps = np.array([0.3, 0.2, *shapes]), 1e-5 * np.eye(4)
    law = uq.GeneralizedLambda(0.3, np.exp(0.2), *shapes)
    for y in law.ppf([0.05, 0.6, 0.97]):
        values, gradients, hessians = log_densities(
            np.full(9, y), np.r_[[point], point + steps, point - steps], edge
        )
        assert edge or values[0] == pytest.approx(law.logpdf(y))
        np.testing.assert_allclose(
            gradients[0], (values[1:5] - values[5:]) / 2e-5, rtol=1e-5, atol=1e-7
        )
        np.testing.assert_allclose(
            np.triu(hessians[0]),
            np.triu(gradients[1:5] - gradients[5:]) / 2e-5,
            rtol=1e-4,
            atol=1e-6,
        )


@pytest.mark.parametrize("size", [60, 2000])
@pytest.mark.parametrize(
    "truth",
    [
        stats.uniform(),
        stats.expon(scale=1e-9),
        stats.lognorm(1.2),
        stats.gamma(0.8),
        stats.t(3, loc=1e6),
        stats.norm(),
    ],
)
def test_fit_follows_common_samples(truth, size):
    y = truth.rvs(size, random_state=1)
    law = uq.GeneralizedLambda.fit(y)
    assert np.isfinite(law.logpdf(y)).all()
    assert stats.kstest(y, law.cdf).statistic < max(1.1 / np.sqrt(size), 0.045)


@pytest.mark.long
@pytest.mark.long
def test_fit_recovers_its_parameters():
    law = uq.GeneralizedLambda.fit(uq.GeneralizedLambda(2, 3, 0.3, -0.1).sample(20_000, rng=0))
    np.testing.assert_allclose([law.l1, law.l2 / 3, law.l3, law.l4], [2, 1, 0.3, -0.1], atol=0.03)


def test_bad_parameters_and_samples():
    with pytest.raises(ValueError, match="above zero"):
        uq.GeneralizedLambda(0, -1, 0, 0)
    with pytest.raises(ValueError, match="needs spread"):
        uq.GeneralizedLambda.fit(np.ones(20))


@pytest.mark.parametrize("shapes", [(-1, -3), (-3, -1), (-0.5, -4), (-2, -8)])
def test_two_heavy_and_unequal_tails_leave_no_gap_at_the_median(shapes):
    law, levels = uq.GeneralizedLambda(0, 1, *shapes), np.linspace(0.3, 0.7, 41)
    a, b = shapes
    quantiles = (levels**a - 1) / a - ((1 - levels) ** b - 1) / b
    np.testing.assert_allclose(law.cdf(quantiles), levels, rtol=1e-12)
    densities = 1 / (levels ** (a - 1) + (1 - levels) ** (b - 1))
    np.testing.assert_allclose(law.pdf(quantiles), densities, rtol=1e-10)
