"""The published recipe, and users' regressors."""

import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import QuantileRegressor
from statsmodels.regression.quantile_regression import QuantReg

import uqplugins as uq
from benchmarks.accuracy_measure import training_runs
from tests.emulators.qrgmm.square import fit_square
from uqplugins.problems import laplace_wave, normal_linear


@pytest.mark.parametrize("rearrange", [True, False])
def test_the_published_recipe_is_algorithm_1(rearrange):
    X, y = training_runs("normal_linear", 100, 0)
    model = uq.QRGMM(normal_linear.inputs, recipe="published", degree=1, rearrange=rearrange).fit(
        X, y
    )
    grid, levels = np.arange(1, 10) / 10, np.linspace(0.01, 0.99, 50)
    solvers = [QuantileRegressor(quantile=level, alpha=0).fit(X, y) for level in grid]
    curves = np.column_stack([solver.predict(X) for solver in solvers])
    assert np.any(np.diff(curves) < -1e-3)
    expected = [np.interp(levels, grid, np.sort(row) if rearrange else row) for row in curves]
    np.testing.assert_allclose(model.quantile(X, levels), expected, atol=1e-7)


@pytest.mark.parametrize("m", [100, 300])
def test_flat_tails_lose_the_variance_that_they_cut_off(m):
    spreads = []
    for seed in range(8):
        model = uq.QRGMM(laplace_wave.inputs, recipe="published", degree=3, m=m)
        X, y = training_runs("laplace_wave", 10_000, seed)
        spreads.append(model.fit(X, y).sample(X, 10, rng=seed).std())
    kept = 1 - (2 / m) * (np.log(m / 2) + 1)  # Of a Laplace law's variance; Table 1 has 10.40.
    assert np.mean(spreads) == pytest.approx(10.92 * np.sqrt(kept), abs=0.15)


@pytest.mark.parametrize(
    "regressor", [QuantReg, lambda level: QuantileRegressor(quantile=level, alpha=0)]
)
def test_linear_regressors_agree_with_the_engine_in_tiny_units(regressor, tmp_path):
    X, y = training_runs("normal_linear", 203, 0)
    y, levels = y * (1e-7 if regressor is QuantReg else 1), [0.2, 0.5, 0.8]
    exact = uq.QRGMM(recipe="published", degree=1, m=5).fit(X, y)
    uq.QRGMM(degree=1, m=5, regressor=regressor).fit(X, y).save(tmp_path / "model")
    plugged = uq.load(tmp_path / "model")
    np.testing.assert_allclose(
        plugged.quantile(X, levels), exact.quantile(X, levels), atol=0.01 * y.std()
    )
    assert np.all(plugged.distribution(X[0]).sf(exact.quantile(X[0], 0.999)) > 0)


def test_a_nonlinear_regressor_is_used_as_it_is(tmp_path):
    def boosting(level):
        return GradientBoostingRegressor(loss="quantile", alpha=level, max_depth=1, random_state=0)

    model = fit_square(
        lambda x, rng: 5 * (x > 0.5) + rng.normal(size=len(x)),
        400,
        degree=1,
        m=4,
        regressor=boosting,
    )
    np.testing.assert_allclose(model.quantile([[0.4, 0.5], [0.6, 0.5]], 0.5), [0, 5], atol=0.6)
    with pytest.raises(ValueError, match="Use pickle"):
        model.save(tmp_path / "model")
