"""The law of a new run, with the emulator's own error."""

import pickle

import chaospy
import numpy as np
import pytest
from scipy import special, stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from tests.emulators.registered import constructors
from tests.formats import contents
from tests.formats.write import FOLDER
from uqplugins.data.checking import check_runs
from uqplugins.emulators.core.error_factor import FACTORS, JUDGED_SCORES, best_factor
from uqplugins.errors import holding_warnings

CENTRAL = [0.05, 0.95]
SQUARE = [stats.uniform(-1, 2)] * 2


def plane_runs(count, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (count, 2))
    return X, X @ [2.0, -1.0] + 0.3 * rng.normal(size=count)


def widths(model, X, **options):
    return np.ptp(model.quantile(X, CENTRAL, **options), axis=-1)


@pytest.fixture(scope="module", params=constructors())
def model(request):
    with holding_warnings():  # The published GLaM seldom converges on so few runs.
        return constructors()[request.param](SQUARE).fit(*plane_runs(60))


def test_the_three_methods_give_one_law(model):
    X = plane_runs(4, seed=1)[0]
    laws = model.distribution(X, predictive=True)
    quantiles = model.quantile(X, CENTRAL, predictive=True)
    np.testing.assert_allclose(laws[:, None].ppf(CENTRAL), quantiles)
    draws = model.sample(X, 2000, rng=0, predictive=True)
    assert stats.kstest(laws.cdf(draws.T).ravel(), "uniform").pvalue > 1e-3


def test_it_is_wider_and_leaves_the_plain_law_alone(model):
    X = plane_runs(50, seed=1)[0]
    plain = widths(model, X)
    assert np.all(widths(model, X, predictive=True) > plain)
    assert np.array_equal(widths(model, X), plain)


def test_every_run_is_possible(model):
    X, y = plane_runs(50, seed=1)
    laws = model.distribution(X, predictive=True)
    assert np.isfinite(laws.logpdf(y + np.array([[-30], [-3], [0], [3], [30]]))).all()


def test_it_is_the_same_after_saving_or_pickling(model, tmp_path):
    X = plane_runs(5, seed=1)[0]
    expected = model.quantile(X, CENTRAL, predictive=True)
    model.save(tmp_path / "model.uq")
    for twin in (uq.load(tmp_path / "model.uq"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(twin.quantile(X, CENTRAL, predictive=True), expected, 1e-9)


@pytest.mark.parametrize("kind", [uq.QRGMM, uq.StochasticKriging])
def test_it_is_wider_where_the_runs_are_few(kind):
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(0, 0.4, 100), 0.7, 1.0]
    model = kind([stats.uniform()]).fit(x, np.sin(8 * x) + 0.1 * rng.normal(size=102))
    dense, thin = widths(model, [0.2, 0.85], predictive=True) / widths(model, [0.2, 0.85])
    assert dense < 1.25
    assert thin > 2


@pytest.mark.parametrize("kind", [uq.QRGMM, uq.GLaM, uq.StochasticKriging])
def test_it_tends_to_the_plain_law(kind):
    model = kind(SQUARE).fit(*plane_runs(2000))
    X = plane_runs(50, seed=1)[0]
    assert np.mean(widths(model, X, predictive=True) / widths(model, X)) < 1.02


@pytest.mark.parametrize("kind", [uq.QRGMM, uq.StochasticKriging])
def test_intervals_hold_new_runs_where_the_plain_ones_do_not(kind):
    def mean(X):
        return np.sin(3 * X[:, 0]) * X[:, 1] + np.abs(X[:, 2])

    plain, predictive = [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        X, new = rng.uniform(-1, 1, (60, 3)), rng.uniform(-1, 1, (400, 3))
        model = kind().fit(X, mean(X) + 0.03 * rng.normal(size=60))
        y = mean(new) + 0.03 * rng.normal(size=400)
        for shares, flag in ((plain, False), (predictive, True)):
            low, high = model.quantile(new, CENTRAL, predictive=flag).T
            shares.append(np.mean((low <= y) & (y <= high)))
    # 60 runs place a 90% interval to √(0.09 / 60), so that 3.3 standard errors of 8 fits are 0.045.
    assert np.mean(predictive) == pytest.approx(0.9, abs=0.045)
    assert np.mean(plain) < 0.855


@pytest.mark.parametrize("truth", [0.8, 3.0, 9.0])
def test_the_error_factor_is_the_one_that_made_the_errors(truth):
    errors = truth * special.ndtri((np.arange(4000) + 0.5) / 4000)
    quantiles = np.repeat(np.outer(FACTORS, JUDGED_SCORES)[:, None], 4000, axis=1)
    runs = check_runs(np.arange(4000.0), errors, None)
    order = np.argsort(runs.X[:, 0])
    assert best_factor(quantiles[:, order], runs) == pytest.approx(truth, rel=0.05)


def test_bounds_and_atoms_stay():
    X, y = plane_runs(100)
    for model in (uq.QRGMM(bounds=(-4, 4)).fit(X, y), uq.QRGMM().fit(X, np.clip(y, -1, 1))):
        limit = 4 if model.predict([1, -1]) > 2 else 1
        ends = model.quantile([0, 0], [1e-15, 1 - 1e-15], predictive=True)
        assert ends.tolist() == [-limit, limit]


def test_several_outputs_keep_their_dependence():
    X, y = plane_runs(150)
    Y = np.c_[y, y + 0.05 * np.random.default_rng(5).normal(size=150)]
    draws = uq.QRGMM(SQUARE).fit(X, Y).sample([0.2, 0.1], 2000, rng=0, predictive=True)
    assert np.corrcoef(draws.T)[0, 1] == pytest.approx(0.3 / np.hypot(0.3, 0.05), abs=0.015)


def test_both_adapters_give_it():
    X, y = plane_runs(25)
    emulator = cpuq.fit_qrgmm(chaospy.Iid(chaospy.Uniform(-1, 1), 2), X.T, y)
    result = otuq.EmulatorResult(emulator.model)
    x = [0.9, 0.9]
    found = [
        result.getConditionalDistribution(x, predictive=True).computeQuantile(0.99)[0],
        result.getQuantileFunction(0.99, predictive=True)(x)[0],
        emulator.at(x, predictive=True).inv(0.99).item(),
        emulator.joint(predictive=True).inv([0.95, 0.95, 0.99])[2].item(),
    ]
    assert found == pytest.approx([emulator.model.quantile(x, 0.99, predictive=True)] * 4, 1e-6)
    assert found[0] > emulator.model.quantile(x, 0.99) + 0.01

    in_openturns = result.getOutputDistribution(predictive=True).computeQuantile(1e-6)[0]
    assert emulator.output(predictive=True).inv(1e-6) == pytest.approx(in_openturns, rel=0.01)
    assert in_openturns < result.getOutputDistribution().computeQuantile(1e-6)[0] - 0.01


@pytest.mark.parametrize("name", ["qrgmm", "qrgmm-atom", "qrgmm-published", "glam", "blend"])
def test_a_model_of_the_first_release_gives_it(name):
    model = uq.load(FOLDER / f"v1-model-{name}.uq")
    plain = widths(model, contents.POINTS)
    ratios = widths(model, contents.POINTS, predictive=True) / plain
    assert np.all((ratios > 1) & (ratios < 2))


def test_a_file_that_cannot_give_it_asks_for_a_new_fit():
    with pytest.raises(ValueError, match="needs a new fit"):
        uq.load(FOLDER / "v1-model-qrgmm-regressor.uq").quantile([0, 1], 0.5, predictive=True)


def test_too_few_runs_to_check_it_are_reported():
    model = uq.QRGMM().fit(*plane_runs(12))
    with pytest.warns(uq.SampleWarning, match="12 runs are too few to hold any out"):
        model.quantile([0, 0], 0.9, predictive=True)


def test_the_flag_must_be_one():
    with pytest.raises((TypeError, ValueError), match="predictive must be True or False"):
        uq.QRGMM().fit(*plane_runs(30)).quantile([0, 0], 0.9, predictive="no")


@pytest.mark.parametrize("kind", [uq.QRGMM, uq.StochasticKriging])
def test_a_run_is_possible_even_if_the_fit_seems_exact(kind):
    X, new = plane_runs(30)[0], plane_runs(30, seed=1)[0]
    laws = kind().fit(X, X @ [2.0, -1.0]).distribution(new, predictive=True)
    assert np.isfinite(laws.logpdf(new @ [2.0, -1.0] + 1e-12)).all()
    assert laws.std().max() < 1e-6


def test_a_failed_check_gives_its_reason_and_is_not_stored(tmp_path):
    model = uq.QRGMM(recipe="published", degree=5, m=3).fit(*plane_runs(25))
    for _ in range(2):
        with pytest.warns(uq.SampleWarning, match=r"unchecked.*A fit to 1\d of its runs failed"):
            model.quantile([0, 0], 0.9, predictive=True)
        model.save(tmp_path / "model.uq")
        model = uq.load(tmp_path / "model.uq")
