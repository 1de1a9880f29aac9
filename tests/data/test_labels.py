"""Which columns are categories, and how their labels become codes."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import uqplugins as uq
from uqplugins.data.checking import check_runs
from uqplugins.data.tables import read_points
from uqplugins.inputs.law import read_law

SOILS = ["sand", "clay", "sand", "peat"]
DEPTHS = [0.1, 0.2, 0.3, 1 / 3]
COLUMNS = {"soil": SOILS, "depth": DEPTHS}
CODED = np.c_[[2, 0, 2, 1], DEPTHS]
ROWS = list(zip(SOILS, DEPTHS, strict=True))
TABLES = {
    "dict": COLUMNS,
    "rows": ROWS,
    "objects": np.array(ROWS, dtype=object),
    "text": np.array(ROWS),
    "bytes": np.array(ROWS, dtype=[("soil", "S4"), ("depth", float)]),
    "records": pd.DataFrame(COLUMNS).to_dict("records"),
    "row numbers": pd.DataFrame(COLUMNS).reset_index(),
    **{
        f"pandas {kind}": pd.DataFrame(COLUMNS).astype({"soil": kind})
        for kind in (object, "string", "category", pd.CategoricalDtype([*set(SOILS), "unused"]))
    },
    "polars": pl.DataFrame(COLUMNS),
    "polars category": pl.DataFrame(COLUMNS, schema_overrides={"soil": pl.Categorical}),
    "polars enum": pl.DataFrame(COLUMNS, schema_overrides={"soil": pl.Enum(sorted(set(SOILS)))}),
    "Arrow": pa.table(COLUMNS),
    "Arrow dictionary": pa.table(COLUMNS | {"soil": pa.array(SOILS).dictionary_encode()}),
    "record batch": pa.record_batch(COLUMNS),
}


def runs_of(column, law=None, **options):
    law = None if law is None else read_law({"a": law})
    return check_runs({"a": column}, np.arange(len(column)), law, **options)


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_text_is_a_category_in_any_table(table):
    runs = check_runs(table, DEPTHS, None)
    assert [(each.position, each.labels) for each in runs.categories] == [
        (0, ("clay", "peat", "sand"))
    ]
    np.testing.assert_array_equal(runs.X, CODED)
    points = read_points(table, runs.input_names, runs.named, runs.categories)
    np.testing.assert_array_equal(points.rows, CODED)


@pytest.mark.parametrize(
    "column",
    [[True, False], [3, 1], ["0.53", "1"], pd.Series([3, 1], dtype="category")],
    ids=["booleans", "codes", "numerals", "category of numbers"],
)
def test_numbers_stay_numbers_unless_declared(column):
    runs = runs_of(column)
    assert runs.categories == ()
    assert runs.X[:, 0].tolist() == [float(cell) for cell in column]
    assert len(runs_of(column, uq.Categorical(column)).categories) == 1


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([f"{k},5" for k in range(500)], "decimal=','"),
        (["0,5", "1,5"] * 20, "decimal=','"),
        ([*map(str, range(499)), "crashed"], "'crashed'"),
        ([0.5] * 30 + ["n/a", "?"], "'n/a'"),
        (["failed"] * 60 + ["0.1", "0.2", "0.3"], "'failed'"),
        (["1.234,5", "2.345,6"] * 5, "1.234,5"),
        (["5%", "10%"] * 5, "5%"),
        ([f"{k}.5 kN" for k in range(50)] * 4, "0.5 kN"),
        ([f"{k} kN" for k in range(50)] * 4, "0 kN"),
        ([f"EUR {k}.50" for k in range(50)] * 4, "EUR 0.50"),
        ([f"run {k}" for k in range(50)], "50 labels in 50 runs"),
    ],
)
def test_spoilt_numbers_and_names_of_runs_are_no_levels(column, message):
    with pytest.raises(ValueError, match=f"'a' of X holds text.*{message}.*uq.Categorical"):
        runs_of(column)


@pytest.mark.parametrize(
    "labels", [["304L", "316L"], ["0-10", "10-20"], ["2.5 mm", "4 mm"], ["0", "low", "high"]]
)
def test_labels_may_have_digits(labels):
    (category,) = runs_of(labels * 3).categories
    assert set(category.labels) == set(labels)


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA, ""])
def test_a_missing_label_is_no_level(blank):
    column = np.array(["a", blank, "b", "a"], dtype=object)
    with pytest.raises(ValueError, match="the first is row 1"):
        runs_of(column)
    with pytest.warns(uq.DroppedRunsWarning):
        runs = runs_of(column, missing="drop")
    assert runs.categories[0].labels == ("a", "b")


def test_labels_that_differ_by_a_space_bring_a_warning():
    with pytest.warns(uq.UQWarning, match="'clay' and 'clay '"):
        runs_of(["clay", "clay ", "sand"])


def test_a_declared_level_matches_however_a_file_has_stored_it():
    law = uq.Categorical(["4140", "S235", 0.1])
    assert runs_of([4140, "S235", "0.1"], law).X[:, 0].tolist() == [4140, 0, 0.1]
    assert runs_of(np.float32([0.1, 4140]), law).X[:, 0].tolist() == [0.1, 4140]
    with pytest.raises(ValueError, match=r"unseen level 1\.0"):
        check_runs(np.array([0.5, 1]), [1, 2], read_law(uq.Categorical([0.5, 1.5])))


def test_only_a_bare_table_of_numbers_may_hold_codes():
    law = read_law({"a": uq.Categorical(["clay", "sand"])})
    assert check_runs(np.array([1, 0]), [1, 2], law).X[:, 0].tolist() == [1, 0]
    for table in ({"a": [1, 0]}, np.array([0.5, 1]), np.array([2, 1])):
        with pytest.raises(ValueError, match=r"unseen level .* 'clay', 'sand'"):
            check_runs(table, [1, 2], law)


def test_text_is_refused_under_a_law_of_numbers():
    with pytest.raises(ValueError, match=r"holds text.*uq\.Categorical"):
        runs_of(["clay", "sand"], stats.norm())
