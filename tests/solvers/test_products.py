"""Our own matrix arithmetic, against numpy's."""

import os
import subprocess
import sys

import numpy as np
import pytest

from uqplugins.solvers import weighted_products as products
from uqplugins.solvers.triangles import inverse_triangle


@pytest.mark.parametrize("on_lanes", [True, False])
@pytest.mark.parametrize(("terms", "others", "rows"), [(1, 1, 5), (7, 2, 64), (37, 6, 1101)])
def test_weighted_products(terms, others, rows, on_lanes, monkeypatch):
    monkeypatch.setattr(products, "_LEAST_WORK", 0)
    monkeypatch.setattr(products, "_has_wide_registers", lambda: on_lanes)
    rng = np.random.default_rng(0)
    left, right = rng.normal(size=(terms, rows)), rng.normal(size=(rows, others)).T
    for weights in (rng.normal(size=rows), rng.random(rows)):
        for other in (left, right):
            found = products.weighted_products(left, other, weights)
            np.testing.assert_allclose(found, left * weights @ other.T, atol=1e-11)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("size", [1, 95, 96, 203])
def test_the_inverse_of_a_triangle(size, order):
    lower = np.tril(np.random.default_rng(0).normal(size=(size, size))) / size + np.eye(size)
    inverse = inverse_triangle(lower.copy(order))
    np.testing.assert_allclose(inverse @ lower, np.eye(size), atol=1e-13)


def test_lanes_obey_the_bounds_checks():
    """They write through a pointer, which numba's own checks do not see."""
    code = """
import numba, numpy as np
from uqplugins.solvers import lanes
fill = numba.njit(lambda array, start: lanes.store(array, start, lanes.repeated(1.0)))
for start in (-1, 0, 2, 3):
    try:
        fill(np.zeros(10), start)
    except IndexError:
        print(start)
"""
    variables = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_DISABLE_JIT": "0"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=variables, text=True)
    assert printed.split() == ["-1", "3"]
