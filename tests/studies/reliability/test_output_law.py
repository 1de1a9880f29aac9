"""The output's law over the inputs, against its closed form."""

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from tests.studies.simulators import PLANE_OUTPUT


def test_the_outputs_law(model):
    law = uq.output_distribution(model)
    assert (law.mean(), law.std(), law.entropy()) == pytest.approx(
        (0, PLANE_OUTPUT.std(), PLANE_OUTPUT.entropy()), abs=0.03
    )
    np.testing.assert_allclose(law.ppf([1e-10, 1e-3]), PLANE_OUTPUT.ppf([1e-10, 1e-3]), rtol=0.02)


@pytest.mark.filterwarnings("ignore::uqplugins.ExtrapolationWarning")
def test_it_agrees_with_failure_probabilities_over_many_decades(decades):
    y = np.array([1e-9, 1e-5, 1.0])  # Below the runs, a failure study would drop the floor.
    found = [uq.failure_probability(decades, each, confidence=None, rng=0).value for each in y]
    np.testing.assert_allclose(uq.output_distribution(decades).cdf(y), found, rtol=0.06)


@pytest.mark.parametrize("family", [uq.QRGMM, uq.GLaM])
def test_atoms_lie_where_the_simulator_has_them(family):
    dice = [stats.randint(1, 7)] * 2
    X = uq.design(dice, 100, rng=0)
    X = X[X.sum(axis=1) != 3]
    law = uq.output_distribution(family(dice).fit(X, X.sum(axis=1)))
    sums = np.arange(2, 13)
    ways = 6 - np.abs(sums - 7)
    np.testing.assert_allclose(law.cdf(sums), np.cumsum(ways) / 36, rtol=0.04)
    np.testing.assert_allclose(law.pmf(sums), ways / 36, rtol=0.08)  # A difference of two.
