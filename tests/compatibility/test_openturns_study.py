"""Our objects in an ``ot.Study`` are pickles, which name modules and attributes. They load."""

import dataclasses
import gc
import json
import pickle
import tarfile

import numpy as np
import openturns as ot
import pytest

from tests.formats import contents
from tests.formats.write import FOLDER

RECORD = json.loads((FOLDER / "v1-study.json").read_text())


def version(text):
    return [int(part) for part in text.split(".")[:2]]


pytestmark = pytest.mark.skipif(
    version(ot.__version__) < version(RECORD["openturns"]),
    reason="OpenTURNS does not read the studies of its later versions",
)


def our_records():
    return [
        item
        for item in gc.get_objects()
        if dataclasses.is_dataclass(type(item)) and type(item).__module__.startswith("uqplugins.")
    ]


def test_a_stored_study_loads_whole(tmp_path):
    with tarfile.open(FOLDER / "v1-study.tar.xz") as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    study = ot.Study()
    study.setStorageManager(ot.XMLH5StorageManager(str(tmp_path / "study.xml")))
    earlier = {id(item): item for item in our_records()}
    study.load()

    for name, record in RECORD["objects"].items():
        item = getattr(ot, record["kind"])()
        study.fillObject(name, item)
        # A user who stores it again has it pickled by the present code.
        for twin in (item, pickle.loads(pickle.dumps(item))):
            found = contents.observe_in_openturns(twin)
            np.testing.assert_allclose(found, record["values"], 1e-9, 1e-12, err_msg=name)

    # A renamed attribute could hide behind its default, or on a path that no prediction takes.
    loaded = [item for item in our_records() if id(item) not in earlier]
    lacking = {
        f"{type(item).__name__}.{field.name}"
        for item in loaded
        for field in dataclasses.fields(item)
        if field.name not in vars(item)
    }
    assert len(loaded) > len(RECORD["objects"])
    assert lacking == set()
