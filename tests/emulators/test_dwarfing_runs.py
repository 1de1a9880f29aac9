"""A few outputs that are many orders of magnitude beyond the others: kriging, and the blend."""

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from uqplugins.data.runs import Runs
from uqplugins.emulators.automatic.cross_validation import HeldOut
from uqplugins.emulators.automatic.stacking import blend_weights
from uqplugins.emulators.core.error_factor import FACTORS, JUDGED_SCORES
from uqplugins.errors import holding_warnings

GRID = np.linspace(0.1, 0.8, 15)
LEVELS = np.array([0.1, 0.5, 0.9])
NOISE = 0.1


def wave_runs():
    rng = np.random.default_rng(0)
    x = np.sort(rng.random(200))
    return x, np.sin(6 * x) + NOISE * rng.normal(size=200)


def error_on_the_wave(model):
    truth = np.sin(6 * GRID)[:, None] + NOISE * stats.norm.ppf(LEVELS)
    return np.abs(model.quantile(GRID, LEVELS) - truth).max()


def with_a_lone_giant():
    x, y = wave_runs()
    x[-4:] = [1.1, 1.2, 1.3, 30]
    y[-4:] = [20, 40, 80, 1e12]
    return x, y


def with_giant_plateaus():
    x, y = wave_runs()
    x[:4] -= 3
    x[-4:] += 3
    y[:4] = -1e12 * np.array([1.1, 0.9, 1.0, 0.95])
    y[-4:] = 1e12 * np.array([1.0, 0.9, 1.1, 1.05])
    return x, y


@pytest.mark.parametrize("runs", [with_a_lone_giant, with_giant_plateaus])
def test_kriging_warns_when_giants_drown_its_other_runs(runs):
    with pytest.warns(uq.UQWarning) as warned:  # The giants may be named as fill values too.
        model = uq.StochasticKriging().fit(*runs())
    assert error_on_the_wave(model) > 1
    assert any(w.category is uq.MisfitWarning and "dwarf" in str(w.message) for w in warned)
    assert "Use QRGMM" in model.summary()


@pytest.mark.parametrize("runs", [with_a_lone_giant, with_giant_plateaus])
@pytest.mark.long
def test_the_automatic_fit_leaves_a_drowned_kriging_out(runs):
    with holding_warnings():
        model = uq.fit(*runs(), rng=0)
    assert "StochasticKriging is left out" in model.summary()


@pytest.mark.long
def test_the_automatic_fit_follows_the_runs_beside_a_lone_giant():
    with holding_warnings():
        model = uq.fit(*with_a_lone_giant(), rng=0)
    assert error_on_the_wave(model) < 2 * NOISE


def test_kriging_fits_a_narrow_peak_on_a_quiet_background_without_a_warning():
    def peak(x):
        return np.exp(-(((x - 0.5) / 0.008) ** 2) / 2)

    rng = np.random.default_rng(0)
    x = rng.random(300)
    with holding_warnings() as warned:
        model = uq.StochasticKriging().fit(x, peak(x) + 1e-6 * rng.normal(size=300))
    on_the_peak = np.linspace(0.48, 0.52, 21)
    assert model.predict(on_the_peak) == pytest.approx(peak(on_the_peak), abs=0.01)
    assert not warned


@pytest.mark.parametrize("diverged", [1e6, -1e30])
def test_one_diverged_run_does_not_hide_the_better_candidate(diverged):
    y = np.random.default_rng(0).normal(size=200)
    y[7] = diverged
    runs = Runs(np.linspace(0, 1, 200)[:, None], y[:, None], np.ones(200), ("x",), ("y",), False)
    laws = np.tile(JUDGED_SCORES, (len(FACTORS), 200, 1))
    held_out = HeldOut(runs, {"right": laws, "biased": laws + 2})
    assert blend_weights(held_out, must_lead=set(), must_help=set(), seed=0)["right"] > 0.8


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("family", [uq.QRGMM, uq.GLaM, uq.Mixture, uq.SPCE])
def test_an_output_whose_square_overflows_is_named(family):
    x, y = wave_runs()
    y[-9:] = -np.finfo(float).max
    message = r"y is too large to compute with in 9 of 200 runs, such as -1.79769e\+308"
    with holding_warnings(), pytest.raises(ValueError, match=message):
        family().fit(x, y)
