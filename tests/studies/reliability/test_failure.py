"""Failure probabilities, against closed forms."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from tests.studies.simulators import PLANE_OUTPUT
from uqplugins.problems import beam


@pytest.mark.filterwarnings("ignore::uqplugins.ExtrapolationWarning")
@pytest.mark.parametrize("level", [0.7, 1e-2, 1e-8])
def test_the_integral_is_within_one_percent(noiseless, level):
    threshold = stats.norm.isf(level, 0, 5**0.5)
    found = uq.failure_probability(noiseless, threshold, True, confidence=None, rng=0)
    assert found.value == pytest.approx(level, rel=0.01)
    assert found.reliability_index == pytest.approx(stats.norm.isf(level), abs=0.01)
    assert uq.output_distribution(noiseless).sf(threshold) == pytest.approx(level, rel=0.06)


def test_failures_on_two_sides_are_both_found(plane):
    model = uq.GLaM(plane[0]).fit(plane[1], plane[1][:, 0] ** 2 + 1e-3 * plane[2])
    with pytest.warns(uq.ExtrapolationWarning, match="inputs beyond the runs") as caught:
        found = uq.failure_probability(model, 25, True, confidence=None, rng=0)
    assert found.extrapolated
    assert caught[0].filename == __file__
    assert found.value == pytest.approx(2 * stats.norm.sf(5), rel=0.03)


def test_the_interval_is_not_loose(model):
    found = uq.failure_probability(model, -5.5, confidence=0.99, rng=0, refits=40)
    assert found.low < found.value < found.high < 1.5 * found.low
    assert not found.extrapolated
    assert "y < -5.5" in str(found)


def test_another_input_law_needs_no_new_fit(model):
    dependent = ot.Normal([0, 0], ot.CovarianceMatrix([[0.5, -0.3], [-0.3, 0.5]]))
    reordered = {"b": stats.norm(1, 1), "a": stats.norm(0, 0.5)}
    for inputs, exact in ((dependent, stats.norm(0, 1.55**0.5)), (reordered, stats.norm(1, 1.5))):
        found = uq.failure_probability(
            model, exact.ppf(0.02), confidence=None, rng=0, inputs=inputs
        )
        assert found.value == pytest.approx(0.02, rel=0.1)


def test_the_beams_bounded_side_is_found():
    X = uq.design(beam.inputs, 5000, rng=0)
    model = uq.GLaM(beam.inputs).fit(X, beam(X, rng=1))
    assert float(model.summary().split("-log(")[1].split()[0]) == pytest.approx(0.02, abs=0.001)
    found = uq.failure_probability(model, rng=0, refits=30)
    assert found.low < beam.failure_probability < found.high


def test_an_atom_on_the_threshold_does_not_fail(plane):
    model = uq.QRGMM(plane[0]).fit(plane[1], np.round(plane[2]))
    law, found = (
        uq.output_distribution(model),
        uq.failure_probability(model, 0, confidence=None, rng=0),
    )
    assert found.value == pytest.approx(PLANE_OUTPUT.cdf(-0.5), abs=0.02)
    np.testing.assert_allclose(
        law.cdf([-0.5, 0, 0.5]), PLANE_OUTPUT.cdf([-0.5, 0.5, 0.5]), atol=0.02
    )
    assert np.mean(law.sample(1000, rng=0) % 1 == 0) > 0.97


def test_from_both_adapters(model):
    ot.RandomGenerator.SetSeed(0)
    first = otuq.EmulatorResult(model).computeFailureProbability(-3, confidence=None)
    second = cpuq.Emulator(model).failure_probability(-3, confidence=None, seed=0)
    assert [first.value, second.value] == pytest.approx([PLANE_OUTPUT.cdf(-3)] * 2, rel=0.03)
