import re
import signal
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from benchmarks.accuracy_measure import LEVELS, design_error, error
from benchmarks.robustness.glam_fitting import SPOILERS, spoilt_runs, stress
from uqplugins import problems
from uqplugins.solvers.lambda_law.derivatives import log_densities
from uqplugins.solvers.lambda_law.likelihood import LambdaLikelihood

SQUARE = [stats.uniform()] * 2
either_recipe = pytest.mark.parametrize("recipe", ["default", "published"])


def fit(recipe, inputs, X, y):
    return uq.GLaM(inputs, recipe=recipe).fit(X, y)


def truth(X):
    return uq.GeneralizedLambda(1 + 2 * X[:, 0] ** 2, np.exp(1 - X[:, 1]), 0.4 * X[:, 0], -0.1)


@either_recipe
def test_a_true_glam_is_recovered(recipe):
    X = uq.design(SQUARE, 8000, rng=0)
    model = fit(recipe, SQUARE, X, truth(X).sample(1, rng=1)[0])
    assert model.converged
    assert error(model.quantile(X[:200], LEVELS), truth(X[:200]).ppf(LEVELS[:, None]).T) < 0.08
    assert all(
        word in model.summary() for word in ("lambda1", "lambda4", "log likelihood", "converged")
    )


@pytest.mark.parametrize(("name", "most"), [("black_scholes", 0.11), ("heteroskedastic5", 0.17)])
def test_the_default_beats_the_published_recipe(name, most):
    ours, theirs = (
        np.mean([design_error(partial(fit, recipe), name, 1000, seed) for seed in range(4)])
        for recipe in ("default", "published")
    )
    assert ours < min(most, theirs)
    assert theirs < 1.5 * most


def test_four_inputs_that_matter_among_twenty():
    def law(X):
        return stats.norm(
            3 * X[:, 3] + np.sin(4 * X[:, 7]) + 3 * X[:, 11] * X[:, 3], np.exp(X[:, 16] - 0.5)
        )

    X = uq.design([stats.uniform()] * 20, 2000, rng=0)
    model = uq.GLaM().fit(X, law(X).rvs(random_state=1))
    assert error(model.quantile(X[:300], LEVELS), law(X[:300]).ppf(LEVELS[:, None]).T) < 0.16


@pytest.mark.filterwarnings("ignore::uqplugins.MisfitWarning")
def test_replications_share_their_sites_weight():
    X = uq.design(SQUARE, 300, rng=0)
    y, repeats = truth(X).sample(1, rng=1)[0], np.where(np.arange(300) < 100, 5, 1)
    make = partial(uq.GLaM, SQUARE, recipe="published", degree=(2, 1, 0, 0))
    replicated = make().fit(np.repeat(X, repeats, axis=0), np.repeat(y, repeats))
    np.testing.assert_allclose(replicated.predict(X), make().fit(X, y).predict(X), atol=2e-3)


@either_recipe
@pytest.mark.parametrize("floor", [-0.3, -0.1])
@pytest.mark.filterwarnings("ignore::uqplugins.MisfitWarning")
def test_the_floor_holds_heavy_tails(recipe, floor):
    X = uq.design(SQUARE, 1000, rng=0)
    law = (
        uq.GLaM(recipe=recipe, shape_floor=floor)
        .fit(X, stats.t(1.5).rvs(1000, random_state=0))
        .distribution(X)
    )
    assert floor <= law.l3.min() < floor + 0.02
    assert np.isfinite(law.var()).all()


@either_recipe
@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize("seed", range(3))
def test_hard_outputs_stay_inside_the_support(recipe, spoiler, seed):
    failed, *_ = stress(recipe, spoiler, seed)
    assert not failed


@pytest.mark.parametrize("seed", [2, 12])  # Both give some 60 terms to 150 runs.
def test_the_scale_does_not_close_in_on_single_runs(seed):
    inputs, X, y = spoilt_runs("nearly noiseless", seed)
    laws = uq.GLaM(inputs).fit(X, y).distribution(X)
    widths = laws.ppf(0.75) - laws.ppf(0.25)
    # The true widths are all above a tenth of their median, and a collapse gives 1e-4.
    assert widths.min() > 0.01 * np.median(widths)


@either_recipe
@pytest.mark.filterwarnings("ignore::uqplugins.ConvergenceWarning")
@pytest.mark.parametrize("kind", ["two modes", "atom"])
def test_laws_outside_the_family_point_to_qrgmm(recipe, kind):
    rng = np.random.default_rng(0)
    X, coin = rng.random((400, 2)), rng.random(400) < 0.4
    y = (
        X[:, 0] + 5 * coin + 0.4 * rng.normal(size=400)
        if kind == "two modes"
        else coin * rng.lognormal(size=400)
    )
    with pytest.warns(uq.MisfitWarning, match="Use QRGMM"):
        assert "QRGMM" in fit(recipe, SQUARE, X, y).summary()


@either_recipe
@pytest.mark.filterwarnings("ignore::uqplugins.MisfitWarning")
def test_a_search_cut_short_warns_and_is_flagged(recipe, monkeypatch):
    whole = LambdaLikelihood.maximise
    monkeypatch.setattr(
        LambdaLikelihood, "maximise", lambda self, start, edge, **_: whole(self, start, edge, 1)
    )
    X = uq.design(SQUARE, 500, rng=0)
    with pytest.warns(uq.ConvergenceWarning):
        model = fit(recipe, SQUARE, X, np.random.default_rng(0).random(500))
    assert not model.converged
    assert "NO" in model.summary()


def test_ctrl_c_inside_the_likelihood_is_a_keyboard_interrupt():
    y, parameters = np.zeros(200_000), np.zeros((200_000, 4))
    log_densities(y[:1], parameters[:1], 0.0)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.02)
            for _ in range(1000):
                log_densities(y, parameters, 0.0)
    finally:
        signal.signal(signal.SIGALRM, previous)


def test_the_published_recipe_keeps_as_many_coefficients_as_the_paper():
    """It has 19 to 39. A leave-one-out error corrected for small samples seldom passes 19."""
    problem = problems.heteroskedastic5
    sizes = []
    for seed in range(8):
        X = uq.design(problem.inputs, 250, rng=seed)
        with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
            model = uq.GLaM(problem.inputs, recipe="published").fit(X, problem(X, rng=seed))
        sizes.append(sum(map(int, re.findall(r"(\d+) terms?", str(model.summary())))))
    assert min(sizes) >= 19
    assert 24 <= np.median(sizes) <= 39
