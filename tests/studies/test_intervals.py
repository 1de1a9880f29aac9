"""The studies' intervals: how often they hold the truth, and that they can be left out."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from tests.studies.simulators import PLANE_INPUTS, PLANE_OUTPUT, PLANE_SHARES, plane_runs
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.errors import holding_warnings
from uqplugins.studies.rare_events.proposals import Proposal

DESIGNS = 20
CONFIDENCE = 0.9
THRESHOLD = -4.0
TRUTHS = {
    "failure probability": PLANE_OUTPUT.cdf(THRESHOLD),
    "share of a": PLANE_SHARES[0],
    "share of b": PLANE_SHARES[1],
    "share of the noise": PLANE_SHARES[2],
}
FALSE_ALARM = 0.01 / len(TRUTHS)
# The designs are independent, so the intervals that hold the truth are Binomial(20, 0.9) in number.
LEAST_HITS = stats.binom(DESIGNS, CONFIDENCE).ppf(FALSE_ALARM)


@pytest.fixture(scope="module")
def intervals():
    """For each of `TRUTHS`, a row of (low, value, high) for each design."""
    rows = {name: [] for name in TRUTHS}
    for seed in range(DESIGNS):
        rng = np.random.default_rng(seed)
        family = uq.QRGMM if seed % 2 == 0 else uq.GLaM
        options = {"confidence": CONFIDENCE, "rng": rng, "refits": 20}
        with holding_warnings():
            model = family(PLANE_INPUTS).fit(*plane_runs(300, rng, rng))
            failure = uq.failure_probability(model, THRESHOLD, **options)
            indices = uq.sobol_indices(model, "output", size=256, **options)
        lows, highs = np.c_[indices.first_interval, indices.noise_interval]
        shares = zip(lows, np.r_[indices.first, indices.noise], highs, strict=True)
        found = [(failure.low, failure.value, failure.high), *shares]
        for name, row in zip(TRUTHS, found, strict=True):
            rows[name].append(row)
    return rows


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.long
def test_intervals_hold_the_truth_as_often_as_stated(intervals, name):
    low, value, high = np.transpose(intervals[name])
    truth = TRUTHS[name]
    assert np.sum((low < truth) & (truth < high)) >= LEAST_HITS

    narrow_low = value + (low - value) / 4
    narrow_high = value + (high - value) / 4
    assert np.sum((narrow_low < truth) & (truth < narrow_high)) < LEAST_HITS


@pytest.fixture(scope="module")
def small_model():
    return uq.GLaM(PLANE_INPUTS).fit(*plane_runs(100, 0, 1))


@pytest.mark.parametrize(
    "study", [uq.failure_probability, partial(uq.fragility_curve, along="a", x=[0.0])]
)
def test_without_a_confidence_no_points_are_drawn_for_refits(small_model, study, monkeypatch):
    sizes = []
    draw = Proposal.draw

    def recording_draw(proposal, size, rng):
        sizes.append(size)
        return draw(proposal, size, rng)

    monkeypatch.setattr(Proposal, "draw", recording_draw)
    without = study(small_model, confidence=None, rng=0)
    drawn_without = sum(sizes)
    sizes.clear()
    with_interval = study(small_model, rng=0, refits=10)

    assert 0 < drawn_without < sum(sizes)
    assert without.value == with_interval.value
    assert np.isnan([without.low, without.high]).all()


@pytest.mark.parametrize("of", ["output", 0.9])
def test_without_a_confidence_the_indices_are_the_same_and_need_no_refit(
    small_model, of, monkeypatch
):
    with_interval = uq.sobol_indices(small_model, of, rng=0, size=64, refits=10)
    monkeypatch.delattr(FittedModel, "reselected")
    without = uq.sobol_indices(small_model, of, confidence=None, rng=0, size=64)
    np.testing.assert_array_equal(without.first, with_interval.first)
    assert np.isnan(without.first_interval).all()
