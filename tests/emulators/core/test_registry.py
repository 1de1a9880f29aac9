"""A family that is defined here, outside the package, works wherever ours do."""

import pickle
from dataclasses import dataclass, replace

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from tests.emulators.registered import constructors
from uqplugins.emulators.core import registry
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.registry import Candidacy, EmulatorFamily
from uqplugins.laws.score_polyline import SCORES, ScorePolyline
from uqplugins.storage.codec import Codec


def features(X):
    return np.c_[np.ones(len(X)), np.abs(X)]


@dataclass(frozen=True, eq=False)
class NormalAboutVee(Conditional):
    """Y = c0 + sum_j c_j |x_j| + noise * Z."""

    coefficients: np.ndarray
    noise: float

    def law(self, X):
        means = features(X) @ self.coefficients
        return ScorePolyline(SCORES, means[:, None] + self.noise * SCORES)

    def describe(self, inputs, output):
        return [("noise", f"{self.noise:.2f}")]


@dataclass(frozen=True)
class VeeRecipe(Recipe):
    inflation: float = 1.0

    def fit(self, task):
        runs, roots = task.runs, np.sqrt(task.runs.weights)
        coefficients = np.linalg.lstsq(features(runs.X) * roots[:, None], runs.y * roots)[0]
        squares = (runs.y - features(runs.X) @ coefficients) ** 2
        noise = np.sqrt(np.average(squares, weights=runs.weights))
        return NormalAboutVee(coefficients, self.inflation * noise)

    def stored_options(self, law, X):
        return {"inflation": self.inflation}


class Vee(uq.Emulator):
    def __init__(self, inputs=None, *, inflation=1.0, independent=False, progress=True):
        super().__init__(inputs, independent, progress, recipe=VeeRecipe(inflation))


FAMILY = EmulatorFamily(
    tag="vee",
    emulator=Vee,
    codecs=(Codec("vee/normal", NormalAboutVee, ("coefficients", "noise")),),
    candidacy=Candidacy(lambda options: VeeRecipe()),
)
INPUTS = [stats.uniform(-1, 2), stats.uniform(-1, 2)]
NOISE = 0.05
X = uq.design(INPUTS, 200, rng=0)
Y = np.abs(X) @ [2, 1] + NOISE * np.random.default_rng(1).normal(size=len(X))
POINT = [0.5, -0.5]
# A fitted mean errs by about NOISE * sqrt(3 / 200) = 0.006, and this is five times that.
TOLERANCE = 0.03


@pytest.fixture
def registered():
    registry.register(FAMILY)
    yield
    if FAMILY.tag in registry.families():
        registry.unregister(FAMILY.tag)


@pytest.fixture
def model(registered):
    return Vee(INPUTS).fit(X, Y)


def test_it_is_fitted(model):
    expected = stats.norm.ppf([0.1, 0.9], 1.5, NOISE)
    np.testing.assert_allclose(model.quantile(POINT, [0.1, 0.9]), expected, atol=TOLERANCE)
    assert "Vee of y given x1, x2" in model.summary()
    assert "Vee" in constructors()


def test_it_is_saved_and_loaded_with_its_options(registered, tmp_path):
    model = Vee(INPUTS, inflation=3.0).fit(X, np.c_[Y, -Y + X[:, 0]])
    model.save(tmp_path / "vee.uq")
    loaded = uq.load(tmp_path / "vee.uq")
    assert type(loaded) is Vee
    assert np.array_equal(loaded.sample(X, 3, rng=0), model.sample(X, 3, rng=0))
    assert loaded.fit(X, Y).distribution(POINT).std() == pytest.approx(3 * NOISE, rel=0.2)


def test_it_is_studied(model):
    # 2 |x1| + |x2| has the density t / 2 near 0, so that P(Y < t) = (t² + NOISE²) / 4.
    failure = uq.failure_probability(model, 0.5, rng=0, refits=20)
    assert failure.value == pytest.approx((0.5**2 + NOISE**2) / 4, rel=0.1)
    assert failure.low < failure.value < failure.high
    indices = uq.sobol_indices(model, confidence=None, rng=0, size=1024)
    np.testing.assert_allclose(indices.first, [0.8, 0.2], atol=0.02)
    assert uq.validate(model).crps == pytest.approx(NOISE / np.sqrt(np.pi), rel=0.2)


def test_its_refits_are_whole_fits_since_it_has_no_faster_ones(model):
    interval = uq.bootstrap(model, lambda refit: refit.predict(POINT), refits=20, rng=0)
    assert len(np.unique(interval.replicates)) == 20


def test_fit_leaves_out_a_candidate_that_predicts_nan(registered):
    registry.unregister("vee")
    registry.register(replace(FAMILY, candidacy=Candidacy(lambda options: VeeRecipe(np.nan))))
    blend = uq.fit(X[:60], Y[:60], INPUTS, rng=0)
    assert "Vee is left out" in blend.summary()
    assert np.isfinite(blend.predict(X)).all()


def test_fit_finds_it_and_prefers_it_where_it_is_right(registered, tmp_path):
    blend = uq.fit(X, Y, INPUTS, rng=0)
    weights = {member.family: member.weight for member in blend.fitted_model.chain.links[0].members}
    assert weights["vee"] > 0.8
    blend.save(tmp_path / "blend.uq")
    assert uq.load(tmp_path / "blend.uq").summary() == blend.summary()
    assert "Vee: noise" in blend.summary()


def test_openturns_finds_it(registered):
    algorithm = otuq.VeeAlgorithm(ot.Sample(X), ot.Sample(Y[:, None]), INPUTS, inflation=2.0)
    algorithm.run()
    result = algorithm.getResult()
    law = result.getConditionalDistribution(POINT)
    assert law.getMean()[0] == pytest.approx(1.5, abs=TOLERANCE)
    assert law.getStandardDeviation()[0] == pytest.approx(2 * NOISE, rel=0.2)
    gradient = np.ravel(result.getLatentFunction().gradient([*POINT, 0.0]))
    np.testing.assert_allclose(gradient, [2, -1, 2 * NOISE], atol=2 * TOLERANCE)
    assert pickle.loads(pickle.dumps(otuq.VeeAlgorithm)) is otuq.VeeAlgorithm


def test_chaospy_finds_it(registered):
    emulator = cpuq.fit_vee(cp.Iid(cp.Uniform(-1, 1), 2), X.T, Y)
    assert cp.E(emulator.at(POINT)) == pytest.approx(1.5, abs=TOLERANCE)


def test_without_its_registration_it_is_refused_by_name(model, tmp_path):
    model.save(tmp_path / "vee.uq")
    registry.unregister("vee")
    with pytest.raises(ValueError, match="Vee is not a registered emulator"):
        model.save(tmp_path / "again.uq")
    with pytest.raises(uq.ModelFileError, match="unknown family 'vee'"):
        uq.load(tmp_path / "vee.uq")
    assert not hasattr(otuq, "VeeAlgorithm")
    assert not hasattr(cpuq, "fit_vee")


def test_a_users_subclass_is_saved_as_its_parent(tmp_path):
    class Mine(uq.QRGMM):
        pass

    Mine(degree=1).fit(X, Y).save(tmp_path / "mine.uq")
    assert type(uq.load(tmp_path / "mine.uq")) is uq.QRGMM


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tag": "glam"}, "the tag or the name of GLaM"),
        ({"emulator": uq.GLaM}, "the tag or the name of GLaM"),
        ({"candidacy": Candidacy(VeeRecipe, fallback=True)}, "since QRGMM is"),
        ({"tag": "Vee 2"}, "lower-case identifier"),
        ({"codecs": (replace(FAMILY.codecs[0], tag="warp"),)}, "Another codec has the tag 'warp'"),
    ],
)
def test_a_family_that_could_be_confused_is_refused(changes, message):
    before = registry.families()
    with pytest.raises(ValueError, match=message):
        registry.register(replace(FAMILY, **changes))
    assert registry.families() == before


def test_an_unregistered_emulator_is_refused_by_its_name(tmp_path):
    class Custom(uq.Emulator):
        def __init__(self):
            super().__init__(None, False, False, recipe=VeeRecipe())

    x = np.linspace(-1, 1, 20)
    with pytest.raises(ValueError, match="Custom is not a registered emulator"):
        Custom().fit(x, np.cos(x)).save(tmp_path / "model.uq")
    assert list(tmp_path.iterdir()) == []
