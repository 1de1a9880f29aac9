"""Damaged and forged model files get a quick, clear error, in a process with little memory."""

import contextlib
import copy
import io
import random
import resource
import subprocess
import sys
import time
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest

import uqplugins as uq
from uqplugins.storage.container import Archive, read_archive, write_archive

FOLDER = Path(__file__).parents[1] / "formats"
NEED_ARGUMENTS = ("dependent", "function")
FILES = sorted(path for path in FOLDER.glob("*.uq") if not path.stem.endswith(NEED_ARGUMENTS))
ODD = [None, -1, 0, 10**12, 1e300, "text", [], [[0] * 3] * 3, {"array": 0}, {"type": "Runs"}]
ODD += [{"tag": "runs"}, {"tag": "os.system", "fields": {}}]


def damaged(path, rng):
    content = bytearray(path.read_bytes())
    for _ in range(rng.choice([1, 4])):  # The zip's own directory is at the end.
        content[-1 - rng.randrange(rng.choice([2000, len(content)]))] = rng.choice([0, 255, 14])
    return content[: rng.choice([len(content), rng.randrange(len(content))])]


def forge(path, target, rng):
    """Alter one value, and give the file a checksum that holds."""
    document, arrays = read_archive(path)
    if rng.random() < 0.4:
        number = rng.randrange(len(arrays))
        array = arrays[number]
        arrays[number] = rng.choice([array[:0], array.T, array * 10**9, array - 7, array[..., :1]])
    else:
        parts = [key for key in ("fitted", "runs", "chain") if key in document]
        node, key = document, rng.choice(parts * 4 + ["options", "inputs"])
        while isinstance(node[key], dict | list) and node[key] and rng.random() < 0.93:
            node = node[key]
            keys = list(node) if isinstance(node, dict) else range(len(node))
            key = "fields" if "fields" in keys else rng.choice(keys)
        node[key] = copy.deepcopy(rng.choice(ODD))
    write_archive(target, Archive(document, arrays))


def fuzz(target, rounds):
    rng, sound = random.Random(0), {path: uq.load(path) for path in FILES}
    resource.setrlimit(resource.RLIMIT_DATA, (2 * 1024**3, 2 * 1024**3))
    warnings.simplefilter("ignore")
    for path in FILES * rounds:
        target.write_bytes(damaged(path, rng))
        with contextlib.suppress(uq.ModelFileError):
            X = sound[path].fitted_model.runs.X[:2]
            np.testing.assert_array_equal(uq.load(target).predict(X), sound[path].predict(X))
        forge(path, target, rng)
        start = time.process_time()
        try:
            uq.load(target)
        except uq.ModelFileError as error:
            assert "MemoryError" not in str(error), error
        assert time.process_time() - start < 20  # A hang; it may have to compile a kernel.


def test_fuzzing(tmp_path):
    subprocess.run([sys.executable, __file__, tmp_path / "model.uq", "6"], check=True, timeout=200)


def test_huge_declared_sizes(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    )
    for content, message in [
        (header.getvalue(), "size that it declares"),
        (bytes(10**8), "far more"),
    ]:
        with (
            zipfile.ZipFile(FILES[0]) as old,
            zipfile.ZipFile(tmp_path / "m", "w", zipfile.ZIP_DEFLATED) as new,
        ):
            for name in old.namelist():
                new.writestr(name, content if name == "arrays/0.npy" else old.read(name))
        with pytest.raises(uq.ModelFileError, match=message):
            uq.load(tmp_path / "m")


def test_a_member_larger_than_it_declares_is_not_inflated(tmp_path):
    with zipfile.ZipFile(tmp_path / "m", "w", zipfile.ZIP_DEFLATED) as new:
        new.writestr("model.json", bytes(5 * 10**7))
        new.getinfo("model.json").file_size = 100
    tracemalloc.start()
    try:
        with pytest.raises(uq.ModelFileError, match="damaged"):
            uq.load(tmp_path / "m")
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


if __name__ == "__main__":
    fuzz(Path(sys.argv[1]), int(sys.argv[2]))
