"""What users hand in, through every emulator and both adapters."""

import io
from functools import partial

import numpy as np
import openturns as ot
import pandas as pd
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from tests.emulators.registered import constructors, takes
from uqplugins.errors import holding_warnings


class Through:
    """Let a fitting function stand where an emulator's class does."""

    def __init__(self, fit, inputs=None, **options):
        self.fit = partial(fit, inputs, **options)


def by_openturns(inputs, X, y, **options):
    algorithm = otuq.GLaMAlgorithm(X, y, inputs, **options)
    algorithm.run()
    return algorithm.getResult().getEmulator()


def by_chaospy(inputs, X, y, **options):
    samples = X if hasattr(X, "columns") or isinstance(X, ot.Sample) else np.transpose(X)
    return cpuq.fit_qrgmm(inputs, samples, y, **options).model


ADAPTERS = {"OpenTURNS": partial(Through, by_openturns), "chaospy": partial(Through, by_chaospy)}
EMULATORS = constructors() | ADAPTERS
EMULATORS["NeuralQRGMM"] = partial(EMULATORS["NeuralQRGMM"], ensemble=3)  # To save time.
EMULATORS["published SPCE"] = partial(EMULATORS["published SPCE"], degree=None)
LEVELS = [0.1, 0.5, 0.9]
RNG = np.random.default_rng(0)
X = RNG.random((201, 2))
MEAN = 1 + 2 * X[:, 0] - X[:, 1]
Y = MEAN + 0.2 * RNG.normal(size=len(X))
FRAME = pd.DataFrame({"load": X[:, 0], "span": X[:, 1], "stress": Y})


@pytest.fixture(params=EMULATORS, scope="module")
def make(request):
    return EMULATORS[request.param]


@pytest.fixture(scope="module")
def model(make):
    return make().fit(FRAME[["load", "span"]], FRAME["stress"])


@pytest.fixture(scope="module")
def expected(model):
    return model.quantile(X, LEVELS)


def takes_degree(make):
    return make in ADAPTERS.values() or takes(make, "degree")


def assert_follows(model, points, mean, tolerance=0.08):
    assert np.sqrt(np.mean((model.predict(points) - mean) ** 2)) < tolerance


def test_shapes_and_names(model):
    assert model.predict(X).shape == (201,)
    assert model.quantile(X[:4], LEVELS).shape == (4, 3)
    assert model.sample(X[:4], 7, rng=0).shape == (4, 7)
    assert model.sample(X[0], 7, rng=0).shape == (7,)
    assert model.predict(X[:0]).shape == (0,)
    assert np.shape(model.predict(X[0])) == model.distribution(X[0]).shape == ()
    assert "stress given load, span" in model.summary()


def test_with_one_input_a_flat_x_is_many_points(make):
    assert make().fit(X[:, 0].tolist(), Y.tolist()).predict([0.1, 0.5, 0.9]).shape == (3,)


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_a_fit_follows_a_change_of_units(make, expected, scale, offset):
    changed = (
        make().fit(X * scale + offset, Y * scale + offset).quantile(X * scale + offset, LEVELS)
    )
    np.testing.assert_allclose((changed - offset) / scale, expected, atol=1e-4)


def test_row_order_and_containers_do_not_matter(make, expected):
    shuffled = make().fit(ot.Sample(X[::-1].copy()), ot.Sample(Y[::-1, None].copy()))
    np.testing.assert_allclose(shuffled.quantile(X, LEVELS), expected, atol=1e-12)
    assert_follows(make().fit(X.astype(np.float32), Y.astype(np.float32)), X, MEAN)


def test_columns_are_matched_by_name(model, expected):
    np.testing.assert_allclose(model.quantile(FRAME[["stress", "span", "load"]], LEVELS), expected)
    np.testing.assert_allclose(model.quantile(FRAME[["span", "load"]].iloc[3], LEVELS), expected[3])
    with pytest.raises(ValueError, match=r"lacks the columns \['span'\]"):
        model.predict(FRAME[["load", "stress"]])


def test_a_named_law_orders_the_columns(make):
    model = make({"load": stats.uniform(), "span": stats.uniform()}).fit(FRAME[["span", "load"]], Y)
    assert_follows(model, X, MEAN)


def test_integers_replications_and_ties(make):
    sites = np.round(4 * X).astype(int)
    counts = np.round(5 * (sites @ [2, -1] + 4 * (Y - MEAN))).astype(int)
    assert_follows(make().fit(sites, counts), sites, 5 * (sites @ [2, -1]), 1.5)


@pytest.mark.parametrize("y", [MEAN, np.full(len(X), 7.0), np.zeros(len(X))])
def test_no_noise(make, y):
    quantiles = make().fit(X, y).quantile(X, LEVELS)
    np.testing.assert_allclose(quantiles, np.tile(y[:, None], 3), atol=1e-6)


@pytest.mark.parametrize("degree", [None, 2])
@pytest.mark.parametrize("extra", [np.full(len(X), 3.0), 2 * X[:, 0] - X[:, 1], X[:, 0] > 0.5])
def test_redundant_terms_are_dropped_and_reported(make, extra, degree):
    if degree and not takes_degree(make):
        pytest.skip("it takes no degree")
    wide = np.column_stack([X, extra])
    model = make(**{"degree": degree} if degree else {}).fit(wide, Y)
    assert "dropped" in model.summary()
    assert_follows(model, wide, MEAN, 0.1)


def test_weights_choose_the_runs_that_count(make):
    both, weights = np.r_[X, X], np.r_[np.ones(len(X)), np.full(len(X), 1e-4)]
    assert (
        np.median(
            np.abs(make().fit(both, np.r_[Y, Y + 0.6], weights=weights).quantile(X, 0.5) - MEAN)
        )
        < 0.08
    )


def test_crashed_runs(make):
    crashed = np.where(np.isin(np.arange(len(Y)), [4, 9]), [np.nan], Y)
    with pytest.raises(ValueError, match=r"2 of 201 runs .* first is row 4"):
        make().fit(X, crashed)
    with pytest.warns(uq.DroppedRunsWarning, match="2 of 201"):
        assert_follows(make().fit(X, crashed, missing="drop"), X, MEAN)


@pytest.mark.parametrize(
    ("inputs", "outputs", "message"),
    [
        (pd.read_csv(io.StringIO("a;b\n1,5;2\n2,5;3"), sep=";"), [1, 2], "'a' .*decimal=','"),
        (X, Y[:-1], "201 rows and y has 200"),
        (X.T, Y, "transposed"),
        (X[:2], Y[:2], "Too few runs"),
        (X, Y + 1j, "real numbers"),
        (FRAME[["load"]][::-1], FRAME["stress"], "different orders"),
    ],
)
def test_bad_tables_name_their_cause(make, inputs, outputs, message):
    with pytest.raises(ValueError, match=message):
        make().fit(inputs, outputs)


@pytest.mark.parametrize(
    ("level", "message"), [(0, "ends"), (1, "ends"), (95, "0.95"), (np.nan, "between")]
)
def test_bad_levels(model, level, message):
    with pytest.raises(ValueError, match=message):
        model.quantile(X, [level])


def test_extrapolation_answers_with_one_warning(model):
    with pytest.warns(uq.ExtrapolationWarning, match="load = 5") as caught:
        assert np.isfinite(model.quantile(np.tile([5.0, 0.5], (3000, 1)), LEVELS)).all()
    assert [warning.filename for warning in caught] == [__file__]


def test_sizes_past_the_limits_are_refused(make, model):
    if takes_degree(make):
        with pytest.raises(uq.TooLargeError, match="184,756 terms"):
            make(degree=10).fit(RNG.random((201, 10)), Y)
    with pytest.raises(uq.TooLargeError, match="GB"):
        model.sample(X, 10**11)


@pytest.mark.parametrize("kind", [uq.QRGMM, uq.GLaM])
def test_a_failed_fit_loses_nothing(kind):
    model = kind()
    with pytest.raises(uq.NotFittedError):
        model.predict(X)
    before = model.fit(X, Y).predict(X)
    with pytest.raises(ValueError, match="lengths differ"):
        model.fit(X, Y[1:])
    assert np.array_equal(model.predict(X), before)


def test_laws_are_sound_far_into_their_tails(model):
    laws, levels = model.distribution(X[:20]), np.array([[1e-9], [1e-3], [0.2], [0.45]])
    assert np.all(np.diff(model.quantile(X, np.linspace(1e-4, 1 - 1e-4, 300))) >= 0)
    np.testing.assert_allclose(laws.isf(levels), laws.ppf(1 - levels), atol=1e-6)
    np.testing.assert_allclose(laws.cdf(laws.ppf(levels[2:])), levels[2:] + np.zeros(20), atol=1e-6)
    (low, high), draws = laws.support(), laws.sample(2000, rng=0)
    assert np.all((low <= draws) & (draws <= high))
    if "published" not in model.summary():  # Their tails end at the runs.
        tails = laws.sf(laws.isf([[1e-15], [1e-17], [1e-25]]))
        assert np.all((np.diff(tails, axis=0) < 0) | np.isfinite(high))


def test_no_noise_in_many_rows(make):
    rows = np.random.default_rng(1).random((10_000, 2))
    assert_follows(make().fit(rows, rows @ [2, -1]), rows, rows @ [2, -1], 1e-6)


def test_a_design_that_weights_make_singular(make):
    lone = np.c_[X, np.arange(len(X)) < 5]
    model = make().fit(lone, Y, weights=1.0 * (np.arange(len(X)) >= 5))
    assert "x3 is constant" in model.summary()
    assert_follows(model, lone[5:], MEAN[5:])


NOISE = 0.2
QUADRATIC_TERMS = 21  # In five inputs.


def few_runs_of_a_plane(runs):
    rng = np.random.default_rng(runs)
    rows = rng.random((runs, 5))
    means = rows @ [3, -2, 1, 1, 0.5]
    return rows, means, means + NOISE * rng.normal(size=runs)


def least_squares_bound(terms, runs):
    """Return the error that least squares on so many terms exceeds in 1 design in 1,000.

    If the terms include the truth's, the errors are a projection of the noise, and their sum of
    squares is NOISE² χ²(terms).
    """
    return NOISE * np.sqrt(stats.chi2.ppf(0.999, terms) / runs)


@pytest.mark.parametrize("runs", [59, 60, 61])
def test_few_runs_in_five_inputs_do_not_collapse(make, runs):
    rows, means, y = few_runs_of_a_plane(runs)
    with holding_warnings() as warned:
        model = make().fit(rows, y)
    if not model.converged:
        # With 19 free coefficients, the paper's likelihood can grow without bound as the edges
        # of the support close on single runs. That recipe alone may fail so, and must say it.
        assert make is EMULATORS["published GLaM"]
        assert uq.ConvergenceWarning in [warning.category for warning in warned]
        assert_follows(model, rows, means, 0.4)  # Even so, no collapse: a constant errs by 1.1.
        return
    # Networks have more weights than there are runs: they must only beat interpolation.
    terms = runs if make is EMULATORS["NeuralQRGMM"] else QUADRATIC_TERMS
    assert_follows(model, rows, means, least_squares_bound(terms, runs))


@pytest.mark.parametrize("runs", [59, 60, 61])
@pytest.mark.parametrize(("lost", "terms"), [(2, QUADRATIC_TERMS), (1, 59)])
def test_a_fit_that_loses_one_input_exceeds_those_bounds(runs, lost, terms):
    rows, means, y = few_runs_of_a_plane(runs)
    others = np.delete(rows, lost, axis=1)
    with pytest.raises(AssertionError):
        assert_follows(uq.QRGMM().fit(others, y), others, means, least_squares_bound(terms, runs))


@pytest.mark.parametrize("reader", ["pandas", "nullable", "openturns"])
def test_a_spreadsheets_file(make, model, expected, reader, tmp_path):
    text = FRAME[["span", "stress", "load"]].to_csv().replace("span", " span ", 1)
    (path := tmp_path / "runs.csv").write_text(
        text + ",,,\n" * 2, encoding="utf-8-sig", newline="\r\n"
    )
    if reader == "openturns":
        table = ot.Sample.ImportFromCSVFile(str(path), ",")
        inputs, y = table[:, [3, 1]], table[:, 2]
    else:
        table = pd.read_csv(
            path, **{"dtype_backend": "numpy_nullable"} if reader == "nullable" else {}
        )
        inputs, y = table.iloc[:, [0, 3, 1]], table["stress"]
    read = make().fit(inputs, y)
    assert read.input_names == ("load", "span")
    np.testing.assert_allclose(read.quantile(table[:201], LEVELS), expected, atol=1e-4)
