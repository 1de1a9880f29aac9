"""Fragility curves, against closed forms."""

import numpy as np
from scipy import stats

import uqplugins as uq
from uqplugins.problems import beam


def test_fragility(model):
    curve = uq.fragility_curve(model, "a", 1.0, True, rng=0, x=[-1, 0, 1], refits=20)
    exact = stats.norm.sf(1, [-2, 0, 2], 1.25**0.5)
    np.testing.assert_allclose(curve.value, exact, rtol=0.12)
    assert np.all((curve.low < curve.value) & (curve.value < curve.high))
    assert curve.plot().get_xlabel() == "a"


def test_the_fragility_band_stays_low_where_failure_is_out_of_reach():
    X = uq.design(beam.inputs, 1000, rng=0)
    curve = uq.fragility_curve(uq.GLaM(beam.inputs).fit(X, beam(X, rng=1)), "p", rng=0, refits=30)
    assert curve.high[curve.x < 8000].max() < 1e-3
