"""Validation: its scores, and that it passes right models and fails wrong ones."""

from functools import partial

import numpy as np
import pytest

import uqplugins as uq
from tests.studies.simulators import line
from uqplugins.errors import holding_warnings


def test_cross_validation_passes_a_right_model():
    assert sum(uq.validate(uq.QRGMM().fit(*line(200, k))).passed for k in range(6)) >= 5


@pytest.mark.parametrize("held_out", [True, False])
@pytest.mark.parametrize(
    ("make", "noise", "fault"),
    [
        (
            uq.GLaM,
            lambda x, rng: rng.choice([-2, 2], len(x)) + 0.5 * rng.normal(size=len(x)),
            "shape",
        ),
        (
            partial(uq.QRGMM, recipe="published", degree=1),
            lambda x, rng: x**2 + rng.normal(size=len(x)),
            "location",
        ),
        (
            partial(uq.GLaM, degree=(1, 0, 0, 0)),
            lambda x, rng: np.exp(x / 2) * rng.normal(size=len(x)),
            "spread",
        ),
    ],
)
def test_a_wrong_model_fails(make, noise, fault, held_out):
    with holding_warnings():
        model = make().fit(*line(1500, 0, noise))
    found = uq.validate(model, *line(1500, 1, noise) if held_out else ())
    assert not found.passed
    assert fault in found.verdict


def test_exceedances_count_runs_by_their_weights():
    rng = np.random.default_rng(0)
    x, noise = rng.random(2000), rng.normal(0, 2, 2000)
    weights = np.exp(-3 / 8 * noise**2)  # From N(0, 2²) to N(0, 1).
    with holding_warnings():
        found = uq.validate(uq.QRGMM().fit(x, x + noise, weights=weights), rng=0)
    beyond, expected = found.exceedances[0.95]
    assert beyond == pytest.approx(expected, rel=0.3)


def test_scores_are_those_of_a_normal_law():
    model, x = uq.GLaM().fit(*line(4000, 0)), np.repeat(np.linspace(-1, 1, 20), 400)
    found = uq.validate(model, x, 3 * x + np.random.default_rng(1).normal(size=len(x)))
    assert (found.crps, found.pinball[0.5]) == pytest.approx(
        [np.pi**-0.5, (2 * np.pi) ** -0.5], rel=0.03
    )
    assert found.coverage[0.9] == pytest.approx(0.9, abs=0.02)
    assert found.exceedances[0.95] == pytest.approx((400, 400), rel=0.2)
    assert 0.05 < found.wasserstein < 0.15
    with pytest.warns(uq.SampleWarning, match="flatter"):
        uq.validate(model, *line(4000, 0))


def test_whole_numbers_and_no_noise_pass():
    x, y = line(600, 0)
    assert uq.validate(uq.QRGMM().fit(x, np.round(y))).passed
    assert uq.validate(uq.GLaM().fit(x, 3 * x)).passed
