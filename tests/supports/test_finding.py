"""What the runs show of an output's support, and what they do not."""

import numpy as np
import pytest
from scipy import special

from uqplugins.data.checking import check_runs
from uqplugins.supports.finding import find_support

ANYWHERE = (-np.inf, np.inf)
X = np.random.default_rng(0).random((400, 2))
A, B = X.T


def described(simulator, X=X, bounds=ANYWHERE):
    runs = check_runs(X, simulator(np.random.default_rng(1)), None, None, "raise", 5)
    return find_support(runs, bounds, notes=[]).describe(("a", "b"))


def demand(rng):
    return rng.gamma(3, 1 + B)


CASES = {
    "real numbers": [
        lambda rng: rng.normal(A, 1),
        lambda rng: rng.normal(A, 1).round(1),
        lambda rng: np.sin(4 * A) - B,
        lambda rng: rng.normal(A, 1e9).round(),
        lambda rng: B - 0.5 + rng.gamma(0.2, 1 + A),  # A pole at a moving end is no atom.
        lambda rng: rng.normal(3.6 + A, 1),  # A margin, with no run below zero.
        lambda rng: 9 - A - rng.lognormal(1, 0.3, 400),
    ],
    "real numbers, above 0": [
        lambda rng: rng.lognormal(A, 0.4),
        lambda rng: rng.lognormal(8 * A, 3),
        lambda rng: rng.exponential(1 + A),
    ],
    "real numbers, above 0, below 1": [
        lambda rng: rng.beta(1 + 5 * A, 2),
        lambda rng: special.expit(rng.normal(6 * A - 3, 0.5)),
    ],
    "real numbers, at least 0 (an atom)": [lambda rng: np.maximum(rng.normal(A, 1), 0)],
    "real numbers, at least a - b (an atom)": [lambda rng: np.maximum(rng.normal(0 * A, 1), A - B)],
    "real numbers, above 0, at most 1 + 6 a (an atom)": [
        lambda rng: np.minimum(demand(rng), 1 + 6 * A)
    ],
    "real numbers, above 0, at most 1 + 20 a (an atom)": [  # It binds for small a alone.
        lambda rng: np.minimum(demand(rng), 1 + 20 * A)
    ],
    "real numbers, above 0, at most a polynomial of a, b (an atom)": [
        lambda rng: np.minimum(demand(rng), 1 + 8 * A * B)
    ],
    "real numbers, above 0, at most a polynomial of a (an atom)": [
        lambda rng: np.minimum(demand(rng), 1 + np.exp(1.5 * A))
    ],
    "whole numbers, at least 0": [
        lambda rng: rng.poisson(0.3 + 0 * A),
        lambda rng: rng.poisson(30 + 30 * A),
        lambda rng: np.repeat([0, 1, 3], [350, 49, 1]),
    ],
    "whole numbers, at least 0, at most 4": [lambda rng: rng.binomial(4, A)],
    "whole numbers": [lambda rng: rng.poisson(3, 400) - rng.poisson(1 + A)],
    "the 2 values 0, 1": [lambda rng: 1.0 * (rng.random(400) < A / 50)],
    "the 4 values 0, 0.1, 0.5, 1": [lambda rng: np.array([0, 0.1, 0.5, 1])[rng.binomial(3, A)]],
}


@pytest.mark.parametrize(
    ("expected", "simulator"), [(text, each) for text, some in CASES.items() for each in some]
)
def test_the_support_is_that_of_the_simulator(expected, simulator):
    assert described(simulator) == expected


def test_a_stock_caps_a_count():
    stocks = np.ceil(8 * A)
    found = described(lambda rng: np.minimum(rng.poisson(2 + 6 * B), stocks), np.c_[stocks, B])
    assert found == "whole numbers, at least 0, at most a (an atom)"


def test_zeros_at_most_levels_of_an_input_are_no_moving_floor():
    levels = np.ceil(5 * A)
    found = described(lambda rng: rng.poisson(0.3 + 30 * (levels == 5)), np.c_[levels, B])
    assert found == "whole numbers, at least 0"


def test_copies_of_a_few_runs_are_not_a_few_values():
    sites = np.repeat(X[:8], 50, axis=0)
    assert described(lambda rng: np.sin(9 * sites[:, 0]), sites) == "real numbers"


def test_the_users_bounds_overrule_an_inferred_one():
    found = described(lambda rng: rng.lognormal(A, 0.4), bounds=(-1.0, 50.0))
    assert found == "real numbers, at least -1, at most 50"
