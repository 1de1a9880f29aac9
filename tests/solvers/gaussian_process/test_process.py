"""The Gaussian process, against scikit-learn's with the same kernel, and against brute force."""

import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Matern, WhiteKernel

from uqplugins.solvers.gaussian_process.censoring import condition_on_bounds
from uqplugins.solvers.gaussian_process.kernel import SMOOTHNESS, Kernel
from uqplugins.solvers.gaussian_process.process import GaussianProcess

RNG = np.random.default_rng(0)
X = RNG.normal(size=(25, 3))
Y = np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2]
NEW = RNG.normal(size=(7, 3))
LENGTHS = [0.8, 1.5, 2.5]
LINEAR = 0.6
QUADRATIC = 0.2
NUGGET = 1e-3
PARAMETERS = np.log([*LENGTHS, LINEAR, QUADRATIC, NUGGET])

every_smoothness = pytest.mark.parametrize("smoothness", SMOOTHNESS)


def ours(smoothness, y=Y, **options):
    return GaussianProcess(Kernel(smoothness, PARAMETERS), X, y, **options)


def reference(smoothness, variance):
    """Return scikit-learn's regressor; its parameters are the log variance, and then ours."""
    one = ConstantKernel(1.0, "fixed")
    product = DotProduct(0.0, "fixed")
    kernel = ConstantKernel(variance) * (
        Matern(LENGTHS, nu=smoothness)
        + one
        + ConstantKernel(LINEAR) * (one + product)
        + ConstantKernel(QUADRATIC) * (one + product**2)
        + WhiteKernel(NUGGET)
    )
    return GaussianProcessRegressor(kernel, alpha=0.0, optimizer=None)


@every_smoothness
def test_mean_and_covariance(smoothness):
    process = ours(smoothness)
    fitted = reference(smoothness, process.variance).fit(X, Y)
    mean, covariance = fitted.predict(NEW, return_cov=True)
    np.testing.assert_allclose(process.mean(NEW), mean, atol=1e-9)
    np.testing.assert_allclose(process.covariance(NEW), covariance, atol=1e-9)
    np.testing.assert_allclose(process.std(NEW) ** 2, np.diag(covariance), atol=1e-9)


@every_smoothness
def test_log_likelihood_and_its_gradient(smoothness):
    process = ours(smoothness)
    fitted = reference(smoothness, process.variance).fit(X, Y)
    value, gradient = fitted.log_marginal_likelihood(fitted.kernel_.theta, eval_gradient=True)
    constant = -len(Y) / 2 * (1 + np.log(2 * np.pi))
    assert process.log_evidence + constant == pytest.approx(value, abs=1e-8)
    # The slope in the variance is zero, since the process takes the most likely one.
    np.testing.assert_allclose(np.r_[0.0, process.evidence_gradient()], gradient, atol=1e-8)


@every_smoothness
def test_leave_one_out(smoothness):
    process = ours(smoothness)
    left_out = process.leave_one_out()
    for i in range(len(Y)):
        others = np.arange(len(Y)) != i
        fitted = reference(smoothness, process.variance).fit(X[others], Y[others])
        mean, std = fitted.predict(X[[i]], return_std=True)
        assert left_out.errors[i] == pytest.approx(Y[i] - mean.item(), abs=1e-9)
        assert left_out.stds[i] == pytest.approx(std.item(), abs=1e-9)


def test_the_offset_is_the_most_likely_one():
    rows = X[:, 0] > 0
    lowered = np.where(rows, Y - 2, Y)
    best = optimize.minimize_scalar(
        lambda offset: -ours(2.5, np.where(rows, lowered + offset, lowered)).log_evidence
    )
    assert ours(2.5, lowered, offset_rows=rows).offset == pytest.approx(best.x, rel=1e-6)


def test_one_censored_value_gets_the_mean_of_a_truncated_normal():
    process = ours(2.5)
    point = NEW[:1]
    mean = process.mean(point).item()
    std = process.std(point).item()
    truncated = stats.truncnorm(0.5, 1.5, loc=mean, scale=std)
    censored = condition_on_bounds(process, point, mean + 0.5 * std, mean + 1.5 * std)
    # The bounds are on the value with its white noise, which the process's mean does not follow.
    smooth_share = 1 - process.variance * process.nugget / std**2
    expected = mean + smooth_share * (truncated.mean() - mean)
    # The quadrature has steps of 1/120 of the interval.
    assert censored.mean(point).item() == pytest.approx(expected, abs=std / 120)


def test_a_covariance_that_no_jitter_mends_is_refused():
    with pytest.raises(np.linalg.LinAlgError, match="indefinite"):
        GaussianProcess(Kernel(2.5, PARAMETERS), X, Y, noise=-1.0)
