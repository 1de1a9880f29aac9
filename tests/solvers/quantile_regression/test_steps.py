"""The simplex's steps against the loss itself. Those that use lanes run only in a kernel."""

import numba
import numpy as np
import pytest

from uqplugins.solvers.quantile_regression.line_search import NO_MINIMUM, line_search
from uqplugins.solvers.quantile_regression.rows import empty_rows, multiply
from uqplugins.solvers.quantile_regression.screening import measure_distances
from uqplugins.solvers.quantile_regression.simplex import empty_scratch, steepest_edge
from uqplugins.solvers.quantile_regression.vertex import (
    Vertex,
    edge_error,
    pivot,
    recompute_edges,
)
from uqplugins.solvers.vectors import dot

COUNT = 60
TERMS = 3
LEVEL = 0.3


@numba.njit
def steepest(vertex):
    return steepest_edge(vertex, 1e-12)


@numba.njit
def exchange(edges, leaving, x):
    pivot(edges, leaving, x)


@numba.njit
def has_drifted_then_recompute(rows, vertex, matrix):
    has_drifted = edge_error(rows, vertex, np.array([0.8, -0.7, 0.4]), matrix[0]) > 1e-12
    recompute_edges(rows, vertex, matrix)
    return has_drifted


@numba.njit
def product(columns, count, vector, out):
    multiply(columns, count, vector, out)
    return dot(columns[0], columns[1])


def random_vertex(seed):
    """Return random rows, and the fit through the first few of them."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(COUNT, TERMS))
    y = rng.normal(size=COUNT)
    inverse = np.linalg.inv(X[:TERMS])
    coefficients = inverse @ y[:TERMS]
    residuals = y - X @ coefficients
    residuals[:TERMS] = 0.0
    rows = empty_rows(TERMS, COUNT)
    for spare_room, value in ((rows.side, 1), (rows.residual, 1e-9), (rows.rate, 1)):
        spare_room[:] = value  # Rows that would be crossed first, were they in use.
    rows.columns[:, :COUNT] = X.T
    rows.residual[:COUNT] = residuals
    rows.side[:COUNT] = np.sign(residuals)
    rows.inverse_norm[:COUNT] = 1 / np.linalg.norm(X, axis=1)
    negative_gradient = LEVEL * X.sum(axis=0) - X[residuals < 0].sum(axis=0)
    return X, rows, Vertex(np.arange(TERMS), inverse.T.copy(), coefficients, negative_gradient)


def loss_after(move, X, rows):
    residuals = rows.residual[:COUNT] - X @ move
    return np.sum(np.maximum(LEVEL * residuals, (LEVEL - 1) * residuals))


@pytest.mark.parametrize("seed", range(5))
def test_the_steepest_edge_matches_differences_of_the_loss(seed):
    X, rows, vertex = random_vertex(seed)
    step = 1e-7
    at_vertex = loss_after(np.zeros(TERMS), X, rows)
    falls = {
        (k, sign): (at_vertex - loss_after(sign * step * edge / np.linalg.norm(edge), X, rows))
        for k, edge in enumerate(vertex.edges)
        for sign in (-1, 1)
    }
    edge = steepest(vertex)
    assert (edge.leaving, edge.sign) == max(falls, key=falls.get)
    assert edge.descent / edge.length == pytest.approx(max(falls.values()) / step, rel=1e-5)


@pytest.mark.parametrize("horizon", [1e-6, 1e6])
@pytest.mark.parametrize("seed", range(5))
def test_the_line_search_finds_the_best_crossing(seed, horizon):
    X, rows, vertex = random_vertex(seed)
    edge = steepest(vertex)
    direction = edge.sign * vertex.edges[edge.leaving]
    rows.rate[:COUNT] = X @ direction
    others = np.arange(TERMS, COUNT)
    steps = rows.residual[others] / rows.rate[others]
    best = np.argmin([loss_after(step * direction, X, rows) for step in steps])

    crossings = empty_scratch(TERMS, COUNT).crossings
    position = line_search(rows, COUNT, edge.descent, horizon, 0.0, crossings)
    assert crossings.rows[position] == others[best]
    assert set(crossings.rows[:position]) == set(others[(steps > 0) & (steps < steps[best])])
    assert line_search(rows, COUNT, np.inf, horizon, 0.0, crossings) == NO_MINIMUM


def test_updated_and_recomputed_edges_invert_the_members():
    X, rows, vertex = random_vertex(0)
    vertex.members[1] = 17
    expected = np.linalg.inv(X[vertex.members]).T
    exchange(vertex.edges, 1, X[17])
    np.testing.assert_allclose(vertex.edges, expected, rtol=1e-10)
    assert not has_drifted_then_recompute(rows, vertex, np.empty((TERMS, TERMS)))
    vertex.edges[1:, 1] += [1e-9, -1e-9]  # Their sum stays right.
    assert has_drifted_then_recompute(rows, vertex, np.empty((TERMS, TERMS)))
    np.testing.assert_allclose(vertex.edges, expected, rtol=1e-10)


@pytest.mark.parametrize("step", [-0.2, 0.2])
def test_a_rows_distance_is_that_of_its_hyperplane_from_the_segment(step):
    X, rows, _ = random_vertex(0)
    rates = X @ [1.0, -2.0, 0.5]
    rows.rate[:COUNT] = rates
    met = measure_distances(rows, COUNT, step)
    at_start = rows.residual[:COUNT]
    at_end = at_start - step * rates
    is_met = at_start * at_end <= 0
    nearest = np.minimum(np.abs(at_start), np.abs(at_end)) / np.linalg.norm(X, axis=1)
    assert met == is_met.sum()
    np.testing.assert_allclose(rows.distance[:COUNT][~is_met], nearest[~is_met], rtol=1e-12)


@pytest.mark.parametrize("count", [1, 7, 8, 31, 32, 33, 64, 77])
def test_lanes_cover_every_row_and_no_more(count):
    columns = np.random.default_rng(count).normal(size=(TERMS, count))
    vector = np.arange(1.0, TERMS + 1)
    out = np.full(count + 2, 9.0)
    assert product(columns, count, vector, out[1:]) == pytest.approx(columns[0] @ columns[1])
    np.testing.assert_allclose(out, np.r_[9, vector @ columns, 9])
