"""What the levels of a category learn from one another, and what they must not learn from."""

import numpy as np
import pytest
from scipy import special, stats

import uqplugins as uq
from uqplugins.emulators.automatic import recipe as blending
from uqplugins.emulators.core.categories import recipe
from uqplugins.emulators.core.categories.shrinkage import shrink

LEVELS = (np.arange(100) + 0.5) / 100


def table(levels, x):
    return {"kind": [f"kind {level}" for level in levels], "x": x}


def draw(shifts, runs_a_level, scales=1.0, slopes=0.0):
    """Return runs of y = shift + (2 + slope) x + scale Z, and test sites with their true laws."""
    count = len(shifts)
    rng = np.random.default_rng(0)
    scales = np.broadcast_to(scales, count)
    slopes = np.broadcast_to(slopes, count)

    def law(levels, x):
        return stats.norm(shifts[levels] + (2 + slopes[levels]) * x, scales[levels])

    levels = np.repeat(np.arange(count), runs_a_level)
    x = rng.uniform(-1, 1, len(levels))
    sites = np.repeat(np.arange(count), 5), np.tile(np.linspace(-0.8, 0.8, 5), count)
    return table(levels, x), law(levels, x).rvs(random_state=rng), table(*sites), law(*sites)


def error(model, sites, truth):
    standardised = (model.quantile(sites, LEVELS).T - truth.mean()) / truth.std()
    return np.abs(standardised.T - special.ndtri(LEVELS)).mean()


def normal_shifts(count, deviation=1.0):
    return np.random.default_rng(1).normal(0, deviation, count)


def test_shrinkage_is_near_that_of_a_known_spread():
    rng = np.random.default_rng(0)
    effects = rng.normal(size=2000)
    estimates = 7 + effects + rng.normal(size=2000)
    shrunk = shrink(np.r_[estimates, 0], np.r_[np.ones(2000), 0])
    assert np.mean((shrunk.means[:-1] - effects) ** 2) == pytest.approx(0.5, rel=0.15)  # Raw: 1.
    assert shrunk.variances[:-1].mean() == pytest.approx(0.5, rel=0.15)
    assert shrunk.means[-1] == 0  # A level with no run is an average one.


def test_five_levels_that_shift_and_scale():
    X, y, sites, truth = draw(np.array([0, 3, -2, 1, 6.0]), 100, scales=[1, 0.5, 2, 0.7, 1.5])
    assert error(uq.QRGMM().fit(X, y), sites, truth) <= 0.2


@pytest.mark.parametrize("emulator", [uq.QRGMM, uq.GLaM, uq.StochasticKriging])
def test_levels_that_are_alike_are_pooled(emulator):
    X, y, sites, truth = draw(np.zeros(22), 9)
    # Each level's own mean would err by sqrt(2 / (9 π)) = 0.27.
    assert error(emulator().fit(X, y), sites, truth) < 0.18


def test_one_odd_level_is_not_pooled_away():
    X, y, _, _ = draw(np.r_[4.0, np.zeros(21)], 9)
    assert uq.QRGMM().fit(X, y).predict(["kind 0", 0.0]) == pytest.approx(4, abs=0.7)


def test_levels_may_differ_in_slope_or_spread_alone():
    X, y, sites, truth = draw(np.zeros(15), 25, slopes=normal_shifts(15, 3))
    assert error(uq.QRGMM().fit(X, y), sites, truth) < 0.3  # With one slope, over 0.8.
    X, y, sites, truth = draw(np.zeros(15), 25, scales=np.exp(normal_shifts(15)))
    assert error(uq.QRGMM().fit(X, y), sites, truth) < 0.25  # With one scale, over 0.5.


def test_two_runs_a_level_leave_the_noise_its_size_and_the_levels_their_doubt():
    X, y, sites, truth = draw(normal_shifts(150), 2)
    model = uq.QRGMM().fit(X, y)
    # A fit to the levels' own means would find 0.71.
    assert model.distribution(sites).std().mean() == pytest.approx(1, abs=0.12)
    low, high = truth.cdf(model.quantile(sites, [0.05, 0.95], predictive=True).T)
    assert np.mean(high - low) == pytest.approx(0.9, abs=0.04)
    means = uq.bootstrap(model, lambda refit: refit.predict(sites), refits=30, rng=0)
    assert np.mean((means.low <= truth.mean()) & (truth.mean() <= means.high)) > 0.8


@pytest.mark.parametrize("runs_a_level", [8, 40], ids=["effects", "indicators"])
def test_the_names_and_the_order_of_levels_and_rows_do_not_matter(runs_a_level):
    X, y, sites, _ = draw(normal_shifts(4), runs_a_level)
    X["x"] = X["x"].round(1)  # Ties, which an order of the codes must not break.
    first = uq.QRGMM().fit(X, y)
    expected = first.quantile(sites, [0.1, 0.9])
    names = dict(zip(sorted(set(X["kind"])), "cadb", strict=True))
    X = {"kind": [names[kind] for kind in X["kind"]][::-1], "x": X["x"][::-1]}
    sites["kind"] = [names[kind] for kind in sites["kind"]]
    second = uq.QRGMM().fit(X, y[::-1])
    np.testing.assert_allclose(second.quantile(sites, [0.1, 0.9]), expected, rtol=1e-5)
    folds = [model.fitted_model.runs.folds(3) for model in (first, second)]
    np.testing.assert_array_equal(*folds)


def test_uq_fit_holds_its_folds_out_of_the_scores(monkeypatch):
    X, y, _, _ = draw(normal_shifts(7), 3)
    sizes = []
    learn = recipe.learn_encoding
    monkeypatch.setattr(recipe, "learn_encoding", lambda r: sizes.append(len(r)) or learn(r))
    every = blending.registered_candidates
    monkeypatch.setattr(
        blending, "registered_candidates", lambda given: every(given)[:1]
    )  # For speed.
    uq.fit(X, y, rng=0)
    assert sizes == [14, 14, 14, 21]


def test_cross_validation_is_not_flattered():
    X, y, _, _ = draw(normal_shifts(100, 2), 2)
    # The true laws score 1 / √π = 0.56, and a level's one other run cannot come near that.
    assert uq.validate(uq.QRGMM().fit(X, y), folds=3).crps > 0.75


def test_a_lone_category_is_resampled_within_its_levels():
    X, y, _, _ = draw(np.array([0.0, 3.0]), 100, slopes=-2)
    model = uq.QRGMM().fit(X["kind"], y)
    assert np.bincount(model.fitted_model.runs.sites()).max() == 1  # So folds split each level.
    means = uq.bootstrap(model, lambda refit: refit.predict("kind 0"), refits=30, rng=0)
    assert means.replicates.std() == pytest.approx(0.1, rel=0.35)


def test_a_rare_level_leaves_the_others_their_own_shapes():
    rng = np.random.default_rng(1)
    levels = np.repeat([0, 1, 2], [150, 150, 5])
    two_modes = rng.choice([-3, 3], 305) + 0.3 * rng.normal(size=305)
    y = np.where(levels == 0, two_modes, 3.6 * rng.normal(size=305))
    model = uq.QRGMM().fit(table(levels, rng.random(305)), y)
    narrow, wide = model.quantile(table([0, 1], [0.5, 0.5]), 0.01)  # Truly -3.6 and -8.4.
    assert narrow - wide > 2


def test_two_small_categories_may_interact():
    first, second = np.indices((2, 2)).reshape(2, 4).repeat(6, axis=1)
    means = np.where(first == second, 5.0, -5.0)
    X = {"a": np.array(["p", "q"])[first], "b": np.array(["u", "v"])[second]}
    model = uq.QRGMM().fit(X, np.random.default_rng(0).normal(means, 0.5))
    np.testing.assert_allclose(model.predict(X), means, atol=0.6)
