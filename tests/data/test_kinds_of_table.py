"""Columns are matched by name and rows by label, in the tables of every library."""

import decimal

import numpy as np
import openturns as ot
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
from uqplugins.data.tables import read_columns
from uqplugins.names import given_names

SQUARE = {"a": stats.uniform(), "b": stats.uniform()}
X = np.random.default_rng(0).random((100, 2))
NOISE = 0.3 * np.random.default_rng(1).normal(size=100)
Y = 10 * X[:, 0] + X[:, 1] + NOISE
MODEL = uq.QRGMM(SQUARE).fit(X, Y)
FRAME = pd.DataFrame(X, index=np.arange(100) + 1000, columns=["a", "b"])


def labelled_array(columns):
    numeric = {name: column for name, column in columns.items() if name != "note"}
    values = np.column_stack(list(numeric.values()))
    return xr.DataArray(values, dims=("run", "input"), coords={"input": list(numeric)}, name="X")


TABLES = {
    "pandas": pd.DataFrame,
    "pandas on Arrow": lambda c: pa.table(c).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.DataFrame,
    "lazy polars": pl.LazyFrame,
    "Arrow": pa.table,
    "record batch": pa.record_batch,
    "dict": dict,
    "records": lambda columns: pd.DataFrame(columns).to_dict("records"),
    "record array": lambda columns: pd.DataFrame(columns).to_records(index=False),
    "Dataset": lambda columns: xr.Dataset({k: ("run", v) for k, v in columns.items()}),
    "DataArray": labelled_array,
    "transposed DataArray": lambda columns: labelled_array(columns).T,
}


@pytest.mark.parametrize("kind", TABLES)
def test_columns_are_matched_by_name_everywhere(kind):
    table = TABLES[kind]({"note": ["ok"] * 100, "b": X[:, 1], "y": Y, "a": X[:, 0]})
    expected = MODEL.predict(X)
    np.testing.assert_array_equal(MODEL.predict(table), expected)
    np.testing.assert_array_equal(uq.QRGMM(SQUARE).fit(table, Y).predict(X), expected)
    assert MODEL.score(table, table) == MODEL.score(X, Y)
    with pytest.warns(uq.SampleWarning, match="were in the fit"):
        assert uq.validate(MODEL, table, table).crps == uq.validate(MODEL, X, Y).crps
    if kind != "transposed DataArray":
        np.testing.assert_array_equal(cpuq.fit_qrgmm(SQUARE, table, Y).model.predict(X), expected)


@pytest.mark.parametrize("kind", [k for k in TABLES if k != "transposed DataArray"])
def test_other_names_are_refused(kind):
    with pytest.raises(ValueError, match=r"lacks the columns \['a'\]"):
        MODEL.predict(TABLES[kind]({"b": X[:, 1], "c": X[:, 0]}))


@pytest.mark.parametrize(
    "point",
    [
        pd.Series({"note": "ok", "b": 0.1, "a": 0.9}),
        xr.DataArray([0.1, 0.9], dims="input", coords={"input": ["b", "a"]}),
        np.array([(0.1, 0.9)], dtype=[("b", float), ("a", float)])[0],
    ],
    ids=["series", "DataArray", "record"],
)
def test_one_labelled_point(point):
    assert MODEL.predict(point) == MODEL.predict([0.9, 0.1])
    assert cpuq.Emulator(MODEL).at(point).inv(0.5) == MODEL.quantile([0.9, 0.1], 0.5)


@pytest.mark.parametrize(
    "column",
    [
        pd.Series([1, None, 0], dtype="Int64"),
        pd.Series([True, None, False], dtype="boolean"),
        pd.Series([1, pd.NA, 0], dtype=object),
        pd.Series([1, None, 0], dtype="category"),
        pl.Series([1, None, 0]),
        pl.Series([True, None, False]),
        pl.Series([decimal.Decimal(1), None, decimal.Decimal(0)]),
        pa.chunked_array([[1], [None, 0]]),
        pa.array([1, None, 0]),
    ],
)
def test_missing_cells_become_nan(column):
    np.testing.assert_array_equal(read_columns(column, "y").values, [1, np.nan, 0])
    np.testing.assert_array_equal(read_columns({"y": column}, "y").values[:, 0], [1, np.nan, 0])


@pytest.mark.parametrize("kind", ["pandas", "polars", "Arrow", "record batch"])
def test_text_and_dates_are_refused(kind):
    with pytest.raises(ValueError, match="'a' of X holds text"):
        read_columns(TABLES[kind]({"a": ["1,5"]}), "X")
    with pytest.raises(ValueError, match="real numbers"):
        read_columns(TABLES[kind]({"a": np.array(["2020-01-01"], "M8[us]")}), "X")


@pytest.mark.parametrize("convert", [pd.Series.copy, pd.Series.to_xarray], ids=["pandas", "xarray"])
def test_outputs_and_weights_follow_their_row_labels(convert):
    weights = np.linspace(0.1, 1, 100)
    y, w = (
        convert(pd.Series(v, FRAME.index).sample(frac=1, random_state=len(set(v))))
        for v in (Y, weights)
    )
    expected = uq.QRGMM().fit(X, Y, weights=weights).predict(X)
    np.testing.assert_array_equal(uq.QRGMM().fit(FRAME, y, weights=w).predict(X), expected)
    np.testing.assert_array_equal(uq.QRGMM().fit(dict(FRAME), y, weights=w).predict(X), expected)
    assert MODEL.score(FRAME, y, w) == MODEL.score(X, Y, weights)
    exact = uq.quantile_process(FRAME, Y, 0.3, weights)
    np.testing.assert_array_equal(uq.quantile_process(FRAME, y, 0.3, w), exact)
    other = uq.QRGMM().fit(X, Y + 0.01)
    np.testing.assert_array_equal(uq.validate(other, FRAME, y).pit, uq.validate(other, X, Y).pit)


def test_labels_that_cannot_pair_the_rows_are_refused():
    numbered = pd.DataFrame(X)
    for inputs, outputs in ((numbered[::-1], pd.Series(Y[::-1])), (numbered, pd.Series(Y)[::-1])):
        with pytest.raises(ValueError, match="may be mere row numbers"):
            uq.QRGMM().fit(inputs, outputs)
    with pytest.raises(ValueError, match="columns of X have their row labels in different"):
        MODEL.predict({"a": FRAME["a"], "b": FRAME["b"].sort_values()})
    with pytest.warns(uq.UQWarning, match="paired by position"):
        uq.QRGMM().fit(FRAME[1:], pd.Series(Y, FRAME.index)[:-1])
    twice = np.arange(100) // 2
    with pytest.raises(ValueError, match="some of them repeat"):
        uq.QRGMM().fit(FRAME.set_axis(twice), pd.Series(Y, twice[::-1]))


def test_validation_refuses_the_runs_of_another_output():
    model = uq.QRGMM().fit(X, pd.DataFrame({"u": Y, "v": NOISE}))
    with pytest.raises(ValueError, match="lacks the output 'v'"):
        uq.validate(model, X, pd.Series(Y, name="u"), output="v")


def test_the_pit_is_in_the_users_order_after_dropped_runs_and_a_file(tmp_path):
    with pytest.warns(uq.DroppedRunsWarning):
        model = uq.QRGMM(SQUARE).fit(X, np.r_[np.nan, Y[1:]], missing="drop")
    model.save(tmp_path / "model.uq")
    for each in (model, uq.load(tmp_path / "model.uq")):
        assert stats.spearmanr(uq.validate(each).pit, NOISE[1:]).statistic > 0.9


@pytest.mark.parametrize(
    ("description", "is_users"),
    [("X0 X1", False), ("v0 v1", False), ("Y0 X0", False), ("X1 X2", True), ("X1 X0", True)],
)
def test_names_are_openturns_own_only_if_they_count_from_zero(description, is_users):
    sample = ot.Sample(X)
    sample.setDescription(description.split())
    assert (given_names(sample) is not None) == is_users


@pytest.mark.parametrize("names", [["X0", "X1"], ["X1", "X2"], ["v1", "v2"]])
def test_a_frame_is_matched_to_names_that_look_like_defaults(names):
    law = ot.JointDistribution([ot.Uniform(0, 1), ot.Uniform(0, 100)])
    law.setDescription(names)
    model = uq.QRGMM(law).fit(pd.DataFrame({names[1]: 100 * X[:, 1], names[0]: X[:, 0]}), Y)
    assert list(model.input_names) == names
    assert uq.output_distribution(model).mean() == pytest.approx(5.5, abs=0.1)


@pytest.mark.parametrize("fill", [-9999, -999.25, 99999, -32768, 1e20, 9.96921e36, -1e37])
@pytest.mark.parametrize("count", [1, 30])
def test_a_fill_value_is_named(fill, count):
    y = np.r_[[fill] * count, Y[count:]]
    message = f"y is {fill:g} in {count} of 100 runs".replace("+", r"\+")
    with pytest.warns(uq.UQWarning, match=message):
        uq.QRGMM(recipe="published", degree=1).fit(X, y)
    with pytest.warns(uq.UQWarning) as warned:
        uq.quantile_interval(y, 0.5)
    assert any("fill value" in str(warning.message) for warning in warned)


@pytest.mark.parametrize("fill", [-9999, 1e20])
def test_one_fill_value_is_found_in_a_large_sample(fill):
    y = np.random.default_rng(0).normal(size=100_000)
    y[1] = fill  # A row that a regular subsample skips.
    with pytest.warns(uq.UQWarning, match="in 1 of 100000 runs"):
        uq.quantile_interval(y, 0.5)


def test_heavy_tails_and_plain_nines_are_no_fill_values():
    for y in (
        stats.cauchy.rvs(size=100, random_state=0),
        np.arange(900.0, 1000),
        10 ** (9 * X[:, 0]),
    ):
        uq.QRGMM(recipe="published", degree=1).fit(X, y)


@pytest.mark.parametrize("fills", [[1e37, 9.969e36], [-9999, -9998], [-9999, 9999, 1e20]])
def test_fill_values_do_not_hide_each_other(fills):
    with pytest.warns(uq.UQWarning, match="fill value"):
        uq.QRGMM(recipe="published", degree=1).fit(X, np.r_[fills, Y[len(fills) :]])
