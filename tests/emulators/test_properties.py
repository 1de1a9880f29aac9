"""What holds for any runs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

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


@pytest.mark.parametrize("kind", [uq.QRGMM, uq.GLaM])
@pytest.mark.parametrize("law", [stats.norm(), stats.lognorm(0.3)], ids=["normal", "lognormal"])
@pytest.mark.parametrize("seed", range(4))
def test_an_exact_polynomial_stays_exact_beyond_the_runs(kind, law, seed):
    X, far = uq.design([law] * 2, 1000, rng=seed), law.ppf([[1e-6, 1 - 1e-6], [1 - 1e-6] * 2])
    model = kind([law] * 2).fit(X, X.sum(axis=1) + seed * X[:, 0] ** 2)
    np.testing.assert_allclose(
        model.predict(far), far.sum(axis=1) + seed * far[:, 0] ** 2, atol=1e-6
    )


@pytest.mark.parametrize(("runs", "function"), [(100, lambda t: np.exp(t / 2)), (1000, np.float32)])
def test_glam_follows_a_function_that_is_all_but_exact(runs, function):
    X, points = (uq.design([stats.norm()] * 2, size, rng=runs // 1000) for size in (runs, 500))
    with holding_warnings():
        model = uq.GLaM([stats.norm()] * 2).fit(X, function(X.sum(axis=1)))
    np.testing.assert_allclose(model.predict(points), function(points.sum(axis=1)), 1e-3, 1e-4)
