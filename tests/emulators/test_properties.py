"""What holds for any runs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uqplugins as uq
from uqplugins.errors import holding_warnings

LEVELS = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])


@pytest.mark.parametrize("kind", [uq.QRGMM, uq.GLaM])
@settings(max_examples=10)
@given(
    seed=st.integers(0, 10**6),
    runs=st.integers(12, 300),
    inputs=st.integers(1, 4),
    power=st.integers(-30, 30),
)
def test_units_order_inversion_and_saving(tmp_path_factory, kind, seed, runs, inputs, power):
    rng = np.random.default_rng(seed)
    X = rng.random((runs, inputs))
    y = np.sin(3 * X).sum(axis=1) + (0.2 + X[:, 0]) * rng.gamma(1 + 9 * rng.random(), size=runs)
    order, unit = rng.permutation(runs), 2.0**power
    with holding_warnings():
        model, twin = kind().fit(X, y), kind().fit(X[order] / unit, y[order] * unit)
    quantiles = model.quantile(X, LEVELS)
    np.testing.assert_allclose(twin.quantile(X / unit, LEVELS) / unit, quantiles, 1e-4, 1e-4)
    assert np.all(np.diff(quantiles) >= 0)
    np.testing.assert_allclose(
        model.distribution(X).cdf(quantiles.T).T, LEVELS + 0 * quantiles, atol=1e-6
    )
    model.save(path := tmp_path_factory.mktemp("models") / "model.uq")
    np.testing.assert_allclose(uq.load(path).quantile(X, LEVELS), quantiles, 1e-12)


def test_an_even_count_at_the_median_gives_a_median():
    median = uq.quantile_process(np.ones((4, 1)), [1.0, 2.0, 5.0, 9.0], [0.5]).item()
    assert 2 <= median <= 5
