"""The interval must hold where the body of the runs chooses a form that is wrong near failure."""

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from uqplugins.studies.reliability import failure, focus
from uqplugins.studies.reliability.events import read_event
from uqplugins.studies.reliability.integration import IntegrationPoints


@pytest.mark.parametrize("side", [1, -1])
def test_a_line_that_is_bent_only_far_from_failure(monkeypatch, side):
    inputs = [stats.uniform()]
    x = uq.design(inputs, 2000, rng=0)[:, 0]
    y = x + 2 * np.minimum(x - 0.2, 0) + np.random.default_rng(1).normal(0, 0.1, len(x))
    model = uq.QRGMM(inputs, recipe="published", degree=1).fit(x, side * y)
    exact = stats.uniform.expect(lambda x: stats.norm.sf(1, x, 0.1))

    def study():
        return uq.failure_probability(model, side, side > 0, rng=0, refits=30)

    found = study()
    monkeypatch.setattr(failure, "with_disagreement", lambda offsets, *_: offsets)
    of_one_form = study()
    assert found.low < exact < of_one_form.low
    assert found.high == of_one_form.high


def test_the_focus_follows_the_law_of_the_study_and_not_the_deepest_runs():
    X = uq.design([stats.norm()], 300, rng=0)
    y = X[:, 0] + np.random.default_rng(1).normal(size=300)
    fitted = uq.GLaM([stats.norm()]).fit(X, y).fitted_model
    shifted = uq.design([stats.norm(1, 0.3)], 256, rng=0)
    event = read_event(fitted, -1.0, above=False, output=None)
    points = IntegrationPoints(event, shifted, np.empty((256, 0)), np.full(256, 1 / 256))
    factors = focus._weight_factors(points, fitted)
    assert factors[np.abs(fitted.runs.X[:, 0] - 0.7) < 0.5].mean() > 1
    assert factors[fitted.runs.X[:, 0] < -2].max() < 0.1
