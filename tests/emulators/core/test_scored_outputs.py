"""A later output is given the earlier ones' normal scores, unless it is a function of them."""

import numpy as np
import pytest
from scipy import special, stats

import uqplugins as uq
from uqplugins.emulators.core.emulator import fit_or_predictive

INPUTS = [stats.uniform()] * 3
POINT = np.array([0.3, 0.6, 0.5])


def first_output(X, noise):
    return 3 * np.sin(3 * X[:, 0]) + 4 * X[:, 1] * X[:, 2] + (0.3 + 0.5 * X[:, 2]) * noise


def shared_noise(runs, seed=0):
    """The outputs' noises have the correlation 0.6, at every x."""
    rng = np.random.default_rng(seed)
    X = rng.random((runs, 3))
    shared, own = rng.normal(size=(2, runs))
    second = 4 * np.cos(3 * X[:, 1]) + (0.3 + 0.4 * X[:, 0]) * (0.6 * shared + 0.8 * own)
    return X, np.column_stack([first_output(X, shared), second])


def chain(model):
    return fit_or_predictive(model, predictive=False).chain


@pytest.fixture(scope="module")
def model():
    return uq.QRGMM(INPUTS).fit(*shared_noise(600))


def test_shared_noise_is_fitted_in_the_scores(model):
    assert "given also score(y1)" in str(model.summary())


def test_the_correlation_is_found_at_every_point():
    model = uq.QRGMM(INPUTS).fit(*shared_noise(4000))
    for point in np.random.default_rng(1).random((5, 3)):
        draws = model.sample(point, 4000, rng=0)
        assert np.corrcoef(draws.T)[0, 1] == pytest.approx(0.6, abs=0.1)


def test_a_later_outputs_own_law(model):
    exact = stats.norm(4 * np.cos(1.8), 0.42)
    found = model.distribution(POINT, output=1).ppf([0.1, 0.5, 0.9])
    np.testing.assert_allclose(found, exact.ppf([0.1, 0.5, 0.9]), atol=0.15)


@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_a_function_of_an_earlier_output_is_given_that_output(noise):
    X, Y = shared_noise(400)
    Y[:, 1] = Y[:, 0] ** 2 + noise * np.random.default_rng(1).normal(size=400)
    assert chain(uq.QRGMM(INPUTS).fit(X, Y)).scored == ()


@pytest.mark.parametrize("spoil", [np.round, lambda y: np.maximum(y, 3.0), np.ones_like])
def test_an_output_with_atoms_has_no_scores(spoil):
    X, Y = shared_noise(300)
    Y[:, 0] = spoil(Y[:, 0])
    assert chain(uq.QRGMM(INPUTS).fit(X, Y)).scored == ()


@pytest.mark.parametrize("options", [{"recipe": "published"}, {"degree": 2}])
def test_the_papers_recipe_and_given_terms_take_the_outputs(options):
    assert chain(uq.QRGMM(INPUTS, **options).fit(*shared_noise(300))).scored == ()


def test_the_scores_invert_the_draws(model):
    scores = np.random.default_rng(0).normal(size=(50, 2))
    X = np.tile(POINT, (50, 1))
    Y = chain(model).from_scores(X, scores)
    np.testing.assert_allclose(chain(model).scores_of(X, Y), scores, atol=1e-8)
    levels = chain(model).next_law(X, Y[:, :1]).cdf(Y[:, 1])
    np.testing.assert_allclose(levels, special.ndtr(scores[:, 1]), atol=1e-8)


def test_the_jacobian_is_that_of_differences(model):
    variables = np.r_[POINT, 0.43, -0.77]
    moved = [variables + 1e-6 * sign * np.eye(5) for sign in (1, -1)]
    above, below = (chain(model).from_scores(each[:, :3], each[:, 3:]) for each in moved)
    (jacobian,) = chain(model).jacobian(POINT[None], variables[None, 3:])
    np.testing.assert_allclose(jacobian, (above - below).T / 2e-6, atol=1e-5)


def test_a_file_keeps_the_scores(model, tmp_path):
    model.save(tmp_path / "model.uq")
    loaded = uq.load(tmp_path / "model.uq")
    np.testing.assert_array_equal(loaded.sample(POINT, 20, rng=0), model.sample(POINT, 20, rng=0))


def test_refits_bracket_the_true_correlation(model):
    def correlation(refit):
        return np.corrcoef(refit.sample(POINT, 2000, rng=0).T)[0, 1]

    found = uq.bootstrap(model, correlation, refits=20, rng=0)
    assert 0.4 < found.low < 0.6 < found.high < 0.8


def twins(runs, seed, cap=np.inf):
    """The second output is 4 x2 plus a standard normal, which is nearly the first one's noise."""
    rng = np.random.default_rng(seed)
    X = rng.random((runs, 3))
    shared, own = rng.normal(size=(2, runs))
    first = 10 * X[:, 0] + np.minimum(shared, cap)
    return X, np.column_stack([first, 4 * X[:, 1] + 0.99 * shared + np.sqrt(1 - 0.99**2) * own])


@pytest.fixture(scope="module")
def of_twins():
    model = uq.QRGMM(INPUTS).fit(*twins(1000, seed=0))
    assert chain(model).scored == (1,)
    return model


def test_refits_pass_on_the_error_of_the_scores(of_twins):
    found = uq.bootstrap(of_twins, lambda refit: refit.predict(POINT), refits=40, rng=0)
    first, second = found.replicates.T
    assert np.corrcoef(first, second)[0, 1] > 0.7  # With the first fit's scores it is near zero.
    assert second.std() == pytest.approx(first.std(), rel=0.3)


def test_the_later_outputs_tail_goes_on_beyond_the_runs_scores(of_twins):
    far = chain(of_twins).from_scores(np.tile(POINT, (2, 1)), np.array([[-6.0, 0], [6.0, 0]]))
    np.testing.assert_allclose(far[:, 1], 4 * POINT[1] + 0.99 * np.array([-6, 6]), atol=0.8)


def test_an_output_with_a_moving_cap_has_no_scores():
    model = uq.QRGMM(INPUTS).fit(*twins(1000, seed=0, cap=1.3))
    assert "an atom" in str(model.summary())
    assert chain(model).scored == ()
