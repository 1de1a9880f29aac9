import numpy as np
import pytest

from uqplugins.solvers.whitening import whiten


@pytest.mark.parametrize(("redundant", "kept"), [(False, [0, 1, 2, 3]), (True, [0, 1, 3])])
def test_whitened_columns_are_orthogonal_with_a_mean_square_of_one(redundant, kept):
    matrix = np.random.default_rng(0).normal(size=(100, 4)) * [1e-6, 1.0, 1e3, 1e6]
    if redundant:
        matrix[:, 2] = 1e6 * matrix[:, 0] - matrix[:, 1]
    whitening = whiten(matrix)
    white = matrix @ whitening.transform
    assert whitening.kept.tolist() == kept
    np.testing.assert_allclose(white.T @ white / 100, np.eye(len(kept)), atol=1e-12)
