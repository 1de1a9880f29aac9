import numpy as np
import pytest

from uqplugins.chaos.indices import hyperbolic
from uqplugins.chaos.least_angle import least_angle_order, sparse_least_squares
from uqplugins.chaos.term_space import TermSpace
from uqplugins.inputs.polynomials import chaos_families


def test_the_order_is_that_of_scikit_learn():
    linear_model = pytest.importorskip("sklearn.linear_model")
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(80, 12)) + 0.7 * rng.normal(size=(80, 1))
    matrix = (matrix - matrix.mean(axis=0)) / matrix.std(axis=0)
    y = matrix @ rng.normal(size=12) + rng.normal(size=80)
    _, expected, _ = linear_model.lars_path(matrix, y - y.mean(), method="lar")
    with_redundant = np.r_[matrix.T, np.ones((1, 80))]
    assert list(least_angle_order(with_redundant, y, np.ones(80))) == list(expected)


def test_it_finds_a_sparse_polynomial_among_more_terms_than_runs():
    X, new = np.random.default_rng(0).uniform(-1, 1, (2, 70, 5))
    space = TermSpace(chaos_families(None, X, 4), X, growing=True)
    candidates = [hyperbolic(5, degree) for degree in range(1, 5)]
    fit = sparse_least_squares(space, candidates, X[:, 0] ** 4 + X[:, 1] * X[:, 2], np.ones(70))
    found = fit.coefficients @ space.to_basis(fit.indices).columns(new)
    np.testing.assert_allclose(found, new[:, 0] ** 4 + new[:, 1] * new[:, 2], atol=1e-9)
