"""The law of a category, its codes, and designs from it."""

import enum
import pickle

import chaospy
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from scipy import stats

import uqplugins as uq

STEEL = uq.Categorical(["S355", "S235", "S460"], [0.615, 0.38, 0.005])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["abc"], "list of labels"),
        ([{"a", "b"}], "list of labels"),
        ([[]], "at least one"),
        ([["a", "a"]], "'a' is repeated"),
        ([["a", None]], "got None"),
        ([["a", " "]], "not blank"),
        ([[1.0, np.nan]], "finite"),
        ([["a", "b"], [1.0]], "each of the 2 levels"),
        ([["a", "b"], [60, 40]], "sum to one"),
        ([["a", "b"], [1.5, -0.5]], "negative"),
        ([["a", "b"], [np.nan, 1]], "sum to one"),
    ],
)
def test_a_bad_law_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        uq.Categorical(*arguments)


@pytest.mark.parametrize(
    ("levels", "codes"),
    [
        (["z", "a", "m"], [0, 1, 2]),
        ([30, 10], [30, 10]),
        ([0.5, 1, 2], [0.5, 1, 2]),
        (["none", "0", "4140", "04140"], [1, 0, 4140, 2]),
        ([True, False], [1, 0]),
    ],
)
def test_codes_are_as_documented(levels, codes):
    assert list(uq.Categorical(levels).codes.values()) == codes


def test_levels_and_probabilities_may_come_from_other_libraries():
    shares = pd.Series(list("abbb")).value_counts(normalize=True)  # With "b" first.
    assert uq.Categorical(np.array(["a", "b"]), shares).probabilities == (0.25, 0.75)
    grades = enum.Enum("Grade", {"MILD": "S235"}, type=str)
    assert uq.Categorical(grades) == uq.Categorical(["S235"])


@pytest.mark.parametrize("rule", ["lhs", "sobol", "halton"])
def test_each_level_gets_its_share_of_a_design(rule):
    counts = []
    for seed in range(100):
        X = uq.design([stats.norm(), STEEL], 50, rule, rng=seed)
        counts.append([np.sum(X[:, 1] == level) for level in STEEL.levels])
    expected = 50 * np.array(STEEL.probabilities)
    assert np.all(np.abs(counts - expected) < 1)
    # A count has a deviation of at most 0.5. Plain rounding would never give the rare level.
    np.testing.assert_allclose(np.mean(counts, axis=0), expected, atol=0.15)


@pytest.mark.parametrize("load", [stats.uniform(0, 10), ot.Uniform(0, 10), chaospy.Uniform(0, 10)])
def test_a_category_goes_beside_the_laws_of_any_library(load):
    inputs = {"steel": STEEL, "load": load}
    X = uq.design(inputs, 10, rng=0)
    assert sorted(map(int, X[:, 1])) == list(range(10))
    assert set(X[:, 0]) <= set(STEEL.levels)
    assert pickle.loads(pickle.dumps(uq.QRGMM(inputs))).get_params()["inputs"] is not None


def test_levels_that_are_numbers_give_a_design_of_floats():
    X = uq.design(uq.Categorical([2.5, 10]), 4, rng=0)
    assert X.dtype == float
    assert sorted(X[:, 0]) == [2.5, 2.5, 10, 10]


def test_dependent_inputs_are_refused_beside_a_category():
    first = chaospy.Uniform(0, 1)
    for others in ([ot.Normal(2)], [first, chaospy.Normal(first, 1)]):
        with pytest.raises(ValueError, match="independent"):
            uq.design([STEEL, *others], 5)
