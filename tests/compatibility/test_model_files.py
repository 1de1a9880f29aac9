"""Model files of every format version open, and predict what they did when they were saved."""

import json

import numpy as np
import pytest

import uqplugins as uq
from tests.formats import contents
from tests.formats.write import FOLDER
from uqplugins.errors import holding_warnings

RECORDS = {
    (path.name.partition("-")[0], name): record
    for path in sorted(FOLDER.glob("v*-models.json"))
    for name, record in json.loads(path.read_text()).items()
}
QUANTILES = json.loads((FOLDER / "predictions.json").read_text())


@pytest.mark.filterwarnings("ignore:.*no run is near and the fit blows up")  # Of the held model.
@pytest.mark.parametrize(("version", "name"), RECORDS)
def test_a_stored_model_predicts_as_it_did(version, name, tmp_path):
    options = contents.LOAD_OPTIONS.get(name, {})
    model = uq.load(FOLDER / f"{version}-model-{name}.uq", **options)
    model.save(tmp_path / "again.uq")
    record = RECORDS[version, name]
    for twin in (model, uq.load(tmp_path / "again.uq", **options)):
        assert twin.summary() == record["summary"]
        for what, found in contents.observe_model(twin).items():
            np.testing.assert_allclose(found, record[what], rtol=1e-9, atol=1e-12, err_msg=what)


@pytest.mark.parametrize(
    ("version", "name"), [(v, name) for v, name in RECORDS if v == "v1" and "networks" not in name]
)
def test_a_stored_model_can_be_refitted(version, name):
    options = contents.LOAD_OPTIONS.get(name, {})
    model = uq.load(FOLDER / f"{version}-model-{name}.uq", **options)
    with holding_warnings() as held:
        interval = uq.bootstrap(model, lambda m: m.quantile(contents.POINTS, 0.9), refits=10, rng=0)
    assert ["regressor" in warning.message for warning in held] == [True] * ("regressor" in name)
    assert np.all(interval.low < interval.high)


@pytest.mark.parametrize("file", QUANTILES)
def test_stored_models_on_the_hosts_laws_and_bases(file):
    record = QUANTILES[file]
    found = uq.load(FOLDER / file).quantile(record["x"], record["levels"])
    np.testing.assert_allclose(found, record["quantiles"], rtol=1e-9)
