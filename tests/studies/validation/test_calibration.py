"""With equal weights and no inflation, the tests on the PIT are the classical ones."""

import numpy as np
import pytest
from scipy import stats

from uqplugins.studies.validation.calibration import shape_p_value, tails_p_value, trend_p_value

SIZE = 200
WEIGHTS = np.ones(SIZE)


@pytest.fixture
def pit():
    return np.random.default_rng(0).random(SIZE) ** 1.3


def test_the_shape_is_tested_as_by_kolmogorov_and_smirnov(pit):
    exact = stats.kstest(pit, "uniform", method="exact").pvalue
    assert shape_p_value(pit, WEIGHTS, SIZE) == pytest.approx(exact)


def test_the_tails_are_tested_by_their_least_likely_count():
    pit = (np.arange(SIZE) + 0.5) / SIZE
    pit[:3] = 1e-4  # Three runs lie under the level 0.001, where 0.2 are expected.
    two_sided = 2 * stats.binom(SIZE, 0.001).sf(2)
    assert tails_p_value(pit, WEIGHTS, SIZE) == pytest.approx(6 * two_sided)


def test_a_trend_is_tested_as_a_regression_slope(pit):
    x = np.linspace(0, 1, SIZE)
    with_a_redundant_term = np.c_[np.ones(SIZE), x, 2 * x]
    found = trend_p_value(pit, with_a_redundant_term, WEIGHTS, inflation=1.0)
    assert found == pytest.approx(stats.linregress(x, pit).pvalue)
