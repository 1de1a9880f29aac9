"""The likelihood of a stochastic chaos, against quadrature and differences; and its optimisers."""

import numpy as np
import pytest
from scipy import integrate, stats

from uqplugins.chaos.latent import gauss_rule
from uqplugins.solvers.stochastic_chaos.bayesian_search import next_trial
from uqplugins.solvers.stochastic_chaos.likelihood import ChaosLikelihood
from uqplugins.solvers.stochastic_chaos.newton import Prior, climb

PARAMETERS = np.array([0.2, 0.5, 0.9, -0.4, 0.3, np.log(0.6)])


def likelihood_of(runs, latent="uniform"):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, runs)
    columns = np.array([x**0, x, x**0, x, x**0])
    orders = np.array([0, 0, 1, 1, 2])
    rule = gauss_rule(latent, 200, 2)
    return ChaosLikelihood(rng.normal(size=runs), rng.uniform(0.5, 2, runs), columns, orders, rule)


@pytest.mark.parametrize(
    ("latent", "law", "polynomials"),
    [
        ("uniform", stats.uniform(-1, 2), lambda z: (3**0.5 * z, 5**0.5 * (3 * z**2 - 1) / 2)),
        ("normal", stats.norm(), lambda z: (z, (z**2 - 1) / 2**0.5)),
    ],
)
def test_the_likelihood_is_the_integral_over_the_latent_variable(latent, law, polynomials):
    likelihood = likelihood_of(5, latent)
    x = likelihood.columns[1][:, None]
    z = np.linspace(*law.ppf([1e-15, 1 - 1e-15]), 4001)
    first, second = polynomials(z)
    means = 0.2 + 0.5 * x + (0.9 - 0.4 * x) * first + 0.3 * second
    joint = stats.norm.pdf(likelihood.y[:, None], means, 0.6) * law.pdf(z)
    expected = likelihood.weights @ np.log(integrate.simpson(joint, x=z))
    assert likelihood.value(PARAMETERS) == pytest.approx(expected, rel=1e-8)


def test_its_derivatives_are_those_of_its_value():
    likelihood = likelihood_of(1500)  # More runs than are taken at once.
    found = likelihood.derivatives(PARAMETERS)
    steps = 1e-5 * np.eye(len(PARAMETERS))
    ahead = [likelihood.derivatives(PARAMETERS + step) for step in steps]
    behind = [likelihood.derivatives(PARAMETERS - step) for step in steps]
    slopes = [(a.value - b.value) / 2e-5 for a, b in zip(ahead, behind, strict=True)]
    curvatures = [(b.gradient - a.gradient) / 2e-5 for a, b in zip(ahead, behind, strict=True)]
    np.testing.assert_allclose(found.gradient, slopes, rtol=1e-6)
    np.testing.assert_allclose(found.information, curvatures, rtol=1e-6, atol=1e-5)
    np.testing.assert_allclose(likelihood.value_and_gradient(PARAMETERS)[1], found.gradient[:-1])


def test_without_a_latent_variable_the_mode_is_that_of_least_squares():
    x = np.linspace(-1, 1, 50)
    y = 3 * x + np.sin(40 * x)
    columns = np.array([x**0, x])
    likelihood = ChaosLikelihood(y, x**0, columns, np.array([0, 0]), gauss_rule("normal", 0, 0))
    prior = Prior(np.zeros(2), np.zeros(2), least_sigma=0.0, barrier=0.0, power=2.0)
    mode = climb(likelihood, prior, np.zeros(3), steps=50, tolerance=1e-12)
    coefficients, squares, *_ = np.linalg.lstsq(columns.T, y)
    assert mode.converged
    np.testing.assert_allclose(
        mode.parameters, np.r_[coefficients, np.log(squares / 48) / 2], 0, 1e-5
    )
    assert not climb(likelihood, prior, np.zeros(3), steps=1, tolerance=1e-12).converged


def test_the_bayesian_search_closes_in_on_a_peak():
    tried = np.linspace(-2, 0, 4)
    for _ in range(10):
        trial = next_trial(tried, -50 * np.log(np.cosh(2 * (tried + 0.93))), least_gain=0.01)
        tried = tried if trial is None else np.append(tried, trial)
    assert np.abs(tried + 0.93).min() < 0.02
