"""The problems with two modes or an atom, against what is known of them exactly."""

import numpy as np
import pytest
from scipy import optimize, stats

import uqplugins as uq
from uqplugins import problems

DRAWS = 20_000
FALSE_ALARM = 1e-3


def runs_at(problem, x):
    return problem(np.tile(x, (DRAWS, 1)), rng=0)


def has_probability(events, probability):
    return stats.binomtest(int(events.sum()), len(events), probability).pvalue > FALSE_ALARM


def test_bimodal_has_the_moments_of_uqlabs_example():
    y = problems.bimodal(uq.design(problems.bimodal.inputs, DRAWS, "random", rng=0), rng=1)
    assert stats.ttest_1samp(y, 2.0).pvalue > FALSE_ALARM
    assert stats.ttest_1samp((y - 2.0) ** 2, 3.97333).pvalue > FALSE_ALARM


def test_bimodal_has_its_lighter_mode_below_at_the_left_end():
    def cdf(y):
        return 0.4 * stats.norm.cdf(y, -2, 0.8) + 0.6 * stats.norm.cdf(y, 2, 0.8)

    assert stats.kstest(runs_at(problems.bimodal, [0.0]), cdf).pvalue > FALSE_ALARM


def test_a_frame_at_its_median_capacity_collapses_every_other_time():
    def cdf(y):
        standing = stats.lognorm.cdf(y, 0.3, scale=np.exp(-3.5))
        return (standing + stats.norm.cdf(y, 0.2, 0.01)) / 2

    assert stats.kstest(runs_at(problems.collapse, [0.8, -1.0]), cdf).pvalue > FALSE_ALARM


def test_a_collapse_is_rarer_one_deviation_below():
    assert has_probability(runs_at(problems.collapse, [0.3, 0.0]) > 0.12, stats.norm.cdf(-1))


def test_sales_equal_the_stock_whenever_the_demand_exceeds_it():
    sales = runs_at(problems.capped, [0.5, 0.5])
    assert sales.max() == 4.0
    assert has_probability(sales == 4.0, stats.gamma.sf(4.0, 3, scale=1.5))


@pytest.mark.parametrize(("reproduction", "first_cases"), [(0.8, 1), (2.0, 3)])
def test_no_one_is_infected_if_the_first_cases_all_recover_first(reproduction, first_cases):
    infections = runs_at(problems.outbreak, [reproduction, first_cases])
    assert has_probability(infections == 0, (1 + reproduction) ** -first_cases)


def test_an_outbreak_dies_out_or_reaches_its_final_size():
    # Both are limits for a large community. With 500 people they are off by about 1 / 500.
    infections = runs_at(problems.outbreak, [2.5, 1])
    takes_off = infections > 100
    final_share = optimize.brentq(lambda share: 1 - np.exp(-2.5 * share) - share, 0.1, 1)
    assert takes_off.mean() == pytest.approx(1 - 1 / 2.5, abs=0.014)  # 3.3 deviations, and that.
    assert infections[takes_off].mean() / 500 == pytest.approx(final_share, abs=0.005)


@pytest.mark.parametrize(("x", "name"), [([0.0, 1], "R"), ([2.0, -1], "first_cases")])
def test_an_outbreak_refuses_impossible_inputs(x, name):
    with pytest.raises(ValueError, match=f"^{name} "):
        problems.outbreak(x)
