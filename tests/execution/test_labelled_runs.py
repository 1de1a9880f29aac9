"""Simulators receive labels, and journals keep them."""

import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openturns as ot
import pandas as pd
import pytest
from scipy import optimize, stats

import uqplugins as uq

STRENGTHS = {"S235": 1.0, 'clay, "wet"': 2.0, "béton": 3.0, "=A1": 4.0, "钢": 5.0, "铁": 6.0}
X = pd.DataFrame({"kind": list(STRENGTHS), "load": [0.1, 0.2, 0.3, 0.4, 0.5, 0.5]})
Y = (X["kind"].map(STRENGTHS) - X["load"]).tolist()


class Margin:
    def __init__(self):
        self.calls = 0

    def __call__(self, X):
        self.calls += len(X)
        return np.array([STRENGTHS[kind] - load for kind, load in X])


def runs_to_resume(journal):
    margin = Margin()
    assert uq.run(margin, X, journal=journal).tolist() == Y
    return margin.calls


def test_a_simulator_receives_labels(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        assert uq.run(Margin(), X, pool, tmp_path / "j.csv").tolist() == Y
    assert uq.run(lambda x: STRENGTHS[x[0]] - x[1], X, vectorized=False).tolist() == Y


def test_a_design_keeps_labels_that_look_like_numbers():
    sizes = {"4140": 1, "01": 2, "1,5": 3}
    design = uq.design(uq.Categorical(list(sizes)), 3, rng=0)
    assert sorted(uq.run(lambda X: [sizes[label] for label in X[:, 0]], design)) == [1, 2, 3]


def test_an_error_has_the_labels():
    with pytest.raises(uq.RunError, match="kind = 'béton'") as raised:
        uq.run(lambda X: np.where(X[:, 0] == "béton", np.nan, 1.0), X)
    assert raised.value.X[:, 0].tolist() == list(STRENGTHS)


def test_a_function_of_openturns_is_not_handed_made_up_codes():
    with pytest.raises(ValueError, match="kind holds labels"):
        uq.run(ot.SymbolicFunction(["a", "b"], ["a + b"]), X)


def test_a_journal_shows_the_labels_and_no_formula(tmp_path):
    assert [runs_to_resume(tmp_path / "j.csv") for _ in range(2)] == [6, 0]
    shown = pd.read_csv(tmp_path / "j.csv")["kind"].tolist()
    assert shown == ["S235", 'clay, "wet"', "béton", "'=A1", "钢", "铁"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_a_journal_resumes_from_a_spreadsheet(tmp_path, encoding):
    journal = tmp_path / "j.csv"
    runs_to_resume(journal)
    table = pd.read_csv(journal).drop(index=1)
    table["kind"] = table["kind"].str.removeprefix("'")
    options = {"sep": ";", "decimal": ",", "encoding": encoding}
    table.to_csv(journal, index=False, errors="replace", quoting=csv.QUOTE_NONNUMERIC, **options)
    assert [runs_to_resume(journal) for _ in range(2)] == [1, 0]
    assert pd.read_csv(journal, **options).iloc[-1, :3].tolist() == [1, 'clay, "wet"', 0.2]


@pytest.mark.parametrize(("old", "new"), [("béton", "S235"), ("S235", "S275"), ("钢", "铁")])
def test_an_edited_label_is_refused(tmp_path, old, new):
    journal = tmp_path / "j.csv"
    runs_to_resume(journal)
    journal.write_bytes(journal.read_bytes().replace(old.encode(), new.encode()))
    with pytest.raises(uq.JournalError, match=f"shows {new} under 'kind'"):
        runs_to_resume(journal)


def test_other_labels_with_the_same_codes_are_another_study(tmp_path):
    journal = tmp_path / "j.csv"
    uq.run(lambda X: [1.0], ["a", "b"], journal=journal)
    with pytest.raises(uq.JournalError, match="another study"):
        uq.run(lambda X: [1.0], ["A", "B"], journal=journal)


def test_a_crash_within_any_label_loses_only_that_line(tmp_path):
    journal = tmp_path / "j.csv"
    runs_to_resume(journal)
    whole = journal.read_bytes()
    for label in (b'"clay, ""wet""",', "béton,".encode(), "钢,".encode()):
        start = whole.index(label)
        for end in range(start, start + len(label) + 1):
            journal.write_bytes(whole[:end])
            runs_to_resume(journal)
            assert journal.read_bytes() == whole


def test_a_quantile_over_a_category(tmp_path):
    kinds = ["béton", "S235", "=A1"]
    chances = [0.3, 0.5, 0.2]
    inputs = {"kind": uq.Categorical(kinds, chances), "load": stats.norm()}
    means = [STRENGTHS[kind] for kind in kinds]
    exact = optimize.brentq(lambda q: stats.norm.cdf(q, means) @ chances - 0.05, -5, 5)
    found = uq.estimate_quantile(Margin(), inputs, 0.05, 20, rng=0)
    assert found.value == pytest.approx(exact, abs=1e-3)  # Paths across the levels err by 4e-3.
    np.testing.assert_allclose(Margin()(found.X), found.y)
    np.testing.assert_allclose(found.surrogate(found.X), found.y, atol=0.01)

    margin = Margin()
    options = {"method": "order", "journal": tmp_path / "j.csv", "rng": 0}
    values = {uq.estimate_quantile(margin, inputs, 0.5, 9, **options).value for _ in range(2)}
    assert (len(values), margin.calls) == (1, 9)
    assert set(pd.read_csv(tmp_path / "j.csv")["kind"]) <= {"béton", "S235", "'=A1"}
    inputs["kind"] = uq.Categorical(kinds, [0.3, 0.499, 0.201])
    with pytest.raises(uq.JournalError, match="another study"):
        uq.estimate_quantile(margin, inputs, 0.5, 9, **options)
    with pytest.raises(ValueError, match="no order"):
        uq.estimate_quantile(margin, inputs, 0.5, 9, method="partition")
