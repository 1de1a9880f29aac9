import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from tests.studies.simulators import PLANE_INPUTS, plane_runs


@pytest.fixture(scope="session")
def plane():
    """Runs of y = 2 a + b + noise of deviation 0.5, for standard normal inputs."""
    return PLANE_INPUTS, *plane_runs(2000, design_rng=0, noise_rng=1)


@pytest.fixture(scope="session", params=[uq.QRGMM, uq.GLaM])
def model(request, plane):
    return request.param(plane[0]).fit(*plane[1:])


@pytest.fixture(scope="session")
def noiseless(plane):
    """An emulator that is exactly y = 2 a + b, so that any error is the study's own."""
    return uq.QRGMM(plane[0]).fit(plane[1], plane[1] @ [2, 1])


@pytest.fixture(scope="session")
def decades():
    """An emulator of a lognormal output whose logarithm has the deviation 8."""
    X = uq.design([stats.norm()], 300, rng=0)
    y = np.exp(8 * X[:, 0] + np.random.default_rng(1).normal(0, 0.1, 300))
    return uq.QRGMM([stats.norm()]).fit(X, y)
