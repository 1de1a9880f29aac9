"""Student's law, against scipy's density."""

import numpy as np
import pytest
from scipy import integrate, stats

from uqplugins.emulators.location_scale import student

ERRORS = np.linspace(-6, 6, 13)
STEP = 1e-5
each_freedom = pytest.mark.parametrize("freedom", [2.5, 7.0, 100.0])


@each_freedom
def test_scoring_steps_are_derivatives_over_informations(freedom):
    def log_density(location=0.0, log_scale=0.0):
        return stats.t.logpdf(ERRORS, freedom, location, np.exp(log_scale))

    along_location = (log_density(location=STEP) - log_density(location=-STEP)) / (2 * STEP)
    along_log_scale = (log_density(log_scale=STEP) - log_density(log_scale=-STEP)) / (2 * STEP)
    pairs = [
        (student.robust_weights(ERRORS**2, freedom) * ERRORS, along_location),
        (student.log_scale_derivative(ERRORS**2, freedom), along_log_scale),
        (
            student.location_step(ERRORS, freedom),
            along_location / student.location_information(freedom),
        ),
        (
            student.log_scale_step(ERRORS, freedom),
            along_log_scale / student.log_scale_information(freedom),
        ),
    ]
    for formula, differences in pairs:
        np.testing.assert_allclose(formula, differences, atol=1e-7)


@each_freedom
def test_informations_are_the_variances_of_the_derivatives(freedom):
    def mean(function):
        def integrand(e):
            return function(e) * stats.t.pdf(e, freedom)

        return integrate.tanhsinh(integrand, -np.inf, np.inf).integral

    of_location = mean(lambda e: (student.robust_weights(e**2, freedom) * e) ** 2)
    of_log_scale = mean(lambda e: student.log_scale_derivative(e**2, freedom) ** 2)
    assert of_location == pytest.approx(student.location_information(freedom))
    assert of_log_scale == pytest.approx(student.log_scale_information(freedom))


def test_the_likelihood_is_that_of_scipy():
    shares = np.full(len(ERRORS), 1 / len(ERRORS))
    found = student.mean_log_likelihood(ERRORS**2, shares, student.Student(4.0, squared_scale=9.0))
    assert found == pytest.approx(stats.t.logpdf(ERRORS, 4, scale=3).mean())


@pytest.mark.parametrize("freedom", [2.5, 4.0, 15.0])
def test_repeated_fits_find_the_law_of_its_own_quantiles(freedom):
    shares = np.full(4000, 1 / 4000)
    residuals = stats.t.ppf(np.cumsum(shares) - shares / 2, freedom, scale=3)
    law = student.Student(7.0, squared_scale=1.0)
    for _ in range(4):
        law = student.fit_student(residuals**2, shares, law)
    assert law.freedom == freedom
    assert law.squared_scale == pytest.approx(9, rel=0.01)  # It stops at steps of 0.3%.
