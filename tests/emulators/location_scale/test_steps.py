"""The first stage's steps, against the matrix formulas of docs/methods/location-scale.md."""

import numpy as np
import pytest
from scipy import stats

from uqplugins.data.checking import check_runs
from uqplugins.emulators.core.basis_choice import BasisRequest, term_space
from uqplugins.emulators.location_scale.box_cox import box_cox_warp
from uqplugins.emulators.location_scale.forms import rewarped, simplified, with_linear_link
from uqplugins.emulators.location_scale.refit import LocationAndScale, Scoring
from uqplugins.emulators.location_scale.state import Outputs, Spaces, starting_fit
from uqplugins.emulators.location_scale.steps import converge, update_location
from uqplugins.laws.warps import standardising

RUNS = 60
X = np.linspace(0, 1, RUNS)[:, None]
NOISE = np.random.default_rng(0).standard_t(4, RUNS)
Y = 3 * X[:, 0] ** 2 + (0.2 + X[:, 0]) * NOISE


def space_of(degree):
    return term_space(BasisRequest(degree), check_runs(X, Y, None), None, [])


def outputs_of(y):
    return Outputs(y, np.ones(RUNS), span=np.array([y.min(), y.max()]))


@pytest.fixture
def fit():
    spaces = Spaces(location=space_of(3), scale=space_of(1))
    return converge(starting_fit(spaces, outputs_of(Y), standardising(Y)), rounds=5)


def test_the_location_and_its_leverages_follow_the_hat_matrix(fit):
    nu = fit.freedom
    robust_weights = (nu + 1) / (nu + fit.studentised() ** 2)
    P = np.diag((nu + 1) / (nu + 3) * robust_weights / fit.scales() ** 2)
    updated = update_location(fit)
    A = updated.location.columns.T
    prior_precision = np.diag(np.exp(-updated.location.log_variance))
    hat = A @ np.linalg.solve(A.T @ P @ A + prior_precision, A.T @ P)
    np.testing.assert_allclose(updated.locations(), hat @ fit.latent, atol=1e-10)
    np.testing.assert_allclose(updated.inflation, 1 / (1 - np.diag(hat)))


@pytest.mark.parametrize("strength", [0.0, 2.0, -2.0])
def test_the_evidence_is_the_density_of_the_outputs_less_the_costs(fit, strength):
    fit = rewarped(fit, strength)
    step = 1e-7
    slopes = (fit.warp.to_latent(Y + step) - fit.warp.to_latent(Y - step)) / (2 * step)
    densities = stats.t.pdf(fit.latent, fit.freedom, fit.locations(), fit.scales()) * slopes
    costs = fit.location.posterior.occam_penalty + fit.scale.posterior.occam_penalty
    assert fit.evidence == pytest.approx(np.log(densities * fit.warp.spread).sum() - costs)


def test_trying_other_forms_leaves_a_fit_as_it_was(fit):
    location = fit.location.fitted()
    predictor = fit.scale.fitted()
    simplified(with_linear_link(rewarped(fit, 1.0)))
    converge(fit, rounds=2)
    assert np.array_equal(fit.location.fitted(), location)
    assert np.array_equal(fit.scale.fitted(), predictor)


def test_scoring_steps_under_flat_priors_end_at_the_maximum_likelihood(fit):
    constant = space_of(0)
    fit = converge(starting_fit(Spaces(constant, constant), fit.outputs, fit.warp), rounds=3)
    flat = np.array([20.0])
    scoring = Scoring(freedom=4.0, log_variances=(flat, flat))
    fitted = LocationAndScale(fit.location.expansion(), fit.scale_function())
    for _ in range(30):
        fitted = scoring.step(fitted, X, fit.latent, np.ones(RUNS))
    _, location, scale = stats.t.fit(fit.latent, fdf=4)
    # scipy's simplex search stops within 1e-4.
    np.testing.assert_allclose(fitted.location(X), location, atol=2e-4)
    np.testing.assert_allclose(fitted.scale(X), scale, atol=2e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_box_and_cox_find_the_bound_of_an_exponential(sign):
    y = 5 + sign * np.exp(3 * X[:, 0] + 1e-4 * NOISE)
    warp = box_cox_warp(space_of(1), outputs_of(y)).warp
    assert warp.centre - warp.spread / warp.bend == pytest.approx(5, abs=0.01)
