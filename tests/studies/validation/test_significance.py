"""How often validation rejects a right model.

Its four tests each get a quarter of the significance, which thus bounds the rate from above. Each
test here counts rejections on independent runs, a binomial number, at a false-alarm rate of 1%.
"""

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from tests.studies.simulators import line
from uqplugins.errors import holding_warnings
from uqplugins.studies.validation import assessment

SIGNIFICANCE = 0.2
FALSE_ALARM = 0.01
DESIGNS = 40
MOST_REJECTIONS = stats.binom(DESIGNS, SIGNIFICANCE).isf(FALSE_ALARM)


@pytest.fixture(scope="module")
def models():
    with holding_warnings():
        return [uq.QRGMM().fit(*line(300, k)) for k in range(DESIGNS)]


def validations(models, fresh_runs):
    with holding_warnings():
        return [
            uq.validate(model, *line(fresh_runs, 999 + k), significance=SIGNIFICANCE)
            for k, model in enumerate(models)
        ]


def rejections(results):
    return sum(not result.passed for result in results)


@pytest.mark.parametrize("fresh_runs", [300, 1500])
def test_a_right_model_fails_at_most_at_the_stated_rate(models, fresh_runs):
    """The allowance for the fit's own error is generous, so that no lower bound holds here."""
    assert rejections(validations(models, fresh_runs)) <= MOST_REJECTIONS


def test_it_fails_more_often_without_the_allowance_for_its_own_error(models, monkeypatch):
    monkeypatch.setattr(assessment, "_FIT_VARIANCE_SHARE", 0.0)
    assert rejections(validations(models, 1500)) > MOST_REJECTIONS


def test_a_right_model_passes_at_about_the_stated_rate():
    """With so many runs fitted, the laws are nearly exact, and the rate has a lower bound too.

    The tests of the shape, location and spread have their nominal levels, and are nearly
    independent. That of the tails is discrete, and may add anything from nothing to its level.
    """
    repetitions = 200
    least_rate = 1 - (1 - SIGNIFICANCE / 4) ** 3
    fewest = stats.binom(repetitions, least_rate).ppf(FALSE_ALARM / 2)
    most = stats.binom(repetitions, SIGNIFICANCE).isf(FALSE_ALARM / 2)

    model = uq.QRGMM().fit(*line(20_000, 0))
    results = validations([model] * repetitions, 300)
    assert fewest <= rejections(results) <= most

    # Two wrong verdicts: one that does not share out the significance, and one that does so twice.
    least_p_values = np.array([min(result.p_values.values()) for result in results])
    assert np.sum(least_p_values < SIGNIFICANCE) > most
    assert np.sum(least_p_values < SIGNIFICANCE / 16) < fewest
