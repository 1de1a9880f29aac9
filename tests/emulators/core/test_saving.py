import json
import pickle
import zipfile

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
from tests.emulators.registered import constructors
from uqplugins.emulators.automatic import Blend

LEVELS = [1e-6, 0.2, 0.9]
SKEWED = ot.JointDistribution([ot.Gumbel(), ot.Triangular(0, 1, 3)])
DEPENDENT = ot.JointDistribution([ot.LogNormal(), ot.Uniform()], ot.ClaytonCopula(2.0))
IN_CHAOSPY = cp.J(cp.Uniform(), cp.LogNormal(0, 0.5))
HERMITE = ot.OrthogonalProductPolynomialFactory([ot.HermiteFactory()] * 2)
CASES = {
    "skewed": (uq.QRGMM, SKEWED, {}),
    "published": (
        uq.QRGMM,
        SKEWED,
        {"recipe": "published", "rearrange": False, "bounds": (-99, None)},
    ),
    "openturns basis": (uq.QRGMM, SKEWED, {"basis": (HERMITE, 6)}),
    "chaospy basis": (uq.QRGMM, IN_CHAOSPY, {"basis": cp.generate_expansion(2, IN_CHAOSPY)}),
    "glam": (uq.GLaM, IN_CHAOSPY, {}),
    "published glam": (uq.GLaM, SKEWED, {"recipe": "published", "degree": (1, 0, 0, 0)}),
    "discrete": (uq.QRGMM, [stats.poisson(3), stats.norm()], {}),
    "networks": (uq.NeuralQRGMM, SKEWED, {"rng": 0, "hidden": (4,), "ensemble": 2}),
    "blend of two outputs": (Blend, SKEWED, {"rng": 0}),
}
CASES |= {label: (make, [stats.norm()] * 2, {}) for label, make in constructors().items()}


def waves(X):
    return np.sin(X)


def fitted(kind, inputs, options, whole=False):
    X = uq.design(inputs, 150, rng=0)
    y = X.sum(axis=1) + np.random.default_rng(0).gamma(3, size=150)
    y = np.c_[y, y * X[:, 1] + np.sin(9 * y)] if kind is Blend else y
    return kind(inputs, **options).fit(X, np.round(y) if whole else y), X


@pytest.fixture
def saved(tmp_path):
    fitted(*CASES["skewed"])[0].save(tmp_path / "model.uq")
    return tmp_path / "model.uq"


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["model.json"])
    change(document)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"model.json": json.dumps(document)}).items():
            archive.writestr(name, content)


@pytest.mark.filterwarnings("ignore::uqplugins.MisfitWarning")
@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_saved_and_pickled_models_predict_the_same(case, whole, tmp_path):
    if whole and case[0] is Blend:
        pytest.skip("its second output is a function of the first, and so is never whole")
    model, X = fitted(*case, whole)
    X = X[::15]  # A later output's law costs 256 others at each point.
    model.save(tmp_path / "model.uq")
    uq.load(tmp_path / "model.uq").save(tmp_path / "again.uq")
    for twin in (uq.load(tmp_path / "again.uq"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(twin.quantile(X, LEVELS), model.quantile(X, LEVELS), rtol=1e-13)
        assert twin.summary() == model.summary()


@pytest.mark.parametrize(
    ("inputs", "options", "right", "wrong"),
    [
        (DEPENDENT, {}, {"inputs": DEPENDENT}, {"inputs": ot.Normal(2)}),
        (SKEWED, {"basis": waves}, {"basis": waves}, {"basis": np.cos}),
    ],
)
def test_what_a_file_cannot_hold_is_asked_for_and_checked(inputs, options, right, wrong, tmp_path):
    model, X = fitted(uq.QRGMM, inputs, options)
    model.save(path := tmp_path / "model.uq")
    np.testing.assert_allclose(uq.load(path, **right).predict(X), model.predict(X))
    with pytest.raises(uq.ModelFileError, match=f"{next(iter(right))}=..."):
        uq.load(path)
    with pytest.raises(uq.ModelFileError, match="not those of the fit"):
        uq.load(path, **wrong)


def test_truncated_and_foreign_files(saved):
    for content in (saved.read_bytes()[:-200], b"", pickle.dumps(print)):
        saved.write_bytes(content)
        with pytest.raises(uq.ModelFileError, match="truncated, damaged or not a uqplugins model"):
            uq.load(saved)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document: document.update(version=99), "Upgrade uqplugins"),
        (
            lambda document: document["chain"].update(tag="os.system"),
            "altered",
        ),
        (
            lambda d: d["chain"]["fields"]["links"][0]["fields"]["warp"]["fields"].update(centre=0),
            "altered",
        ),
    ],
)
def test_newer_and_altered_files(saved, change, message):
    rewrite(saved, change)
    with pytest.raises(uq.ModelFileError, match=message):
        uq.load(saved)


def test_a_failed_save_keeps_the_older_file(saved, monkeypatch):
    before, model = saved.read_bytes(), uq.load(saved)
    monkeypatch.setattr("os.fsync", lambda _: (_ for _ in ()).throw(OSError("disk full")))
    with pytest.raises(OSError, match="disk full"):
        model.save(saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]
