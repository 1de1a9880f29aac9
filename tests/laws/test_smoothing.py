import numpy as np
import pytest
from scipy import special

from uqplugins.laws.score_polyline import SCORES, ScorePolyline
from uqplugins.laws.smoothing import smooth_quantiles

SIZE = 400
WEIGHTS = np.ones(SIZE)
# The normal quantiles at Blom's positions: a sample without noise, of constant slope.
IDEAL = special.ndtri((np.arange(1, SIZE + 1) - 3 / 8) / (SIZE + 1 / 4))


def test_an_ideal_normal_sample_gives_the_normal_law_far_beyond_it():
    smoothed = smooth_quantiles(3 + 2 * IDEAL, WEIGHTS)
    np.testing.assert_allclose(smoothed.values, 3 + 2 * SCORES, atol=1e-9)
    assert not smoothed.rough


def test_a_hole_is_kept():
    smoothed = smooth_quantiles(IDEAL + np.where(IDEAL > 0, 10, 0), WEIGHTS)
    law = ScorePolyline(SCORES, smoothed.values)
    # The jump lies between two knots' order statistics, so at most two segments cross the hole.
    two_segments = 2 * np.diff(special.ndtr(SCORES)).max()
    assert law.cdf(9.5) - law.cdf(0.5) < two_segments
    assert law.cdf(5.0) == pytest.approx(0.5, abs=two_segments)
    assert smoothed.rough


def test_the_evidence_changes_with_the_units_as_a_density_of_the_gaps():
    sample = np.random.default_rng(0).gamma(3, size=SIZE)
    plain = smooth_quantiles(sample, WEIGHTS)
    scaled = smooth_quantiles(1000 * sample, WEIGHTS)
    assert plain.log_evidence - scaled.log_evidence == pytest.approx((SIZE - 1) * np.log(1000))
