"""Groups, pairs and Shapley effects of independent inputs."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.openturns as otuq
from benchmarks.cases.linear_normal import three_inputs

QUICK = {"confidence": None, "rng": 0, "size": 2048}
INPUTS = {name: stats.norm() for name in "abcd"}


def rounded_median(laws):
    """All but the same polynomial, and with no coefficients to read."""
    return laws.ppf(0.5).round(1)


@pytest.fixture(scope="module")
def polynomial(exactly):
    """Its terms a, b, a b, a b c and d have the variances 1, 4, 4, 1 and 1."""

    def function(X):
        a, b, c, d = X.T
        return a + 2 * b + 2 * a * b + a * b * c + d

    return exactly(function, INPUTS, degree=3)


@pytest.mark.parametrize(("of", "tolerance"), [("mean", 1e-6), (rounded_median, 0.025)])
def test_every_kind_of_share(polynomial, of, tolerance):
    indices = uq.sobol_indices(polynomial, of, second_order=True, **QUICK)
    effects = uq.shapley_effects(polynomial, of, **QUICK)
    assert (
        ("coefficients" in indices.method) == ("coefficients" in effects.method) == (of == "mean")
    )
    exact = np.array([[1, 4, 0, 1], [6, 9, 1, 1], [3 + 1 / 3, 6 + 1 / 3, 1 / 3, 1]]) / 11
    np.testing.assert_allclose(
        [indices.first, indices.total, effects.values], exact, atol=tolerance
    )
    second = np.diag([np.nan] * 4)
    second[0, 1] = second[1, 0] = 4 / 11
    np.testing.assert_allclose(indices.second, second, atol=tolerance)
    assert "second order" in str(indices) and "a, b" in str(indices)


@pytest.mark.parametrize(("of", "tolerance"), [("mean", 1e-6), (rounded_median, 0.025)])
def test_groups_agree_with_openturns(polynomial, of, tolerance):
    theirs = ot.FunctionalChaosSobolIndices(otuq.EmulatorResult(polynomial).getChaosResult("mean"))
    members = [[1, 0], [2], [3]]
    found = uq.sobol_indices(polynomial, of, groups={"both": ["b", 0]}, **QUICK)
    assert found.names == ("both", "c", "d")
    closed = [theirs.getSobolGroupedIndex(each) for each in members]
    total = [theirs.getSobolGroupedTotalIndex(each) for each in members]
    np.testing.assert_allclose([found.first, found.total], [closed, total], atol=tolerance)


def test_an_independent_group_of_dependent_inputs_is_read_from_coefficients(exactly):
    model = exactly([1, 1, 1], three_inputs(0.5).inputs)
    found = uq.sobol_indices(model, groups={"pair": [1, 2]}, **QUICK)
    assert "coefficients" in found.method and not found.dependent
    np.testing.assert_allclose([found.first, found.total], [[7 / 8, 1 / 8]] * 2, atol=1e-6)


@pytest.mark.parametrize("of", ["mean", rounded_median])
def test_one_group_of_everything_has_it_all(polynomial, of):
    groups = {"all": range(4)}
    assert uq.shapley_effects(polynomial, of, groups, None).values == pytest.approx([1])
    found = uq.sobol_indices(polynomial, of, groups=groups, second_order=True, **QUICK)
    np.testing.assert_allclose([found.first, found.total], 1, atol=0.03)


def test_independent_inputs_effects_lie_between_their_first_and_total_indices(polynomial):
    indices = uq.sobol_indices(polynomial, **QUICK)
    effects = uq.shapley_effects(polynomial, **QUICK).values
    interacts = indices.total > indices.first + 0.01
    assert interacts.any()
    assert np.all((indices.first < effects) & (effects < indices.total), where=interacts)


def test_a_category_is_one_player():
    inputs = {"steel": uq.Categorical(["S235", "S355", "S460"]), "load": stats.norm()}
    X = uq.design(inputs, 150, rng=0)
    y = np.select([X[:, 0] == "S235", X[:, 0] == "S460"], [3, -3]) + 2 * X[:, 1].astype(float)
    model = uq.QRGMM(inputs, degree=1).fit(X, y + np.random.default_rng(1).normal(0, 0.01, 150))
    np.testing.assert_allclose(uq.shapley_effects(model, **QUICK).values, [0.6, 0.4], atol=0.01)


def test_a_constant_has_no_effects(exactly):
    assert not uq.shapley_effects(exactly([0, 0, 0, 0], INPUTS), **QUICK).values.any()


def test_pairs_have_intervals(model):
    found = uq.sobol_indices(model, 0.9, rng=0, second_order=True, size=512, refits=10)
    low, high = found.second_interval[:, 0, 1]
    assert low == 0 <= found.second[0, 1] <= high < 0.01


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"loads": ["a", "wind"]}, "'loads'.*'wind'"),
        ({"loads": [0, 4]}, "'loads'.*got 4"),
        ({"one": ["a", "b"], "two": [1]}, "'b' is in two groups, 'one' and 'two'"),
        ({"loads": []}, "'loads' has no input"),
        ({"c": ["a", "b"]}, "'c' has the name of an input"),
        ({"loads": [True, False]}, "names or positions"),
        ([["a", "b"]], "must map"),
    ],
)
@pytest.mark.parametrize("study", [uq.sobol_indices, uq.shapley_effects])
def test_wrong_groups_are_named(polynomial, study, groups, message):
    with pytest.raises(ValueError, match=message):
        study(polynomial, groups=groups)
