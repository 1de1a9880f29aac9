"""Sobol' indices, against closed forms and tabled values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from uqplugins.emulators.core.emulator import with_chain
from uqplugins.problems import sine_lognormal
from uqplugins.studies.sensitivity import estimators


@pytest.fixture(scope="module")
def sine():
    X = uq.design(sine_lognormal.inputs, 4000, rng=0)
    return uq.GLaM(sine_lognormal.inputs).fit(X, sine_lognormal(X, rng=1))


@pytest.mark.parametrize(
    ("of", "first", "total", "tolerance"),
    [
        ("mean", [0.2940, 0.6951, 0.0083], [0.2966, 0.6951, 0.0109], 0.03),
        ("variance", [0.4868, 0, 0.2474], [0.7526, 0, 0.5132], 0.1),
        ("entropy", [0.7786, 0, 0.2214], [0.7786, 0, 0.2214], 0.04),
        (("quantile", 0.95), [0.5725, 0.2563, 0.1304], [0.6133, 0.2563, 0.1712], 0.04),
        ("output", [0.1715, 0.4054, 0.0048], [np.nan] * 3, 0.04),
    ],
)
def test_tabled_indices(sine, of, first, total, tolerance):
    found = uq.sobol_indices(sine, of, confidence=None, rng=0)
    np.testing.assert_allclose([found.first, found.total], [first, total], atol=tolerance)


@pytest.mark.parametrize("of", ["mean", ("superquantile", 0.9), lambda law: law.ppf(0.3)])
def test_a_plane(model, of):
    found = uq.sobol_indices(model, of, confidence=None, rng=0)
    np.testing.assert_allclose([found.first, found.total], [[0.8, 0.2]] * 2, atol=0.015)


def test_an_expansion_is_read_from_its_coefficients(noiseless):
    found = uq.sobol_indices(noiseless, confidence=None)
    assert "coefficients" in found.method
    np.testing.assert_allclose(found.total, [0.8, 0.2], atol=1e-7)
    exceedance = uq.sobol_indices(noiseless, ("exceedance", 0), confidence=None, rng=0)
    np.testing.assert_allclose(exceedance.first, 2 * np.arcsin([0.8, 0.2]) / np.pi, atol=0.01)


def test_intervals_are_not_loose_and_are_plotted(model):
    found = uq.sobol_indices(model, "output", 0.99, rng=0, refits=40)
    low, high = np.c_[found.first_interval, found.noise_interval]
    shares = np.r_[found.first, found.noise]
    assert np.all((low < shares) & (shares < high) & (high < low + 0.06))
    assert [label.get_text() for label in found.plot().get_xticklabels()] == ["a", "b", "noise"]


def test_from_both_adapters(model):
    first = otuq.EmulatorResult(model).computeSobolIndices(confidence=None).first
    second = cpuq.Emulator(model).sobol_indices(confidence=None, seed=0).first
    np.testing.assert_allclose([first, second], [[0.8, 0.2]] * 2, atol=0.015)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rare_exceedance_and_a_nearly_sure_one(noiseless, sign):
    # For y = 2 a + b, P(y > t | a) = Φ(2 a - t), and P(y > t | b) = Φ((b - t) / 2).
    threshold = 10.0
    z = np.linspace(-12, 12, 4801)
    given = stats.norm.cdf([2 * z - threshold, (z - threshold) / 2])
    chance = stats.norm.sf(threshold / 5**0.5)
    first = (np.trapezoid(given**2 * stats.norm.pdf(z), z) - chance**2) / (chance - chance**2)
    found = uq.sobol_indices(noiseless, ("exceedance", sign * threshold), confidence=None, rng=0)
    np.testing.assert_allclose(found.first, first, atol=0.02)
    np.testing.assert_allclose(found.total, 1 - first[::-1], atol=0.02)


def test_heavy_tails_bring_a_warning(noiseless):
    def heavy(laws):
        return np.exp(1.5 * laws.ppf(0.5))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(estimators, "_MOST_EVALUATIONS", 2**16)
        with pytest.warns(uq.ConvergenceWarning, match="A few inputs decide this variance"):
            uq.sobol_indices(noiseless, heavy, confidence=None, rng=0)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-9, 0), (1, 1e9)])
def test_only_a_constant_has_no_sensitivity_in_any_units(plane, unit, offset):
    inputs, X, y = plane
    model = uq.QRGMM(inputs, degree=1).fit(X[:200], offset + unit * y[:200])
    even = replace(model.fitted_model.marginal(0), scale=without_trend(model))
    model = with_chain(model, replace(model.fitted_model.chain, links=(even,)))
    for of in ("variance", "std", "entropy"):
        assert not uq.sobol_indices(model, of, confidence=None, size=256, rng=0).total.any()
    first = uq.sobol_indices(model, 0.9, confidence=None, size=256, rng=0).first
    np.testing.assert_allclose(first, [0.8, 0.2], atol=0.05)


def without_trend(model):
    scale = model.fitted_model.marginal(0).scale
    flat = replace(scale.expansion, coefficients=0 * scale.expansion.coefficients)
    return replace(scale, expansion=flat)


@pytest.mark.parametrize("offset", [0, 1e6])
def test_the_least_width_of_a_law_without_noise_has_no_sensitivity(plane, offset):
    inputs, X, _ = plane
    model = uq.GLaM(inputs).fit(X[:80], offset + X[:80] @ [2, 1])

    def total_of(function):
        return uq.sobol_indices(model, function, confidence=None, size=256, rng=0).total

    assert not total_of(lambda law: law.ppf(0.9) - law.ppf(0.1)).any()
    np.testing.assert_allclose(total_of(lambda law: law.ppf(0.9)), [0.8, 0.2], atol=0.03)
