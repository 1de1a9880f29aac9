"""The checks of numbers, levels and sizes refuse what a cast would change, and advise rightly."""

import numpy as np
import pytest

from uqplugins.checks import as_floats, check_count, check_levels

NOT_REAL = {
    "complex": np.array([1 + 2j, 3]),
    "dates": np.array(["2020-01-01", "2020-01-02"], dtype="datetime64[D]"),
    "text": np.array(["one", "two"]),
    "too large": np.array([10**400, 1]),
}


@pytest.mark.parametrize("wrap", [np.asarray, np.ma.masked_array])
@pytest.mark.parametrize("kind", NOT_REAL)
def test_what_is_not_real_is_refused_with_or_without_a_mask(kind, wrap):
    with pytest.raises(ValueError, match="y must hold real numbers"):
        as_floats(wrap(NOT_REAL[kind]), "y")


def test_masked_entries_become_nan():
    floats = as_floats(np.ma.masked_equal([1, -9999, 3], -9999), "y")
    assert type(floats) is np.ndarray
    np.testing.assert_array_equal(floats, [1, np.nan, 3])


@pytest.mark.parametrize(
    ("levels", "advice"),
    [
        ([5, 99.9], r"got 5\. For a percentage write 0\.999, not 99\.9\."),
        (100, r"got 100\. Give a probability"),
        ([-0.1, 95], r"got -0\.1\. Give a probability"),
        (1.0000001, r"got 1\.0000001\."),
    ],
)
def test_the_advice_on_a_level_would_be_accepted(levels, advice):
    with pytest.raises(ValueError, match=advice):
        check_levels(levels)


@pytest.mark.parametrize("kind", [float, np.float32, np.float64, np.int8])
def test_a_whole_number_of_any_type_is_a_count(kind):
    assert check_count(kind(5), "size") == 5
