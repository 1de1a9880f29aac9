"""The mixture's parts, against differences, quadrature and scipy's laws."""

import numpy as np
import pytest
from scipy import stats

from uqplugins.emulators.mixture.likelihood import log_likelihoods, scores_of
from uqplugins.emulators.mixture.observations import Latent
from uqplugins.emulators.mixture.regimes import ExpertLaws, mixed
from uqplugins.emulators.mixture.shape import NORMAL, Shape
from uqplugins.laws.warps import Warp

SHAPES = [NORMAL, Shape(0.8, 0.0), Shape(-0.4, 0.4)]
VALUES = np.array([-1.3, 0.2, 2.0, 0.0, 1.0, 9.0])
# The last three runs are censored: from below, to a cell, and far out from above.
LATENT = Latent(
    VALUES, np.zeros(6), np.arange(3, 6), np.array([-np.inf, 0.5, 9.0]), np.array([0, 1.5, np.inf])
)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_noise_is_standardised_and_has_its_stated_information(shape):
    r = np.linspace(-60, 60, 120_001)
    noise = shape.at(r)
    density = np.exp(noise.log_density)
    moments = [np.trapezoid(density * f, r) for f in (1, r, r**2, noise.influence**2)]
    np.testing.assert_allclose(moments, [1, 0, 1, shape.information.location], atol=0.01)
    np.testing.assert_allclose(shape.to_score(shape.from_score(VALUES)), VALUES, atol=1e-12)


def test_a_normal_experts_likelihood_is_scipys():
    law = stats.norm(0.3, 0.7)
    cells = [law.logcdf(0), np.log(law.cdf(1.5) - law.cdf(0.5)), law.logsf(9)]
    found = log_likelihoods(LATENT, np.full(6, 0.3), np.full(6, np.log(0.7)), NORMAL)
    np.testing.assert_allclose(found, np.r_[law.logpdf(VALUES[:3]), cells])


@pytest.mark.parametrize("shape", SHAPES)
def test_the_scores_are_the_likelihoods_derivatives(shape):
    def logs(location, log_scale):
        return log_likelihoods(LATENT, np.full(6, location), np.full(6, log_scale), shape)

    step = 1e-6
    scores = scores_of(LATENT, np.full(6, 0.3), np.zeros(6), shape)
    along_location = (logs(0.3 + step, 0) - logs(0.3 - step, 0)) / (2 * step)
    along_scale = (logs(0.3, step) - logs(0.3, -step)) / (2 * step)
    np.testing.assert_allclose(scores.location, along_location, rtol=1e-5, atol=1e-8)
    np.testing.assert_allclose(scores.log_scale, along_scale, rtol=1e-5, atol=1e-8)


def test_the_law_resolves_a_narrow_mode_a_gap_and_an_atom():
    modes = [stats.norm(0, 1), stats.norm(30, 0.01)]
    experts = [ExpertLaws(Warp(m.mean(), m.std()), np.zeros(1), np.ones(1), NORMAL) for m in modes]
    law = mixed(experts, [np.array([0.5])], np.array([[0.6], [0.3], [0.1]]))[0]
    y = np.array([-6, -1, 0.49, 0.5, 15, 29.99, 30.02])
    cdf = 0.6 * modes[0].cdf(y) + 0.3 * modes[1].cdf(y) + 0.1 * (y >= 0.5)
    np.testing.assert_allclose(law.cdf(y), cdf, rtol=1e-3)
    assert law.pmf(0.5) == pytest.approx(0.1)
    assert law.mean() == pytest.approx(9.05, rel=1e-4)


def test_a_rough_law_has_about_the_same_quantiles_and_mean():
    modes = [Warp(0.0, 1.0, bend=0.5), Warp(9.0, 0.3)]
    experts = [ExpertLaws(warp, np.zeros(1), np.ones(1), NORMAL) for warp in modes]
    parts = (experts, [np.array([-3.0])], np.array([[0.3], [0.3], [0.4]]))
    exact, rough = mixed(*parts)[0], mixed(*parts, is_rough=True)[0]
    scores = np.linspace(-3, 3, 13)
    assert len(rough.knots) < len(exact.knots) / 6
    np.testing.assert_allclose(rough.from_score(scores), exact.from_score(scores), atol=0.15)
    assert rough.mean() == pytest.approx(exact.mean(), abs=0.05 * exact.std())
