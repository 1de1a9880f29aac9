"""Sobol' indices, against closed forms and tabled values."""

import numpy as np
import openturns as ot
import pytest

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from uqplugins.problems import sine_lognormal
from uqplugins.studies.sensitivity.decomposition import split_expansion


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


def test_an_interaction_counts_in_the_total_indices_alone():
    terms = np.array([[0, 0], [1, 0], [0, 2], [1, 1]])
    found = split_expansion(terms, coefficients=np.array([7.0, 1.0, -2.0, 3.0]))
    assert found.variance == 1 + 4 + 9
    np.testing.assert_allclose(found.first, np.array([1, 4]) / 14)
    np.testing.assert_allclose(found.total, np.array([1 + 9, 4 + 9]) / 14)


def test_intervals_are_not_loose_and_are_plotted(model):
    found = uq.sobol_indices(model, "output", 0.99, rng=0, refits=40)
    low, high = np.c_[found.first_interval, found.noise_interval]
    shares = np.r_[found.first, found.noise]
    assert np.all((low < shares) & (shares < high) & (high < low + 0.06))
    assert [label.get_text() for label in found.plot().get_xticklabels()] == ["a", "b", "noise"]


def test_dependent_inputs_are_refused(model):
    with pytest.raises(ValueError, match="dependent"):
        uq.sobol_indices(model, inputs=ot.Normal([0, 0], ot.CovarianceMatrix([[1, 0.5], [0.5, 1]])))


def test_from_both_adapters(model):
    first = otuq.EmulatorResult(model).computeSobolIndices(confidence=None).first
    second = cpuq.Emulator(model).sobol_indices(confidence=None, seed=0).first
    np.testing.assert_allclose([first, second], [[0.8, 0.2]] * 2, atol=0.015)
