"""Both recipes of SPCE, against laws that are known."""

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from benchmarks.accuracy_measure import LEVELS, error, training_runs
from benchmarks.emulators.spce import bimodal_quantiles
from uqplugins import problems
from uqplugins.emulators.core.predictive import predictive_of
from uqplugins.emulators.core.registry import SharedOptions, families

SITES = (np.arange(50)[:, None] + 0.5) / 50
UNIT = [stats.uniform()]


def plane_runs(count):
    rng = np.random.default_rng(0)
    x = rng.random(count)
    return x, 2 * x + 0.5 * rng.normal(size=count)


@pytest.fixture(scope="module")
def bimodal():
    return uq.SPCE(problems.bimodal.inputs).fit(*training_runs("bimodal", 800, 0))


def test_the_default_follows_two_modes():
    """GLaM errs by 0.17 here, and QRGMM by 0.13."""
    models = [uq.SPCE(UNIT).fit(*training_runs("bimodal", 800, seed)) for seed in range(4)]
    truth = bimodal_quantiles(SITES, LEVELS)
    assert np.mean([error(model.quantile(SITES, LEVELS), truth) for model in models]) < 0.10


def test_the_published_recipe_follows_two_modes():
    model = uq.SPCE(UNIT, recipe="published", degree=5, latent="uniform", rng=0)
    model.fit(*training_runs("bimodal", 800, 0))
    assert error(model.quantile(SITES, LEVELS), bimodal_quantiles(SITES, LEVELS)) < 0.13


def test_the_published_recipe_chooses_its_latent_law_and_repeats_itself():
    rng = np.random.default_rng(0)
    x = rng.random(250)
    y = x + rng.uniform(-1, 1, 250) + 0.1 * rng.normal(size=250)
    model, twin = (uq.SPCE(recipe="published", degree=1, rng=3).fit(x, y) for _ in range(2))
    assert "U(-1, 1)" in model.summary()
    assert model.fitted_model.marginal(0).expansion.output_sigma == pytest.approx(0.1, abs=0.05)
    assert np.array_equal(model.quantile(x, 0.1), twin.quantile(x, 0.1))


def test_the_moments_from_the_coefficients_are_those_of_the_quantiles(bimodal):
    quantiles = bimodal.quantile(SITES[::10], (np.arange(20_000) + 0.5) / 20_000)
    np.testing.assert_allclose(bimodal.predict(SITES[::10]), quantiles.mean(axis=1), atol=1e-4)
    np.testing.assert_allclose(bimodal.distribution(SITES[::10]).var(), quantiles.var(axis=1), 1e-3)


def test_the_indices_come_from_the_coefficients(bimodal):
    indices = uq.sobol_indices(bimodal, of="output", confidence=None)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    laws = bimodal.distribution((nodes + 1) / 2)
    of_mean = np.cov(laws.mean(), aweights=weights, ddof=0)
    of_noise = np.average(laws.var(), weights=weights)
    assert indices.method == "from its coefficients"
    assert indices.noise == pytest.approx(of_noise / (of_mean + of_noise), abs=1e-10)
    assert indices.first[0] == pytest.approx(1 - indices.noise, abs=1e-10)
    assert np.isnan(indices.total).all()
    assert indices.first[0] == pytest.approx(0.51678, abs=0.07)  # The simulator's, to 3 errors.


@pytest.mark.parametrize("recipe", ["default", "published"])
def test_refits_scatter_as_least_squares_does(recipe):
    x, y = plane_runs(300)
    model = uq.SPCE(UNIT, recipe=recipe, degree=1, latent="normal", rng=0).fit(x, y)
    rng = np.random.default_rng(0)
    refits = [model.fitted_model.refitted(rng.exponential(size=300), rng) for _ in range(100)]
    laws = [refit.marginal(0).law(np.array([[0.5]])) for refit in refits]
    # A deviation of 100 draws errs by 7%.
    assert np.std([law.mean() for law in laws]) == pytest.approx(0.5 / 300**0.5, rel=0.25)
    assert np.std([law.std() for law in laws]) == pytest.approx(0.5 / 600**0.5, rel=0.25)


def test_the_gradient_is_that_of_the_quantiles(bimodal):
    link = bimodal.fitted_model.marginal(0)
    scores = np.linspace(-3, 3, len(SITES))
    rises = link.from_score(SITES + 1e-6, scores) - link.from_score(SITES - 1e-6, scores)
    np.testing.assert_allclose(link.gradient(SITES, scores)[:, 0], rises / 2e-6, 1e-5, 1e-5)


def test_bounds_clip_the_laws_and_their_means():
    rng = np.random.default_rng(0)
    x = rng.random(200)
    y = (0.2 + x) * rng.exponential(size=200)
    free = uq.SPCE(UNIT, support="real").fit(x, y)
    model = uq.SPCE(UNIT, bounds=(0, None)).fit(x, y)
    clipped = np.maximum(free.quantile(SITES, LEVELS), 0)
    assert free.quantile(SITES, 1e-6).max() < 0
    assert model.quantile(SITES, 1e-30).min() == 0
    assert predictive_of(model.fitted_model.marginal(0), model.fitted_model.runs).bounds[0] == 0
    np.testing.assert_allclose(model.predict(SITES), clipped.mean(axis=1), atol=5e-3)
    link = model.fitted_model.marginal(0)
    scores = np.linspace(-10, 10, len(SITES))
    np.testing.assert_allclose(link.from_score(SITES, scores), link.law(SITES).from_score(scores))
    as_candidate = families()["spce"].candidacy.recipe
    assert as_candidate(SharedOptions(seed=1, bounds=((0, 9),))).bounds == ((0, 9),)


@pytest.mark.parametrize("recipe", ["default", "published"])
def test_a_users_basis_carries_the_noise_too(recipe):
    rng = np.random.default_rng(0)
    x = rng.random(250)
    y = (2 + np.sin(20 * x)) * (1 + 0.2 * rng.normal(size=250))
    options = {"recipe": recipe, "latent": "normal", "rng": 0}
    model = uq.SPCE(basis=lambda X: np.sin(20 * X), **options).fit(x, y)
    laws = model.distribution([np.pi / 40, 3 * np.pi / 40])
    np.testing.assert_allclose(laws.mean(), [3, 1], atol=0.15)
    np.testing.assert_allclose(laws.std(), [0.6, 0.2], rtol=0.25)


def test_a_binary_output_gets_about_its_probability():
    rng = np.random.default_rng(0)
    x = rng.random(300)
    model = uq.SPCE().fit(x, rng.random(300) < 0.1 + 0.6 * x)
    np.testing.assert_allclose(model.predict([0.2, 0.8]), [0.22, 0.58], atol=0.15)


def test_a_gap_in_the_design_holds_no_swing():
    rng = np.random.default_rng(0)
    x = rng.random(150)
    x += 4 * (x > 0.6)
    y = np.sign(np.sin(12 * x)) + 0.1 * rng.normal(size=150)
    assert np.abs(uq.SPCE().fit(x, y).quantile(np.linspace(0.6, 4.6), [0.1, 0.9])).max() < 5


def test_giants_are_clipped_with_a_warning():
    x, y = plane_runs(100)
    y[:3] = [1e4, -1e5, 1e6]
    with pytest.warns(uq.MisfitWarning, match="clips 3 of them"):
        model = uq.SPCE().fit(x, y)
    assert model.quantile([0.5], 0.5) == pytest.approx(1, abs=0.3)
    refit = model.fitted_model.refitted(np.ones(100), np.random.default_rng(0)).marginal(0)
    assert refit.mean(np.array([[0.5]])) == pytest.approx(model.predict([0.5]), abs=0.3)


def test_a_climb_that_is_cut_short_warns(monkeypatch):
    monkeypatch.setattr("uqplugins.emulators.spce.default._LAST_STEPS", 0)
    with pytest.warns(uq.ConvergenceWarning, match="SPCE"):
        assert not uq.SPCE().fit(*plane_runs(50)).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [({"latent": "beta"}, "latent must be one of"), ({"degree": 2, "basis": np.sin}, "not both")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        uq.SPCE(**options)


def test_modes_whose_chances_vary_give_a_warning():
    rng = np.random.default_rng(0)
    x = rng.random(300)
    y = 10 * (rng.random(300) < x) + 0.3 * rng.normal(size=300)
    with pytest.warns(uq.MisfitWarning, match="Use Mixture"):
        uq.SPCE(UNIT).fit(x, y)


def test_a_count_is_exported_before_its_rounding():
    rng = np.random.default_rng(0)
    x = rng.random(200)
    counts = rng.poisson(0.2 + 2 * x)
    model = uq.SPCE(UNIT).fit(x, counts)
    expansion = model.fitted_model.marginal(0).stochastic_expansion()
    assert expansion.mean(x[:, None]).mean() == pytest.approx(counts.mean(), abs=0.15)
