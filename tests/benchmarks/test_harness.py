"""The benchmarks' standard errors, their saved repetitions, and their way into the manual."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.harness import cells, manual, repeating
from benchmarks.harness.results import measure, stored_results
from benchmarks.harness.tables import all_tables, table


@pytest.mark.parametrize(
    ("value", "error", "written"),
    [
        (0.15512, 0.0041, "0.155 ± 0.004"),
        (0.15512, 0.00123, "0.1551 ± 0.0012"),
        (11.2612, 0.0065, "11.261 ± 0.006"),
        (144.4, 31.0, "144 ± 31"),
        (-0.0001, 0.02, "0.00 ± 0.02"),
        (4.36e-9, 5e-10, "(4.4 ± 0.5)e-9"),
        (5.25e7, 2e6, "(5.2 ± 0.2)e7"),
        (1.8, 1.4e9, "1.8 ± 1e+09"),
        (1.0, 0.0, "1"),
        (0.1234, np.nan, "0.123"),
    ],
)
def test_a_figure_has_the_digits_of_its_error(value, error, written):
    assert cells.with_error(value, error) == written


def error_in(cell):
    return float(cell.split(" ± ")[1])


def test_standard_errors_are_those_of_theory():
    values = np.random.default_rng(0).normal(5, 1.2, 10_000)
    assert error_in(cells.mean(values)) == pytest.approx(0.012, abs=0.001)
    assert error_in(cells.median(values)) == pytest.approx(0.012 * np.sqrt(np.pi / 2), abs=0.003)
    assert cells.share(0.9, 900) == "0.900 ± 0.010"
    assert cells.ratio_of_means(3 * values, values) == "3"  # The pairs cancel all the scatter.


def logged(folder, seed):
    with open(f"{folder}/calls", "a") as file:
        print(seed, file=file)
    return [seed, seed**2]


# The workers are forked, and a test's process may have threads.
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.skipif(not hasattr(repeating.os, "fork"), reason="The benchmarks fork")
def test_a_study_goes_on_after_a_torn_line(tmp_path, monkeypatch):
    monkeypatch.setattr(repeating, "OUTPUT", tmp_path)
    monkeypatch.chdir(tmp_path)
    repeating.repeat(logged, 2, ".")
    (saved,) = tmp_path.rglob("*.jsonl")
    saved.write_text(saved.read_text() + "[2, [2.0, ")
    for _ in range(2):
        assert repeating.repeat(logged, 4, ".").tolist() == [[0, 0], [1, 1], [2, 4], [3, 9]]
    assert sorted((tmp_path / "calls").read_text().split()) == ["0", "1", "2", "3"]


def test_a_result_replaces_what_its_place_held():
    result = measure(table("a", "b", "c", over="2 seeds")(lambda: iter([["x|y", 12345]])))
    page = f"Before.\n<!-- table {result.name} -->\n| old |\n<!-- end -->\nAfter.\n"
    filled = manual.filled(page, {result.name: result})
    assert "| a | b | c |\n|---|---|---|\n| x\\|y | 12,345 |  |\n\n*2 seeds." in filled
    assert "old" not in filled
    assert filled.startswith("Before.\n") and filled.endswith("<!-- end -->\nAfter.\n")
    assert result.versions["numpy"] == np.__version__


def test_a_row_longer_than_the_header_is_refused():
    with pytest.raises(ValueError, match="more cells"):
        measure(table("a", over="")(lambda: iter([[1, 2]])))


def test_every_table_has_one_place_in_the_manual():
    places = [name for page in manual.pages() for name in manual.names_in(page.read_text("utf-8"))]
    assert Counter(places) == Counter(all_tables().keys())


def test_the_manual_shows_the_stored_results():
    results = stored_results()
    tables = all_tables()
    for name, result in results.items():
        assert tuple(result.header) == tables[name].header, f"Run: python -m benchmarks {name}"
    for page in manual.pages():
        text = page.read_text("utf-8")
        assert manual.filled(text, results) == text, "Run: python -m benchmarks --write"
