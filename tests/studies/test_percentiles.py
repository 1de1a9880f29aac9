"""The bounds of an interval, from replicates of a known law."""

import numpy as np
import pytest
from scipy import stats

from uqplugins.studies.percentiles import widened_percentiles


def normal_replicates(count):
    return stats.norm.ppf((np.arange(count) + 0.5) / count)


@pytest.mark.parametrize(("count", "confidence"), [(101, 0.8), (101, 0.999), (401, 0.9)])
def test_normal_replicates_give_students_interval(count, confidence):
    replicates = normal_replicates(count)
    student = stats.t(count // 5).ppf((1 + confidence) / 2)
    # The nearest replicate lies at most one rank from the level sought.
    level = max(stats.norm.cdf(-student), 2 / count)
    one_rank = stats.norm.ppf(level - 1 / count) / stats.norm.ppf(level) - 1
    bounds = widened_percentiles(np.array(0.0), replicates, confidence)
    np.testing.assert_allclose(bounds, [-student, student], rtol=one_rank)


def test_an_offset_of_the_value_moves_the_bound_on_its_side():
    replicates = normal_replicates(101)
    centred = widened_percentiles(np.array(0.0), replicates, 0.9)
    offset = widened_percentiles(np.array(0.5), replicates, 0.9)
    np.testing.assert_allclose(offset, [centred.low, centred.high + 0.5])


def test_the_bounds_of_a_probability_stay_probabilities():
    assert widened_percentiles(np.array(0.5), np.linspace(0, 1, 10), 0.99) == (0, 1)
