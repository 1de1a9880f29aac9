import numpy as np
import pytest

import uqplugins as uq


@pytest.fixture(scope="session")
def exactly():
    """Fit a polynomial without noise, so that any error is the study's own."""

    def fit(function, inputs, degree=1, runs=200, with_law=True):
        X = uq.design(inputs, runs, rng=0)
        y = function(X) if callable(function) else X @ np.asarray(function)
        return uq.GLaM(inputs if with_law else None, degree=degree).fit(X, y)

    return fit
