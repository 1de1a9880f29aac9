"""Reading users' tables: which columns are taken, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from uqplugins.data.tables import read_columns, read_points

FRAME = pd.DataFrame({"b": [0.5, 1.5], "remark": ["fine", "slow"], "a": [2.5, 3.5]})


def test_columns_are_picked_by_name_from_a_frame_or_from_one_row():
    assert read_points(FRAME, ["a", "b"], named=True).rows.tolist() == [[2.5, 0.5], [3.5, 1.5]]
    point = read_points(FRAME[["b", "a"]].iloc[1], ["a", "b"], named=True)
    assert point.single
    assert point.rows.tolist() == [[3.5, 1.5]]


def test_a_flat_array_is_one_point_unless_there_is_one_input():
    assert read_points([1, 2], ["a", "b"], named=False).rows.shape == (1, 2)
    assert read_points([1, 2], ["a"], named=False).rows.shape == (2, 1)


@pytest.mark.parametrize(
    ("first_column", "names"),
    [([7, 8], ("a",)), ([7, 7], ("index", "a")), ([7, 7.5], ("index", "a"))],
)
def test_only_distinct_whole_numbers_count_as_row_numbers(first_column, names):
    assert read_columns(pd.DataFrame({"index": first_column, "a": [1, 2]}), "X").names == names


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"a": ["1,5"], "b": [1]}, "Column 'a' of X holds text, such as '1,5'.*decimal=','"),
        (FRAME[["b"]], r"lacks the columns \['a'\]"),
        (FRAME[["a", "b", "a"]], "several columns named 'a'"),
        (np.ones((2, 5)), "transposed"),
    ],
)
def test_a_refusal_names_its_cause(table, message):
    with pytest.raises(ValueError, match=message):
        read_points(table, ["a", "b"], named=True)
