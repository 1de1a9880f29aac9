"""A journal resumes after a spreadsheet has saved it, and keeps what the user added."""

import csv
import io
import os
import zlib
from functools import partial

import numpy as np
import pandas as pd
import pytest

import uqplugins as uq
from tests.execution.counting import Counted

X = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 2)) * [1e3, 1e-4], columns=["a", "b"])
NOTE = 'Müller said: "odd; check, later"'


def noisy(X, rng):
    return X[:, 0] / 7 + rng.normal(size=len(X))


counted = partial(Counted, noisy)
EXPECTED = uq.run(counted(), X, rng=0)


def run_some(journal, count):
    with pytest.raises(KeyboardInterrupt):
        uq.run(counted(stop_after=count), X, journal=journal, rng=0)


def as_version_1(journal):
    heading, *lines = journal.read_text().splitlines()
    for place, line in enumerate(lines):
        cells = line.split(",")[:-1]
        checksum = zlib.crc32(np.array(cells, "<f8").tobytes())
        lines[place] = ",".join([*cells, f"c{checksum:08x}"])
    journal.write_text("\n".join([heading.replace("journal 2", "journal 1"), *lines]) + "\n")


def is_run(row):
    return bool(row) and row[0].isdigit()


def heading_of(rows):
    return next(place for place, row in enumerate(rows) if row and row[0].lower() == "run")


def with_notes(rows):
    return [[*row, NOTE if is_run(row) else "notes"] for row in rows]


def with_notes_inside(rows):
    return [[*row[:4], "two\nlines" if is_run(row) else "remark", *row[4:]] for row in rows]


def sorted_by_output(rows):
    start = heading_of(rows) + 1
    return rows[:start] + sorted(rows[start:], key=lambda row: row[3:4])


EDITS = {
    "none": list,
    "notes": with_notes,
    "notes inside": with_notes_inside,
    "title": lambda rows: [[NOTE], [], *rows],
    "footer": lambda rows: [*rows, [], ["mean", "", "", "1"]],
    "sorted": sorted_by_output,
    "empty rows": lambda rows: [new for row in rows for new in (row, [""] * 5)],
    "upper case": lambda rows: [[cell.upper() for cell in row] for row in rows],
}
DIALECTS = {
    "plain": {},
    "semicolons": {"separator": ";", "mark": ",", "encoding": "cp1252", "end": "\r\n"},
    "quoted commas": {"mark": ","},
    "BOM": {"encoding": "utf-8-sig", "end": "\r\n"},
    "UTF-16": {"separator": "\t", "encoding": "utf-16", "end": "\r\n"},
    "CR": {"end": "\r", "encoding": "mac-roman"},
}


class Spreadsheet:
    """Opens a journal, and saves it in a dialect, with so many digits."""

    def __init__(self, path, digits=15, separator=",", mark=".", encoding="utf-8", end="\n"):
        self.path, self.digits, self.mark, self.end = path, digits, mark, end
        self.wanted, self.current = (separator, encoding), (",", "utf-8")

    def rows(self):
        separator, encoding = self.current
        text = io.StringIO(self.path.read_bytes().decode(encoding), newline="")
        return list(csv.reader(text, delimiter=separator))

    def shown(self, cell):
        try:
            number = float(cell.replace(",", "."))
        except ValueError:
            return cell
        return f"{number:.{self.digits}G}".replace(".", self.mark)

    def save(self, edit=list):
        rows = [list(map(self.shown, row)) for row in edit(self.rows())]
        separator, encoding = self.current = self.wanted
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(rows)  # Quotes a cell with any line end.
        self.path.write_bytes(text.getvalue().replace("\r\n", self.end).encode(encoding))
        return self.path.read_bytes()


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("edit", EDITS)
def test_it_resumes_exactly_and_again_after_that(tmp_path, edit, dialect, version):
    journal = tmp_path / "runs.csv"
    run_some(journal, 5)
    if version == 1:
        as_version_1(journal)
    sheet = Spreadsheet(journal, **DIALECTS[dialect])
    saved = sheet.save(EDITS[edit])
    run_some(journal, 4)
    assert journal.read_bytes().startswith(saved)
    assert [int(row[0]) for row in sheet.rows()[-4:]] == [5, 6, 7, 8]

    saved = sheet.save(sorted_by_output)
    y = uq.run(last := counted(), X, journal=journal, rng=0)
    assert last.rows == 3
    assert journal.read_bytes().startswith(saved)
    np.testing.assert_array_equal(y, EXPECTED)


def test_rounding_to_a_few_digits_loses_none(tmp_path):
    run_some(tmp_path / "j", 8)
    Spreadsheet(tmp_path / "j", digits=3).save()
    y = uq.run(rest := counted(), X, journal=tmp_path / "j", rng=0)
    assert rest.rows == 4
    np.testing.assert_array_equal(y, EXPECTED)


def test_version_1_warns_if_its_lost_digits_cannot_be_found(tmp_path):
    run_some(tmp_path / "j", 8)
    as_version_1(tmp_path / "j")
    Spreadsheet(tmp_path / "j", digits=9).save()
    with pytest.warns(uq.UQWarning, match="rounded"):
        y = uq.run(rest := counted(), X, journal=tmp_path / "j", rng=0)
    assert rest.rows == 4
    np.testing.assert_allclose(y, EXPECTED, rtol=1e-8)


@pytest.mark.parametrize("version", [1, 2])
def test_ambiguous_rows_are_refused_and_left_alone(tmp_path, version):
    journal, close = tmp_path / "j", 1 + 1e-4 * np.random.default_rng(0).random((4, 2))
    expected = uq.run(counted(), close, journal=journal, rng=0)
    if version == 1:
        as_version_1(journal)
    sheet = Spreadsheet(journal, digits=3)
    saved = sheet.save()
    with pytest.raises(uq.JournalError, match="ambiguous"):
        uq.run(counted(stop_after=0), close, journal=journal, rng=0)
    assert journal.read_bytes() == saved

    if version == 2:  # The remedy that the message gives.
        sheet.save(lambda rows: [[r[0], "", "", *r[3:]] if is_run(r) else r for r in rows])
        y = uq.run(counted(stop_after=0), close, journal=journal, rng=0)
        np.testing.assert_array_equal(y, expected)


def test_a_number_that_was_typed_over_is_not_passed_over(tmp_path):
    run_some(tmp_path / "j", 5)
    Spreadsheet(tmp_path / "j").save(lambda rows: [*rows[:-1], [*rows[-1][:3], "0.5", rows[-1][4]]])
    with pytest.raises(uq.JournalError, match=r"Line 6 .* edited: it shows 0\.5 under 'y'"):
        uq.run(counted(), X, journal=tmp_path / "j", rng=0)


@pytest.mark.parametrize("in_place", [True, False])
def test_a_stale_copy_that_is_saved_over_a_live_journal_is_completed(tmp_path, in_place):
    if os.name == "nt" and not in_place:
        pytest.skip("Windows lets no one replace a file that is open")
    journal, copy, calls = tmp_path / "j", tmp_path / "copy", []

    def simulator(X):
        calls.append(X)
        if len(calls) == 3:
            copy.write_bytes(journal.read_bytes())
            Spreadsheet(copy, **DIALECTS["semicolons"]).save(with_notes)
        if len(calls) == 8:
            journal.write_bytes(copy.read_bytes()) if in_place else copy.replace(journal)
        return X[:, 0]

    uq.run(simulator, X, journal=journal)
    table = pd.read_csv(journal, sep=";", decimal=",", encoding="cp1252")
    assert list(table["run"]) == list(range(12))
    assert list(table["notes"].dropna()) == [NOTE] * 2


@pytest.mark.parametrize("name", ["=1+1", "+a", "-b", "@c", " =d", "1e5", "1/2", "MAR1", "TRUE"])
def test_a_name_that_a_spreadsheet_would_convert_stays_text(tmp_path, name):
    frame = X.set_axis([name, "a;=b"], axis=1)
    uq.run(counted(), frame, journal=tmp_path / "j", rng=0)
    assert list(pd.read_csv(tmp_path / "j").columns[1:3]) == [f"'{name.strip()}", "a;'=b"]
    y = uq.run(counted(stop_after=0), frame, journal=tmp_path / "j", rng=0)
    np.testing.assert_array_equal(y, EXPECTED)


def test_a_journal_that_is_spoilt_while_its_study_runs_costs_no_run(tmp_path):
    journal, calls = tmp_path / "runs.csv", []

    def simulator(X):
        calls.append(X)
        if len(calls) == 4:
            journal.write_text(journal.read_text() + "3,runs so far look fine\n")
        return X[:, 0]

    with pytest.raises(uq.JournalError, match=r"Line 5 .* so far are in .*runs-rescued\.csv"):
        uq.run(simulator, X, journal=journal)
    y = uq.run(simulator, X, journal=tmp_path / "runs-rescued.csv")
    assert (len(calls), list(y)) == (12, list(X["a"]))


@pytest.mark.parametrize(
    "edit",
    [
        lambda rows: [*rows, ["", "", "", "1.0234", ""]],
        lambda rows: [[row[0], row[4], *row[1:4]] for row in rows],
    ],
    ids=["a mean", "seal first"],
)
def test_a_last_line_without_an_end_stays(tmp_path, edit):
    run_some(tmp_path / "j", 5)
    saved = Spreadsheet(tmp_path / "j").save(edit).lower().rstrip()
    (tmp_path / "j").write_bytes(saved)
    uq.run(rest := counted(), X, journal=tmp_path / "j", rng=0)
    assert rest.rows == 7
    assert (tmp_path / "j").read_bytes().startswith(saved)


def test_version_1_resumes_though_its_design_missed_an_atom_and_its_generator_differs(tmp_path):
    exact = np.array([0.0, 0.3, 2.0])
    y = uq.run(counted(), exact + 2e-12, journal=tmp_path / "j", rng=0)
    as_version_1(tmp_path / "j")
    with pytest.raises(uq.JournalError, match="another study"):
        uq.run(counted(), exact + 1e-6, journal=tmp_path / "j", rng=0)
    rng = np.random.default_rng(1)
    assert list(uq.run(counted(stop_after=0), exact, journal=tmp_path / "j", rng=rng)) == list(y)
