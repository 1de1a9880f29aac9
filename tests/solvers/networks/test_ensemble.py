import numpy as np
import pytest

from uqplugins.solvers.networks.ensemble import KNOTS, Ensemble, new_ensemble


def test_networks_with_zero_heads_give_the_standard_normal_law():
    rng = np.random.default_rng(0)
    start = new_ensemble(inputs=2, hidden=(4,), members=3, rng=rng)
    zeroed = Ensemble(tuple(np.zeros_like(array) for array in start.parameters))
    quantiles = zeroed.forward(rng.normal(size=(5, 2))).quantiles
    np.testing.assert_allclose(quantiles, np.broadcast_to(KNOTS, (3, 5, len(KNOTS))), atol=1e-14)


def test_backpropagation_matches_differences():
    rng = np.random.default_rng(0)
    ensemble = new_ensemble(inputs=2, hidden=(4, 3), members=2, rng=rng)
    features = rng.normal(size=(2, 5, 2))
    weights = rng.normal(size=(2, 5, len(KNOTS)))
    gradients = ensemble.backward(ensemble.forward(features), weights)
    arrays = [*ensemble.parameters, features]

    def total_after(index, shift):
        moved = list(arrays)
        moved[index] = arrays[index] + shift
        *parameters, points = moved
        return np.sum(weights * Ensemble(tuple(parameters)).forward(points).quantiles)

    for index, gradient in enumerate([*gradients.parameters, gradients.features]):
        shift = 1e-6 * rng.normal(size=gradient.shape)
        difference = (total_after(index, shift) - total_after(index, -shift)) / 2
        assert np.sum(gradient * shift) == pytest.approx(difference, rel=1e-6)
