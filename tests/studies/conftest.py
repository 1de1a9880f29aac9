import numpy as np
import pytest
from scipy import stats

import uqplugins as uq


@pytest.fixture(scope="session")
def plane():
    """Runs of y = 2 a + b + noise of deviation 0.5, for standard normal inputs."""
    inputs = {"a": stats.norm(), "b": stats.norm()}
    X = uq.design(inputs, 2000, rng=0)
    return inputs, X, X @ [2, 1] + 0.5 * np.random.default_rng(1).normal(size=2000)


@pytest.fixture(scope="session", params=[uq.QRGMM, uq.GLaM])
def model(request, plane):
    return request.param(plane[0]).fit(*plane[1:])


@pytest.fixture(scope="session")
def noiseless(plane):
    """An emulator that is exactly y = 2 a + b, so that any error is the study's own."""
    return uq.QRGMM(plane[0]).fit(plane[1], plane[1] @ [2, 1])
