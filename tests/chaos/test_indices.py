import chaospy
import pytest

import uqplugins as uq
from uqplugins.chaos.indices import hyperbolic, hyperbolic_size


@pytest.mark.parametrize("dimension", [1, 2, 5])
@pytest.mark.parametrize(("degree", "q_norm"), [(0, 1), (3, 1), (5, 0.75), (6, 0.4), (4, 0.5)])
def test_hyperbolic_sets_are_chaospys(dimension, degree, q_norm):
    expected = chaospy.glexindex(0, degree + 1, dimension, cross_truncation=q_norm)
    assert sorted(hyperbolic(dimension, degree, q_norm).tolist()) == sorted(expected.tolist())
    assert hyperbolic_size(dimension, degree, q_norm) == len(expected)


@pytest.mark.parametrize("q_norm", [1, 0.9])
def test_a_huge_set_is_refused_by_its_size(q_norm):
    with pytest.raises(uq.TooLargeError, match=r"[\d,]{6,} terms"):
        hyperbolic(200, 30, q_norm)
