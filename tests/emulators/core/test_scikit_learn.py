"""Every emulator is a regressor of scikit-learn, and a user's regressor stays the user's."""

import pickle
import re
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone, is_regressor
from sklearn.linear_model import QuantileRegressor
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import uqplugins as uq
from tests.formats.write import FOLDER
from uqplugins.emulators.automatic import Blend
from uqplugins.errors import holding_warnings

SQUARE = {"a": stats.uniform(), "b": stats.uniform()}
X = np.random.default_rng(0).random((120, 2))
Y = 10 * X[:, 0] ** 2 + X[:, 1] + 0.3 * np.random.default_rng(1).normal(size=120)
EMULATORS = {
    "QRGMM": uq.QRGMM,
    "GLaM": uq.GLaM,
    "StochasticKriging": uq.StochasticKriging,
    "NeuralQRGMM": lambda inputs: uq.NeuralQRGMM(inputs, rng=0, hidden=8, ensemble=2),
    "Mixture": lambda inputs: uq.Mixture(inputs, rng=0),
    "SPCE": uq.SPCE,
    "uq.fit": lambda inputs: Blend(inputs, rng=0),
}
MANUAL = Path(__file__).parents[3] / "docs" / "scikit-learn.md"


@pytest.mark.parametrize("name", EMULATORS)
def test_clones_pipelines_and_scores(name):
    model = EMULATORS[name](SQUARE).fit(X, Y)
    assert is_regressor(model)
    twin = clone(model)
    with pytest.raises(uq.NotFittedError):
        twin.predict(X)
    np.testing.assert_array_equal(twin.fit(X, Y).predict(X), model.predict(X))
    assert model.score(X, Y, X[:, 1]) == pytest.approx(
        r2_score(Y, model.predict(X), sample_weight=X[:, 1])
    )
    pipeline = make_pipeline(StandardScaler(), EMULATORS[name](None))
    assert cross_val_score(pipeline, X, Y, cv=2, error_score="raise").min() > 0.95


def test_a_grid_search_finds_the_degree():
    search = GridSearchCV(uq.QRGMM(SQUARE), {"degree": [0, 1, 2]}, cv=3, error_score="raise")
    assert search.fit(X, Y).best_params_ == {"degree": 2}
    assert search.best_estimator_.get_params()["degree"] == 2


@pytest.mark.filterwarnings("ignore:Estimator QRGMM does not inherit")
@pytest.mark.long
def test_the_estimator_checks_pass_but_for_those_that_the_manual_lists():
    with holding_warnings():
        results = check_estimator(uq.QRGMM(), on_fail=None, on_skip=None)
    failed = {result["check_name"] for result in results if result["status"] == "failed"}
    assert len(results) > 40
    assert failed <= set(re.findall(r"check_\w+", MANUAL.read_text()))


def test_a_refused_parameter_changes_nothing():
    model = uq.QRGMM(degree=1).fit(X, Y)
    expected = model.predict(X)
    with pytest.raises(ValueError, match="no parameter 'degre'"):
        model.set_params(degre=2)
    with pytest.raises(ValueError, match="recipe must be"):
        model.set_params(degree=2, recipe="other")
    assert model.get_params()["degree"] == 1
    np.testing.assert_array_equal(model.set_params(degree=2).predict(X), expected)
    assert model.fit(X, Y).score(X, Y) > 0.98


class Linear(uq.QRGMM):
    def __init__(self, lock=None, **options):
        super().__init__(degree=1, **options)


def test_a_subclass_is_cloned_with_its_own_arguments_and_still_pickles():
    assert clone(Linear(progress=False)).get_params() == {"lock": None, "progress": False}
    twin = pickle.loads(pickle.dumps(Linear(threading.Lock()).fit(X, Y)))
    assert twin.score(X, Y) > 0.9
    with pytest.raises(ValueError, match="lock was lost"):
        clone(twin)


def test_the_import_spares_scipy_stats_and_a_fit_scikit_learn_and_narwhals():
    code = (
        "import sys, uqplugins as uq; x = [0, 1, 2, 3, 4, 5]\n"
        "assert not {'scipy.stats', 'scipy.optimize'} & set(sys.modules)\n"
        "uq.QRGMM().set_params(degree=1).fit(x, x).score(x, x)\n"
        "print({'sklearn', 'narwhals'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], timeout=300).strip() == b"set()"


def penalised(level):
    return QuantileRegressor(quantile=level, alpha=0.3)


class WithoutWeights:
    def __init__(self, level):
        self.inner = penalised(level)

    def fit(self, X, y):
        self.inner.fit(X, y)

    def predict(self, X):
        return self.inner.predict(X)


@pytest.mark.parametrize(
    "regressor",
    [penalised, WithoutWeights, lambda level: make_pipeline(StandardScaler(), penalised(level))],
    ids=["linear", "without weights", "pipeline"],
)
def test_every_refit_is_the_users_regressors(regressor):
    def median(model):
        return model.quantile([0.95, 0.5], 0.5)

    model = uq.QRGMM(SQUARE, regressor=regressor, m=3, degree=1).fit(X, Y)
    exact = median(uq.QRGMM(SQUARE, recipe="published", m=3, degree=1).fit(X, Y))
    refits = uq.bootstrap(model, median, refits=10, rng=0).replicates
    assert len(set(refits)) == 10
    assert abs(np.median(refits) - median(model)) < abs(exact - median(model)) / 2


@pytest.mark.parametrize("recipe", ["default", "published"])
def test_a_loaded_model_says_that_its_regressor_is_gone(recipe, tmp_path):
    model = uq.QRGMM(SQUARE, recipe=recipe, regressor=penalised, m=4, degree=1).fit(X, Y)
    model.save(tmp_path / "model.uq")
    uq.load(tmp_path / "model.uq").save(tmp_path / "model.uq")
    for use in (
        lambda loaded: loaded.fit(X, Y),
        lambda loaded: uq.bootstrap(loaded, lambda m: m.predict(X), refits=10),
        uq.validate,
    ):
        with pytest.warns(uq.UQWarning, match="your own regressor"):
            use(uq.load(tmp_path / "model.uq"))
    again = uq.load(tmp_path / "model.uq").set_params(regressor=penalised).fit(X, Y)
    np.testing.assert_allclose(again.predict(X), model.predict(X))


def test_so_does_one_of_the_first_format():
    with pytest.warns(uq.UQWarning, match="your own regressor"):
        uq.validate(uq.load(FOLDER / "v1-model-qrgmm-regressor.uq"))
