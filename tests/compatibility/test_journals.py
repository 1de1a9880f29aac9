"""A journal that a release wrote resumes, and none of its runs is made again."""

import functools
import json
import re
import shutil
import warnings
import zlib

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from tests.formats import contents
from tests.formats.write import FOLDER
from uqplugins.quantiles.estimators import request
from uqplugins.quantiles.estimators.active import rounds

VERSIONS = {v: json.loads((FOLDER / f"{v}-journals.json").read_text()) for v in ("v1", "v2")}
RECORDS = VERSIONS["v1"]


def counted(simulator):
    """Return the simulator under its own name and signature, and the points that it is given."""
    points = []

    @functools.wraps(simulator)
    def counting(X, *others, **options):
        points.extend(X.tolist())
        return simulator(X, *others, **options)

    return counting, points


def resumed(name, lines, folder, version="v1"):
    """Resume the study from some lines of its journal; return its result and its new runs."""
    simulator, study = contents.JOURNALS[name]
    journal = FOLDER / f"{version}-journal-{name}.csv"
    header, *rows = journal.read_bytes().splitlines(keepends=True)
    (folder / "runs.csv").write_bytes(b"".join([header, *rows[lines]]))
    kept = np.loadtxt(folder / "runs.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3), ndmin=2)
    function, points = counted(simulator)
    return study(function, folder / "runs.csv"), kept, points


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("name", RECORDS)
def test_a_finished_journal_gives_its_result_without_a_run(name, version, tmp_path):
    found, _, points = resumed(name, slice(None), tmp_path, version)
    assert points == []
    for what, recorded in VERSIONS[version][name].items():
        np.testing.assert_allclose(found[what], recorded, rtol=1e-4 if what == "value" else 1e-10)


@pytest.mark.parametrize("lines", [slice(-2), slice(None, None, 2)], ids=["cut", "with gaps"])
@pytest.mark.parametrize("name", RECORDS)
def test_an_unfinished_journal_is_completed(name, lines, tmp_path):
    found, kept, points = resumed(name, lines, tmp_path)
    assert points
    assert not [point for point in kept[:, :-1].tolist() if point in points]
    assert set(kept[:, -1]) <= set(found["y"])
    assert len(found["y"]) == len(RECORDS[name]["y"])


# Journals whose runs are not those that the estimators would now choose.

OPTIONS = {  # Of the calls that wrote the journals.
    "active": {"budget": 18},
    "active-given": {
        "budget": 9,
        "batch": 3,
        "X": contents.POINTS,
        "y": contents.smooth(contents.POINTS),
    },
    "order": {"budget": 18, "method": "order"},
    "surrogate": {"budget": 18, "method": "surrogate"},
    "bspline": {"budget": 40, "method": "surrogate", "surrogate": "bspline"},
    "control-variate": {"budget": 30, "method": "control_variate"},
    "stratified": {"budget": 30, "method": "stratified"},
    "partition": {"budget": 40, "method": "partition"},
}
NEED_THEIR_OWN_POINTS = ("bspline", "control-variate", "stratified", "partition")
TRUE_QUANTILE = np.quantile(contents.smooth(uq.design(contents.CLASSICAL, 2**16, "sobol", 0)), 0.8)


def released_runs(name):
    """Return the inputs and the output of each run of a release's journal, one run a row."""
    path = FOLDER / f"v1-journal-{name}.csv"
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 3))


def rewritten(name, numbers, runs, folder):
    """Write these runs under the heading of a release's journal, as docs/formats.md lays down."""
    lines = (FOLDER / f"v1-journal-{name}.csv").read_text().splitlines()[:1]
    for number, values in zip(numbers, runs.tolist(), strict=True):
        checksum = zlib.crc32(np.array([number, *values], "<f8").tobytes())
        lines.append(",".join([str(number), *map(repr, values), f"c{checksum:08x}"]))
    (folder / "runs.csv").write_text("\n".join(lines) + "\n")
    return folder / "runs.csv"


def estimated(name, journal):
    """Return the estimate, the points of its new runs, and the messages of its warnings."""
    function, points = counted(contents.JOURNALS[name][0])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", uq.UQWarning)
        found = uq.estimate_quantile(
            function, contents.CLASSICAL, 0.8, rng=3, journal=journal, **OPTIONS[name]
        )
    return found, points, [str(warning.message) for warning in caught]


def check_taken_as_given(name, journal, recorded):
    """Resume twice, and check all that is promised; return the estimate and its warnings."""
    before = journal.read_bytes()
    found, points, messages = estimated(name, journal)
    given = len(OPTIONS[name].get("y", ()))
    runs = np.c_[found.X, found.y][given:].tolist()
    assert runs[: len(recorded)] == recorded.tolist()
    assert found.X[given + len(recorded) :].tolist() == points
    assert len(np.unique(found.X, axis=0)) == len(found.X)
    assert found.calls == len(runs) <= OPTIONS[name]["budget"]
    assert any("taken as given" in note for note in found.notes)
    assert set(messages) <= set(found.notes)

    after = journal.read_bytes()
    assert after.startswith(before)
    again, points, messages_again = estimated(name, journal)
    assert points == []
    assert journal.read_bytes() == after
    assert messages_again == messages
    for attribute in ("value", "low", "high", "X", "y", "notes", "method"):
        np.testing.assert_array_equal(getattr(again, attribute), getattr(found, attribute))
    return found, messages


@pytest.mark.parametrize("name", OPTIONS)
def test_other_points_with_gaps_are_taken_as_given(name, tmp_path):
    # After its first runs, the journal has the release's in reverse, and lacks two numbers.
    runs = released_runs(name)
    recorded = np.r_[runs[:4], runs[:6:-1]]
    numbers = np.delete(np.arange(len(runs) - 1), [4, 6])
    found, messages = check_taken_as_given(
        name, rewritten(name, numbers, recorded, tmp_path), recorded
    )
    if name in NEED_THEIR_OWN_POINTS:
        assert found.method == "active"
        assert ["needs runs of its own design" in message for message in messages] == [True]
    elif name == "order":
        assert ["biased" in message for message in messages] == [True]
        assert found.value == np.quantile(found.y, 0.8, method="inverted_cdf")
    else:
        assert found.method == OPTIONS[name].get("method", "active")
        assert messages == []
    if found.method == "active":
        assert found.value == pytest.approx(TRUE_QUANTILE, rel=1e-3)
    if found.method == "surrogate":
        direct = uq.estimate_quantile(
            contents.smooth, contents.CLASSICAL, 0.8, 0, "surrogate", rng=3, X=found.X, y=found.y
        )
        assert found.value == direct.value


def test_runs_beyond_where_the_estimator_stops_are_kept(tmp_path):
    runs = released_runs("bspline")  # A grid of 25, from a budget of 40.
    X = uq.design(contents.CLASSICAL, 15, rng=0)
    recorded = np.r_[runs, np.c_[X, contents.smooth(X)]]
    journal = rewritten("bspline", range(40), recorded, tmp_path)
    found, _ = check_taken_as_given("bspline", journal, recorded)
    assert found.calls == 40


def test_a_journal_resumes_after_the_estimator_has_changed(tmp_path, monkeypatch):
    monkeypatch.setattr(rounds, "_DESIGN_DIVISOR", 2)
    monkeypatch.setattr(request, "_FEWEST_POINTS", 2**15)
    journal = shutil.copy(FOLDER / "v1-journal-active.csv", tmp_path / "runs.csv")
    found, _ = check_taken_as_given("active", journal, released_runs("active"))
    assert found.value == pytest.approx(RECORDS["active"]["value"], rel=1e-3)


def test_a_second_interruption_repeats_no_draw(tmp_path):
    runs = released_runs("order")
    journal = rewritten("order", range(6), runs[5::-1], tmp_path)
    estimated("order", journal)
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:11]))
    recorded = np.loadtxt(journal, delimiter=",", skiprows=1, usecols=(1, 2, 3))
    _, messages = check_taken_as_given("order", journal, recorded)
    assert messages == []


def test_other_points_than_the_users_own_are_refused(tmp_path):
    journal = rewritten("deterministic", range(3), released_runs("deterministic")[::-1], tmp_path)
    before = journal.read_bytes()
    with pytest.raises(uq.JournalError, match="Run 0 of the journal has other inputs"):
        uq.run(contents.smooth, contents.POINTS, journal=journal)
    assert journal.read_bytes() == before


def interrupted(X):
    raise KeyboardInterrupt


def interrupted_stochastic(X, rng):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("law", "options", "digests"),  # Those that release 0.1.0 writes, and that later ones write.
    [
        ("scipy", {}, ["78d339130bbd1afd", "0bf5f88790f5b149"]),
        ("discrete", {}, ["9f500f10fb85b27c", "15790babd9394434"]),
        ("openturns", {}, ["443df43fa4d74d54", "78fae7c08339913d"]),
        ("dependent", {}, ["cba2fc0502474004", "6be7fff42accd2b3"]),
        ("chaospy", {}, ["443df43fa4d74d54", "78fae7c08339913d"]),
        ("scipy", {"level": 1e-4}, ["8ef98d95874678c3", "dbc16d6d3810006d"]),
        (
            "scipy",
            {"method": "surrogate", "surrogate": "chaos", "degree": 2, "monte_carlo": 1e4},
            ["dfc238134eb6a34e", "ec5f54569fa5db17"],
        ),
        ("scipy", {"method": "order", "budget": 50_000}, ["ebe070f6d53c0e25", "ed60710da4d448d2"]),
    ],
)
def test_a_call_is_known_by_its_digests(law, options, digests, tmp_path):
    function = interrupted_stochastic if options.get("method") == "order" else interrupted
    options = {"level": 0.8, "budget": 20, "rng": 3, "journal": tmp_path / "j"} | options

    def resume(digest):
        stamp = f"study={digest} seed=789974133212406140 simulator={function.__name__}"
        (tmp_path / "j").write_text(f"run,x1,x2,y,uqplugins journal 1 {stamp}\n")
        uq.estimate_quantile(function, contents.DESIGN_LAWS[law], **options)

    for digest in digests:
        with pytest.raises(KeyboardInterrupt):  # The journal was accepted, and a run began.
            resume(digest)
    with pytest.raises(uq.JournalError, match="another study"):
        resume("0" * 16)


def test_a_journal_under_a_law_that_the_release_misread_resumes_with_a_warning(tmp_path):
    law = stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3]), density=False)
    function, points = counted(lambda X: X[:, 0])
    options = {"method": "order", "rng": 3, "journal": tmp_path / "j"}
    first = uq.estimate_quantile(function, law, 0.5, 20, **options)
    text = re.sub(r"journal 2 study=\w+", "journal 1 study=0", (tmp_path / "j").read_text())
    (tmp_path / "j").write_text(text)
    with pytest.warns(uq.UQWarning, match="read this input law otherwise"):
        assert uq.estimate_quantile(function, law, 0.5, 20, **options).value == first.value
    assert len(points) == 20


@pytest.mark.filterwarnings("ignore::uqplugins.UQWarning")  # Another machine may choose other runs.
@pytest.mark.parametrize("name", contents.BUDGET_JOURNALS)
def test_a_finished_study_with_a_budget_makes_no_run_again(name, tmp_path):
    simulator, study = contents.BUDGET_JOURNALS[name]
    journal = shutil.copy(FOLDER / f"v2-journal-{name}.csv", tmp_path)
    function, points = counted(simulator)
    recorded = json.loads((FOLDER / "v2-budgets.json").read_text())
    assert study(function, journal).tolist() == recorded[name]
    assert points == []
