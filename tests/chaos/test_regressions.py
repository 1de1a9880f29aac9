import numpy as np
import pytest

from uqplugins.chaos.adaptive import AdaptiveRegression
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.families import hermite
from uqplugins.chaos.indices import hyperbolic
from uqplugins.chaos.least_squares import least_squares
from uqplugins.chaos.priors import LOCATION_VARIANCES
from uqplugins.chaos.term_space import TermSpace


def hermite_space(X, degrees):
    constant = np.zeros((1, len(degrees)), np.int64)
    chaos = ChaosBasis(np.asarray, tuple(map(hermite, degrees)), constant)
    return TermSpace(chaos, X, growing=True)


def test_an_input_without_polynomials_has_no_linear_term():
    space = hermite_space(np.zeros((4, 3)), degrees=[2, 0, 1])
    assert space.linear_terms().tolist() == [[0, 0, 0], [1, 0, 0], [0, 0, 1]]


def test_the_leave_one_out_error_is_that_of_refits():
    rng = np.random.default_rng(0)
    space = hermite_space(rng.standard_normal((30, 2)), degrees=[2, 2])
    y = rng.standard_normal(30)
    indices = hyperbolic(2, 2)
    matrix = space.columns(indices).T
    residuals = []
    for row in range(30):
        others = np.arange(30) != row
        coefficients, *_ = np.linalg.lstsq(matrix[others], y[others])
        residuals.append(y[row] - matrix[row] @ coefficients)
    correction = 30 / (30 - 6) * (1 + np.trace(np.linalg.inv(matrix.T @ matrix)))
    fit = least_squares(space, indices, y, np.ones(30))
    assert fit.error == pytest.approx(correction * np.mean(np.square(residuals)))


def test_growth_detects_a_term_that_is_no_neighbour():
    space = hermite_space(np.random.default_rng(0).standard_normal((500, 3)), degrees=[6, 6, 6])
    y = space.columns(np.array([[1, 0, 0], [0, 0, 5]])).sum(axis=0)
    precision = np.ones(500)
    regression = AdaptiveRegression(space, space.linear_terms(), LOCATION_VARIANCES)
    assert [0, 0, 5] not in space.neighbours(regression.indices, regression.indices).tolist()
    regression.update(y, precision)
    regression.grow(y - regression.fitted(), precision)
    assert [0, 0, 5] in regression.indices.tolist()
