"""The model file's tags and fields are the format's own."""

import dataclasses
import json
import re
import zipfile
from typing import NamedTuple

import numpy as np
import pytest

import uqplugins as uq
from tests.formats.write import FOLDER
from uqplugins.emulators.core import registry
from uqplugins.storage.codec import Codec, Decoder, Encoder
from uqplugins.storage.container import VERSION, read_archive
from uqplugins.storage.migrations import PART_TAGS, migrate


@dataclasses.dataclass
class Before:
    middle: float
    table: np.ndarray


@dataclasses.dataclass
class After:
    centre: float
    table: np.ndarray


def test_a_class_and_its_attributes_may_be_renamed():
    encoder = Encoder([Codec("part", Before, ("middle", "table"))])
    node = json.loads(json.dumps(encoder.encode([Before(-np.inf, np.arange(3))]), allow_nan=False))
    later = Codec("part", After, ("middle", "table"), attributes={"middle": "centre"})
    (found,) = Decoder([later], encoder.arrays, {}).decode(node)
    assert (type(found), found.centre, found.table.tolist()) == (After, -np.inf, [0, 1, 2])


class Pair(NamedTuple):
    first: int
    second: int


@pytest.mark.parametrize("value", [np.sin, {"a": 1}, Pair(1, 2), np.array([True]), After(0, None)])
def test_what_would_not_come_back_the_same_is_refused(value):
    with pytest.raises(ValueError, match=f"cannot hold this model's {type(value).__name__}"):
        Encoder([]).encode((1, value))


def test_a_codec_may_leave_out_no_attribute():
    with pytest.raises(
        ValueError, match=r"covers \['table'\], but After has \['centre', 'table'\]"
    ):
        Codec("part", After, ("table",))


def tags_in(document):
    return set(re.findall(r'"tag": "([^"]*)"', json.dumps(document)))


def stored_tags(version):
    documents = [read_archive(path).document for path in FOLDER.glob(f"v{version}-*.uq")]
    assert {document["version"] for document in documents} == {version}
    return tags_in([migrate(document) for document in documents])


def test_the_stored_files_hold_every_kind_of_part():
    assert stored_tags(1) == {*PART_TAGS.values(), "qrgmm/lost_regressor"}
    assert stored_tags(VERSION) == {codec.tag for codec in registry.codecs()}


def test_a_file_names_no_class_and_no_module(tmp_path):
    names = {codec.kind.__name__ for codec in registry.codecs()}
    names |= {family.name for family in registry.families().values()}
    uq.load(FOLDER / "v1-blend-of-two-outputs.uq").save(tmp_path / "model.uq")
    with zipfile.ZipFile(tmp_path / "model.uq") as members:
        document = json.loads(members.read("model.json"))
    del document["notes"]  # Sentences for the user.
    assert not names & set(re.findall(r"\w+", json.dumps(document)))
    assert "uqplugins." not in json.dumps(document)
