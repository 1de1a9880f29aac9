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


def test_small_probabilities_over_many_inputs():
    inputs = [stats.norm()] * 6
    X = uq.design(inputs, 100, rng=0)
    x = np.array([2, -1.5, -1, -0.5, -1])  # In no order, with a repeat, and one between anchors.
    curve = uq.fragility_curve(
        uq.QRGMM(inputs).fit(X, X.sum(axis=1)), 0, -11, True, rng=0, x=x, refits=10
    )
    exact = stats.norm.cdf((-11 - x) / 5**0.5)
    np.testing.assert_allclose(stats.norm.sf(curve.probits[0]), exact, rtol=0.04)
    assert np.all(np.abs(curve.probits[1:] + stats.norm.ppf(exact)) < 0.02)
    assert np.all((curve.low < curve.value) & (curve.value < curve.high))
    assert "1 - " in str(curve)


def test_a_resonance_between_two_values_is_found():
    def terms(X):
        resonance = np.exp(-(((X[:, 0] - 0.3) / 0.02) ** 2)) * np.maximum(X[:, 2] - 2.5, 0) ** 4
        return np.c_[np.ones(len(X)), X[:, 1], resonance]

    X = uq.design([stats.uniform(), stats.uniform(-6, 12), stats.uniform(-6, 12)], 600, rng=0)
    inputs = [stats.uniform(), stats.norm(), stats.norm()]
    model = uq.QRGMM(inputs, basis=terms, recipe="published", m=10).fit(X, terms(X) @ [0, 1, 0.2])
    curve = uq.fragility_curve(model, 0, 5.2, True, None, rng=0, x=[0.21, 0.3, 0.39])
    exact = stats.norm.expect(
        lambda z: stats.norm.sf(5.2 - 0.2 * max(z - 2.5, 0) ** 4), lb=-9, ub=9
    )
    np.testing.assert_allclose(curve.value[:2], [stats.norm.sf(5.2), exact], rtol=0.06)
