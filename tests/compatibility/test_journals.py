"""A journal that a release wrote resumes, and none of its runs is made again."""

import functools
import json

import numpy as np
import pytest

from tests.formats import contents
from tests.formats.write import FOLDER

RECORDS = json.loads((FOLDER / "v1-journals.json").read_text())


def counted(simulator):
    """Return the simulator under its own name and signature, and the points that it is given."""
    points = []

    @functools.wraps(simulator)
    def counting(X, **options):
        points.extend(X.tolist())
        return simulator(X, **options)

    return counting, points


def resumed(name, lines, folder):
    """Resume the study from some lines of its journal; return its result and its new runs."""
    simulator, study = contents.JOURNALS[name]
    header, *rows = (FOLDER / f"v1-journal-{name}.csv").read_bytes().splitlines(keepends=True)
    (folder / "runs.csv").write_bytes(b"".join([header, *rows[lines]]))
    kept = np.loadtxt(folder / "runs.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3), ndmin=2)
    function, points = counted(simulator)
    return study(function, folder / "runs.csv"), kept, points


@pytest.mark.parametrize("name", RECORDS)
def test_a_finished_journal_gives_its_result_without_a_run(name, tmp_path):
    found, _, points = resumed(name, slice(None), tmp_path)
    assert points == []
    for what, recorded in RECORDS[name].items():
        np.testing.assert_allclose(found[what], recorded, rtol=1e-4 if what == "value" else 1e-10)


@pytest.mark.parametrize("lines", [slice(-2), slice(None, None, 2)], ids=["cut", "with gaps"])
@pytest.mark.parametrize("name", RECORDS)
def test_an_unfinished_journal_is_completed(name, lines, tmp_path):
    found, kept, points = resumed(name, lines, tmp_path)
    assert points
    assert not [point for point in kept[:, :-1].tolist() if point in points]
    assert set(kept[:, -1]) <= set(found["y"])
    assert len(found["y"]) == len(RECORDS[name]["y"])
