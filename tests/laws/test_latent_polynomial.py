"""Polynomials of a latent variable, plus noise, whose laws have closed forms."""

import numpy as np
from scipy import stats

from uqplugins.chaos.latent import gauss_rule, resolving_level
from uqplugins.laws.latent_polynomial import LatentPolynomialLaw


def law_of(latent, amplitudes, sigma):
    level = resolving_level(latent, np.array([amplitudes]), sigma)
    rule = gauss_rule(latent, level, len(amplitudes) - 1)
    return LatentPolynomialLaw(np.array(amplitudes), sigma, rule)


def test_a_line_in_a_normal_variable_is_normal_far_into_its_tails():
    law = law_of("normal", [1.0, 4.0], sigma=3.0)
    scores = np.linspace(-6, 6, 25)
    np.testing.assert_allclose(law.from_score(scores), 1 + 5 * scores, atol=1e-4)
    np.testing.assert_allclose(law.entropy(), stats.norm(1, 5).entropy(), atol=1e-6)


def test_a_line_in_a_uniform_variable_is_a_blurred_box_without_ripples():
    law = law_of("uniform", [0.0, 3**-0.5], sigma=0.02)
    y = np.linspace(-1.1, 1.1, 401)
    expected = (stats.norm.cdf(y, -1, 0.02) - stats.norm.cdf(y, 1, 0.02)) / 2
    np.testing.assert_allclose(law.pdf(y), expected, atol=1e-4)


def test_a_square_is_chi_square_although_it_is_not_monotone():
    law = law_of("normal", [1.0, 0.0, 2**0.5], sigma=0.1)  # Z² = 1 + √2 P_2(Z).
    levels = [0.6, 0.8, 0.9]
    np.testing.assert_allclose(law.ppf(levels), stats.chi2(1).ppf(levels), atol=0.02)
