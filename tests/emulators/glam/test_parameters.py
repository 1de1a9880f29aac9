"""The links from expansions to the four parameters."""

from functools import partial

import numpy as np
import pytest

from uqplugins.emulators.glam.parameters import Shape, log_l2_link, soft_floor

PREDICTORS = np.linspace(-1.5, 1.0, 26)
STEP = 1e-6


@pytest.mark.parametrize(
    "link",
    [
        partial(log_l2_link, log_typical=0.3, linear=False),
        partial(log_l2_link, log_typical=0.3, linear=True),
        partial(soft_floor, floor=-0.3, softness=0.1),
        partial(soft_floor, floor=-np.inf, softness=0.1),
    ],
)
def test_derivatives_match_differences(link):
    at = link(PREDICTORS)
    above = link(PREDICTORS + STEP)
    below = link(PREDICTORS - STEP)
    np.testing.assert_allclose(at.slope, (above.value - below.value) / (2 * STEP), atol=1e-6)
    np.testing.assert_allclose(at.curvature, (above.slope - below.slope) / (2 * STEP), atol=1e-6)


def test_the_linear_link_is_a_smooth_positive_part():
    scales = np.exp(-log_l2_link(PREDICTORS, log_typical=0.0, linear=True).value)
    np.testing.assert_allclose(scales, (1 + PREDICTORS + np.hypot(1 + PREDICTORS, 0.05)) / 2)


def test_predictions_use_the_floor_of_the_likelihood():
    shape = Shape(expansion=None, floor=-0.3, softness=0.1)
    np.testing.assert_allclose(shape.link(PREDICTORS), soft_floor(PREDICTORS, -0.3, 0.1).value)
