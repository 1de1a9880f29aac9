import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import uqplugins as uq

engine = sys.modules["uqplugins.solvers.quantile_regression.process"]
LEVELS = np.array([0.001, 0.02, 0.25, 0.5, 0.51, 0.9, 0.999])
KINDS = [
    "plain", "ties", "counts", "duplicates", "noiseless", "deficient", "cauchy", "tiny", "huge",
    "constant", "censored", "outlier", "near ties", "no intercept", "column units", "zero rows",
]  # fmt: skip


def loss(matrix, y, level, beta, weights=1.0):
    residual = y - matrix @ beta
    return np.sum(weights * residual * (level - (residual < 0)))


def highs_loss(matrix, y, level, weights):
    scale, norms = np.abs(y).mean() or 1.0, np.abs(matrix).max(axis=0) + 1e-300
    bounds = np.column_stack([(level - 1) * weights, level * weights])
    tight = {"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10}
    zeros = np.zeros(matrix.shape[1])
    dual = linprog(-y / scale, A_eq=(matrix / norms).T, b_eq=zeros, bounds=bounds, options=tight)
    return loss(matrix, y, level, -dual.eqlin.marginals * scale / norms, weights)


def generate(kind, rows, terms, rng):
    matrix = np.column_stack([np.ones(rows), rng.normal(size=(rows, terms - 1))])
    if kind in ("duplicates", "counts"):
        matrix = np.round(matrix)
    if kind == "deficient":
        matrix = np.column_stack([matrix, matrix[:, -1] - 2 * matrix[:, 0], np.zeros(rows)])
    if kind == "no intercept":
        matrix[:, 0] = rng.random(rows)
    if kind == "zero rows":
        matrix[1::3] = 0
    signal, noise = matrix @ rng.normal(size=matrix.shape[1]), rng.normal(size=rows)
    if kind == "column units":
        matrix = matrix * 10.0 ** rng.integers(-9, 10, terms)
    y = {
        "ties": np.round(0.3 * signal + noise),
        "counts": rng.poisson(1.0, rows).astype(float),
        "duplicates": np.round(signal + noise),
        "noiseless": signal,
        "cauchy": signal + rng.standard_cauchy(rows) ** 3,
        "tiny": 1e-9 * (signal + noise),
        "huge": 1e9 * (signal + noise),
        "constant": np.full(rows, 3.0),
        "censored": np.maximum(signal + noise, 0),
        "outlier": signal + noise + 1e9 * (np.arange(rows) == 0),
        "near ties": np.round(noise) + 1e-8 * rng.normal(size=rows),
    }.get(kind, signal + noise)
    return matrix, y


def assert_optimal(matrix, y, levels, weights=None, every=1):
    betas = uq.quantile_process(matrix, y, levels, weights)
    weights = np.ones(len(y)) if weights is None else weights
    rounding = 1e-13 * np.sum(weights * np.abs(y)) + 1e-30
    for level, beta in zip(levels[::every], betas[::every], strict=True):
        least = highs_loss(matrix, y, level, weights)
        assert loss(matrix, y, level, beta, weights) <= least * (1 + 1e-9) + rounding


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("rows", "terms"), [(1, 1), (3, 5), (7, 6), (60, 1), (400, 8)])
def test_loss_matches_highs(kind, rows, terms):
    assert_optimal(*generate(kind, rows, terms, np.random.default_rng(rows)), LEVELS)


@pytest.mark.parametrize("kind", KINDS)
def test_loss_matches_highs_where_pools_and_bands_are_used(kind):
    matrix, y = generate(kind, 6000, 3, np.random.default_rng(1))
    assert_optimal(matrix, y, np.arange(1, 200) / 200, every=49)


@pytest.mark.parametrize("kind", ["plain", "duplicates", "censored", "outlier", "near ties"])
def test_loss_matches_highs_where_bands_are_in_single_precision(kind):
    matrix, y = generate(kind, 900, 27, np.random.default_rng(1))
    assert_optimal(matrix, y, np.arange(1, 40) / 40, every=13)


@given(st.sampled_from(KINDS), st.integers(2, 150), st.integers(1, 7), st.integers(0, 10**6))
def test_weighted_loss_matches_highs(kind, rows, terms, seed):
    rng = np.random.default_rng(seed)
    weights = rng.lognormal(0, 2, rows) * (np.arange(rows) % 5 != 1)
    assert_optimal(*generate(kind, rows, terms, rng), LEVELS, weights)


@pytest.mark.parametrize("kind", ["plain", "ties", "duplicates", "censored", "noiseless"])
def test_the_simplex_needs_no_fallback(kind, monkeypatch):
    monkeypatch.setattr(engine, "solve_by_highs", lambda *_: pytest.fail("HiGHS was called"))
    matrix, y = generate(kind, 30_000, 6, np.random.default_rng(2))
    levels = np.arange(1, 300) / 300
    residuals = y[:, None] - matrix @ uq.quantile_process(matrix, y, levels).T
    assert np.all((residuals < -1e-9).mean(axis=0) <= levels + 1e-12)
    assert np.all((residuals < 1e-9).mean(axis=0) >= levels - 1e-12)


@pytest.mark.parametrize(("groups", "size"), [(15, 30), (20, 40), (24, 300), (32, 10)])
def test_each_group_of_counts_gets_its_own_quantile(groups, size, monkeypatch):
    """Most rows are copies of a member, and would make a pivot singular."""
    monkeypatch.setattr(engine, "solve_by_highs", lambda *_: pytest.fail("HiGHS was called"))
    matrix = np.repeat(np.eye(groups), size, axis=0)
    matrix[:, 0] = 1
    for seed in range(40):
        rng = np.random.default_rng(seed)
        y = rng.poisson(np.repeat(rng.uniform(0.3, 4, groups), size)).astype(float)
        levels = np.array([0.5] if seed % 2 else [0.1, 0.3, 0.5, 0.75])
        best = np.quantile(y.reshape(groups, size), levels, axis=1, method="inverted_cdf")
        betas = uq.quantile_process(matrix, y, levels)
        for level, beta, of_groups in zip(levels, betas, best, strict=True):
            least = loss(np.repeat(np.eye(groups), size, axis=0), y, level, of_groups)
            assert loss(matrix, y, level, beta) == pytest.approx(least, rel=1e-9)


def test_highs_takes_over_without_a_certificate(monkeypatch):
    monkeypatch.setattr(engine, "_JITTERS", ())
    assert_optimal(*generate("plain", 200, 4, np.random.default_rng(0)), LEVELS)


def test_known_loss_of_the_authors_data(reference_data):
    table = reference_data("qrgmm_testproblem1_train.csv").to_numpy()
    matrix, y = np.column_stack([np.ones(len(table)), table[:, :3]]), table[:, 3]
    levels = np.arange(1, 300) / 300
    betas = uq.quantile_process(matrix, y, levels)
    total = sum(loss(matrix, y, *pair) for pair in zip(levels, betas, strict=True))
    assert total == pytest.approx(1376087.411, abs=1e-3)


def test_an_outlier_does_not_blur_the_coefficients():
    matrix, y = generate("plain", 500, 3, np.random.default_rng(0))
    mild, wild = (np.r_[outlier, y[1:]] for outlier in (1e2, 1e15))
    np.testing.assert_allclose(
        uq.quantile_process(matrix, wild, 0.3), uq.quantile_process(matrix, mild, 0.3), atol=1e-11
    )


def test_workers_and_the_order_of_levels_do_not_matter():
    matrix, y = generate("duplicates", 3000, 4, np.random.default_rng(0))
    alone = uq.quantile_process(matrix, y, LEVELS, workers=1)
    order = [6, 0, 3, 3, 1, 2, 5, 4]
    assert np.array_equal(uq.quantile_process(matrix, y, LEVELS[order], workers=3), alone[order])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"levels": [0.0]}, "ends of the support"),
        ({"levels": [95]}, "write 0.95"),
        ({"y": [1, np.nan, 3]}, "first is row 1"),
        ({"y": [1, 2]}, "3 rows but y"),
        ({"y": ["1,5", "2", "3"]}, "real numbers"),
        ({"weights": [1, -1, 1]}, "row 1 has -1"),
        ({"weights": [0, 0, 0]}, "Every weight is zero"),
        ({"workers": 0}, "at least 1"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        uq.quantile_process(**{"matrix": np.eye(3), "y": [1, 2, 3], "levels": [0.5]} | change)
