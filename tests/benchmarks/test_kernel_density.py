"""The GLaM paper's peer is as strong as statsmodels' estimator of the same name."""

import numpy as np
import pytest
from statsmodels.nonparametric.kernel_density import KDEMultivariateConditional

from benchmarks.peers.kernel_density import bandwidths, kernel_estimator

RNG = np.random.default_rng(0)
X = RNG.random((70, 2))
Y = np.sin(5 * X[:, 0]) + 2 * X[:, 1] + 0.2 * RNG.normal(size=70)

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def in_statsmodels(widths):
    return KDEMultivariateConditional([Y], list(X.T), "c", "cc", widths)


def test_the_bandwidths_are_those_of_statsmodels():
    np.testing.assert_allclose(bandwidths(X, Y), in_statsmodels("cv_ml").bw, rtol=0.01)


def test_the_quantiles_invert_its_cdf():
    levels = np.array([0.05, 0.5, 0.9])
    point = np.array([[0.3, 0.6]])
    (quantiles,) = kernel_estimator(None, X, Y).quantile(point, levels)
    found = in_statsmodels(bandwidths(X, Y)).cdf(quantiles, np.repeat(point, 3, axis=0))
    np.testing.assert_allclose(found, levels, atol=1e-4)
