"""A few outputs that are many orders of magnitude beyond the others spoil no fit of those."""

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


def kriged(x, y):
    with holding_warnings():  # The largest runs may be named as fill values.
        return uq.StochasticKriging().fit(x, y)


def error_on_the_wave(model):
    truth = np.sin(6 * GRID)[:, None] + NOISE * stats.norm.ppf(LEVELS)
    return np.abs(model.quantile(GRID, LEVELS) - truth).max()


@pytest.mark.parametrize("size", [1e9, -1e12])
def test_a_lone_giant_beyond_a_steep_rise_leaves_the_other_runs_their_digits(size):
    x, y = wave_runs()
    x[-4:] = [1.1, 1.2, 1.3, 30]
    y[-4:] = [20, 40, 80, size]
    model = kriged(x, y)
    assert error_on_the_wave(model) < 2 * NOISE
    assert "ranks" not in model.summary()  # Their map would leap from 80 to the giant.


def test_giant_plateaus_are_fitted_by_ranks_and_keep_their_height():
    x, y = wave_runs()
    x[:4] -= 3
    x[-4:] += 3
    y[:4] = [-1.1e12, -0.9e12, -1e12, -0.95e12]
    y[-4:] = [1e12, 0.9e12, 1.1e12, 1.05e12]
    model = kriged(x, y)
    assert error_on_the_wave(model) < 2 * NOISE
    assert model.quantile(x[[1, -2]], 0.5) == pytest.approx([-1e12, 1e12], rel=0.1)
    assert "dwarf all the others" in model.summary()


def test_a_narrow_peak_on_a_quiet_background_is_still_fitted_directly():
    def peak(x):
        return np.exp(-(((x - 0.5) / 0.008) ** 2) / 2)

    rng = np.random.default_rng(0)
    x = rng.random(300)
    model = kriged(x, peak(x) + 1e-6 * rng.normal(size=300))
    on_the_peak = np.linspace(0.48, 0.52, 21)
    assert model.predict(on_the_peak) == pytest.approx(peak(on_the_peak), abs=0.01)


@pytest.mark.parametrize("diverged", [1e6, -1e30])
def test_one_diverged_run_does_not_hide_the_better_candidate(diverged):
    y = np.random.default_rng(0).normal(size=200)
    y[7] = diverged
    runs = Runs(np.linspace(0, 1, 200)[:, None], y[:, None], np.ones(200), ("x",), ("y",), False)
    laws = np.tile(JUDGED_SCORES, (len(FACTORS), 200, 1))
    held_out = HeldOut(runs, {"right": laws, "biased": laws + 2})
    assert blend_weights(held_out, must_lead=set(), must_help=set(), seed=0)["right"] > 0.8
