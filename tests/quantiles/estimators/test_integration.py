"""The integrals behind the active estimator, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from uqplugins.quantiles.estimators.active.defensive_sample import defensive_sample
from uqplugins.quantiles.estimators.active.integration import PathTable
from uqplugins.quantiles.estimators.active.paths import lines, rays


def test_paths_integrate_a_sphere_and_narrow_ridges():
    rng = np.random.default_rng(0)
    paths = rays(3, 64, rng)
    sphere = PathTable(lambda z: np.sum(z**2, axis=1), paths, paths.grid(1e-3, 16))
    assert sphere.contour(0.999, 4).value == pytest.approx(stats.chi2.ppf(0.999, 3), rel=1e-6)
    paths = lines(np.ones(1), 8, rng)
    ridges = PathTable(lambda z: np.sin(4 * z[:, 0]), paths, paths.grid(0.02, 40))
    assert ridges.contour(0.98, 5).value == pytest.approx(np.sin(0.48 * np.pi), abs=1e-4)


def test_the_contour_of_a_plane_has_its_quantile_density_and_steps():
    gradient = np.array([3.0, 4.0])
    paths = lines(gradient, 64, np.random.default_rng(0))
    contour = PathTable(lambda z: z @ gradient, paths, paths.grid(0.05, 28)).contour(0.95, 1)
    output = stats.norm(0, 5)
    assert contour.value == pytest.approx(output.ppf(0.95), rel=1e-7)
    assert contour.densities.sum() == pytest.approx(output.pdf(contour.value), rel=1e-7)
    np.testing.assert_allclose(contour.points @ gradient, contour.value)
    np.testing.assert_allclose(contour.steps @ gradient, 1)


def test_the_defensive_weights_are_the_ratio_of_the_law_to_the_mixture():
    points, weights = defensive_sample(64, 3, width=2.0, rng=np.random.default_rng(0))
    standard = stats.norm.pdf(points).prod(axis=1)
    wide = stats.norm.pdf(points, scale=2.0).prod(axis=1)
    ratios = standard / (standard + wide)
    np.testing.assert_allclose(weights, ratios / ratios.sum())


def test_the_defensive_sample_stands_for_the_law_along_every_input():
    sample = defensive_sample(2048, 6, width=2.0, rng=np.random.default_rng(0))
    upper_tails = sample.weights @ (sample.points > stats.norm.ppf(0.95))
    lower_tails = sample.weights @ (sample.points < stats.norm.ppf(0.05))
    # Three standard errors of as many plain draws are 0.014.
    np.testing.assert_allclose([upper_tails, lower_tails], 0.05, atol=0.014)
    np.testing.assert_allclose(sample.standard_half.mean(axis=0), 0, atol=3 / np.sqrt(1024))
