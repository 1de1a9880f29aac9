"""The choice among emulators."""

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from tests.emulators.accuracy import error, runs
from tests.formats.write import FOLDER
from uqplugins.data.checking import check_runs
from uqplugins.emulators.automatic.candidates import registered_candidates
from uqplugins.emulators.automatic.cross_validation import HeldOut, _outrun
from uqplugins.emulators.automatic.stacking import blend_weights
from uqplugins.emulators.core.error_factor import FACTORS, JUDGED_SCORES
from uqplugins.emulators.core.registry import SharedOptions
from uqplugins.problems import black_scholes, laplace_wave


def test_fit_prefers_polynomials_on_a_smooth_problem():
    model = uq.fit(*runs(black_scholes, 1000), black_scholes.inputs, rng=0)
    assert error(model, black_scholes) < 0.13
    assert all(f"{name} " in model.summary() for name in ("QRGMM", "GLaM", "NeuralQRGMM", "CRPS"))
    chain, X = model.fitted_model.chain, runs(black_scholes, 9)[0]
    scores = np.linspace(-3, 3, 9) + 0.01
    np.testing.assert_allclose(
        chain.from_scores(X, scores[:, None])[:, 0], model.distribution(X).from_score(scores)
    )


@pytest.mark.long
def test_fit_turns_to_the_networks_where_polynomials_fail():
    assert error(uq.fit(*runs(laplace_wave, 3000), laplace_wave.inputs, rng=0), laplace_wave) < 0.17


@pytest.mark.long
def test_fit_keeps_atoms_and_modes():
    rng = np.random.default_rng(0)
    x = rng.random(390)
    censored = uq.fit(x, np.maximum(x - 0.5 + rng.normal(size=390), 0), rng=0)
    assert censored.distribution(0.5).cdf([-1e-9, 0]) == pytest.approx([0, 0.5], abs=0.07)
    split = uq.fit(x, x + rng.choice([-2, 2], 390) + 0.3 * rng.normal(size=390), rng=0)
    assert np.diff(split.distribution(0.5).cdf([-0.3, 1.3])) < 0.06


def test_the_replications_of_a_site_share_a_fold():
    sites = np.repeat(stats.norm.rvs(size=(40, 2), random_state=0), 5, axis=0)
    folds = check_runs(sites, np.arange(200.0), None).folds(5).reshape(40, 5)
    assert np.ptp(folds, axis=1).max() == 0
    assert np.bincount(folds[:, 0]).tolist() == [8] * 5


def test_a_full_refit_trains_the_networks_from_its_own_generator():
    fitted = uq.load(FOLDER / "v1-model-blend-networks.uq").fitted_model
    factors = np.ones(len(fitted.runs))
    first, same, other = (
        fitted.reselected(factors, np.random.default_rng(seed)).marginal(0).mean(fitted.runs.X)
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, same)
    assert not np.array_equal(first, other)


def test_the_first_half_drops_only_those_that_could_earn_no_weight():
    rng = np.random.default_rng(0)
    held_out = check_runs(rng.random((400, 1)), rng.normal(size=400), law=None)
    biases = {
        "qrgmm": 2.0,
        "glam": 0.0,
        "stochastic_kriging": 0.3,
        "neural_qrgmm": 0.3,
        "spce": 2.0,
    }
    shape = (len(FACTORS), len(held_out), len(JUDGED_SCORES))
    tables = {tag: np.broadcast_to(bias + JUDGED_SCORES, shape) for tag, bias in biases.items()}
    candidates = registered_candidates(SharedOptions(seed=0, bounds=()))
    assert _outrun(HeldOut(held_out, tables), candidates) == {"neural_qrgmm", "spce"}


@pytest.mark.parametrize(("bias", "weight"), [(0.02, 1.0), (0.6, 0.0)])
def test_gaps_found_in_both_halves_win_a_tie_and_no_more(bias, weight):
    rng = np.random.default_rng(0)
    y = stats.norm.ppf(rng.permutation(400) / 400 + 1 / 800)
    held_out = check_runs(rng.random((400, 1)), y, law=None)
    shape = (len(FACTORS), len(held_out), len(JUDGED_SCORES))
    tables = {"plain": JUDGED_SCORES, "gapped": bias + JUDGED_SCORES}
    by_factor = {tag: np.broadcast_to(table, shape) for tag, table in tables.items()}
    gapped = frozenset({"gapped"})
    judged = HeldOut(held_out, by_factor, gapped=gapped, always_gapped=gapped)
    assert blend_weights(judged, set(), set(), seed=0)["gapped"] == weight
