"""The default recipe, and the options that both recipes share."""

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from benchmarks.accuracy_measure import design_error, sir_file_errors
from tests.emulators.qrgmm.square import SQUARE, fit_square


def default(inputs, X, y):
    return uq.QRGMM(inputs).fit(X, y)


@pytest.mark.parametrize(
    ("name", "runs", "most"),
    [
        ("black_scholes", 1000, 0.12),
        ("heteroskedastic5", 1000, 0.20),
        ("normal_linear", 10_000, 0.04),
    ],
)
def test_default_accuracy(name, runs, most):
    assert np.mean([design_error(default, name, runs, seed) for seed in range(3)]) < most


def test_default_accuracy_on_the_epidemic_file(reference_data):
    reference_data("sir_train.csv")
    assert sir_file_errors(default).mean() < 0.18


@pytest.mark.parametrize("noise", [stats.norm(), stats.expon(), stats.gumbel_r()])
def test_tails_reach_far_below_the_grid(noise):
    law = fit_square(lambda x, rng: 3 * x + noise.rvs(len(x), random_state=rng)).distribution(
        [0.5, 0.5]
    )
    assert 1e-5 / 5 < law.sf(1.5 + noise.isf(1e-5)) < 1e-5 * 5
    assert 0 < law.sf(law.isf(1e-15) + 1) < 1e-15


def test_an_atom_whose_mass_varies_is_exact():
    model = fit_square(
        lambda x, rng: (rng.random(len(x)) > 0.1 + 0.6 * x) * rng.lognormal(size=len(x))
    )
    law = model.distribution([[0.2, 0.5], [0.8, 0.5]])
    np.testing.assert_allclose(law.cdf(0.0), [0.22, 0.58], atol=0.04)
    np.testing.assert_allclose((law.sample(5000, rng=0) == 0).mean(axis=0), [0.22, 0.58], atol=0.05)
    assert np.all(law.support()[0] == 0)


def test_counts_stay_whole():
    law = fit_square(lambda x, rng: rng.poisson(1 + 3 * x)).distribution([0.5, 0.5])
    np.testing.assert_allclose(
        law.cdf(np.arange(7)), stats.poisson(2.5).cdf(np.arange(7)), atol=0.03
    )
    assert not np.any(law.sample(10_000, rng=0) % 1)


@pytest.mark.parametrize(("drift", "tilt"), [(2.0, 0.0), (0.0, 0.6)])
def test_two_modes_keep_their_valley(drift, tilt):
    def simulate(x, rng):
        lower = rng.random(len(x)) < 0.3 + tilt * x
        return drift * x + np.where(lower, -2, 2) + 0.4 * rng.normal(size=len(x))

    law, valley = fit_square(simulate).distribution([0.5, 0.5]), drift / 2
    assert law.cdf(valley) == pytest.approx(0.3 + tilt / 2, abs=0.04)
    assert law.cdf(valley + 0.8) - law.cdf(valley - 0.8) < 0.05  # A normal law would put 0.3 there.


def test_a_shape_that_varies_is_followed():
    model = fit_square(
        lambda x, rng: (
            (2 * x - 1) * (rng.exponential(size=len(x)) - 1) + 0.4 * rng.normal(size=len(x))
        ),
        8000,
    )
    law = model.distribution([[0.1, 0.5], [0.9, 0.5]])
    np.testing.assert_allclose(law.central_moment(3) / law.std() ** 3, [-1.43, 1.43], atol=0.8)


@pytest.mark.parametrize("recipe", ["default", "published"])
def test_bounds_are_respected(recipe):
    model = fit_square(lambda x, rng: rng.beta(1 + x, 1), 300, bounds=(0, 1), recipe=recipe)
    low, high = model.distribution(uq.design(SQUARE, 200, rng=1)).support()
    assert low.min() >= 0
    assert high.max() <= 1
    with pytest.raises(ValueError, match="outside bounds"):
        fit_square(lambda x, rng: x + 0.5, 50, bounds=(0, 1))


def test_more_runs_than_the_selection_sees_still_count(monkeypatch):
    monkeypatch.setattr("uqplugins.emulators.qrgmm.default.MOST_SELECTED", 500)
    model = fit_square(lambda x, rng: 3 * x + np.exp(x) * rng.normal(size=len(x)), 30_000)
    law = model.distribution([[0.1, 0.5], [0.9, 0.5]])
    np.testing.assert_allclose(law.mean(), [0.3, 2.7], atol=0.06)
    np.testing.assert_allclose(law.std(), np.exp([0.1, 0.9]), rtol=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recipe": "paper"}, "'published'"),
        ({"m": 10}, "needs recipe"),
        ({"rearrange": False}, "never crosses"),
        ({"degree": 1, "basis": np.sin}, "not both"),
        ({"degree": 1.5}, "whole number"),
        ({"bounds": (1, 0)}, "low < high"),
    ],
)
def test_options_that_cannot_hold_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        uq.QRGMM(**options)
