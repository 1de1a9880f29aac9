"""A function with no noise is no misfit, however closely a polynomial follows it."""

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq

SQUARE = [stats.uniform()] * 2
FUNCTIONS = {
    "logarithm": lambda a, b: np.log(2 + a) + b,
    "wave": lambda a, b: np.sin(3 * a) * np.cos(b),
    "ratio": lambda a, b: 1e9 / (1 + a + b),
    "root": lambda a, b: np.sqrt(0.5 + a) * b,
}


@pytest.mark.parametrize("size", [60, 300])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_smooth_function_gives_no_warning(name, size):
    X = uq.design(SQUARE, size, rng=0)
    y = FUNCTIONS[name](*X.T)
    model = uq.GLaM(SQUARE).fit(X, y)
    assert model.converged
    assert model.score(X, y) > 0.9999


def test_noise_in_a_part_of_the_runs_is_still_told():
    X = uq.design(SQUARE, 200, rng=0)
    noise = np.where(np.arange(200) % 5 == 0, np.random.default_rng(0).normal(0, 0.2, 200), 0)
    with pytest.warns(uq.UQWarning) as warned:
        uq.GLaM(SQUARE).fit(X, X.sum(axis=1) + noise)
    assert uq.MisfitWarning in [warning.category for warning in warned]
