"""The B-spline quasi-interpolant of Enss, Kohler, Krzyżak and Platz (2016), section 3.

Even knots cut the box ``[-reach, reach]^d`` into cells, each with ``degree + 1`` even nodes along
every input. The coefficient of a B-spline is the one that it has in the polynomial through the
nodes of one cell of its support. So polynomials of that degree are reproduced exactly, and no large
system is solved. An input at the level ``u`` of its law has its *place* in the box at its normal
score ``Φ⁻¹(u)``; or, if it is bounded, at ``reach * (2 u - 1)``. ``study.space`` makes these maps.

The spline stands in for a costly function, whose quantiles are sought. ``y = yield X`` asks for
runs of that function at the points X.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.quantiles.estimators.grids import largest_side, tensor_grid
from uqplugins.quantiles.estimators.study import Steps, Study, Surrogate, in_box

_HIGHEST_DEFAULT_DEGREE = 3
# The box reaches log(runs), within these bounds. A smaller one would cut off the tails, and a
# larger one would spend runs where the inputs never go.
_LEAST_REACH = 3.0
_MOST_REACH = 5.0


def quasi_interpolant(study: Study, runs: int, degree: int | None) -> Steps[Surrogate]:
    """Yield an even grid of at most ``runs`` points, and return the spline of their outputs."""
    from scipy.interpolate import NdBSpline

    dimension = study.space.dimension
    intervals = largest_side(runs, dimension) - 1  # Between the nodes that one input can have.
    if degree is None or degree == 0:  # The highest, up to 3, that leaves two cells an input.
        degree = int(np.clip(intervals // 2, 1, _HIGHEST_DEFAULT_DEGREE))
    cells = 2 * (intervals // (2 * degree))  # An even number, so that zero is a knot.
    if cells == 0:
        raise ValueError(
            f"Too few runs: a spline of degree {degree} in {dimension} inputs needs "
            f"{(2 * degree + 1) ** dimension:,}, and has {runs}. Take another surrogate."
        )

    reach = float(np.clip(np.log(runs), _LEAST_REACH, _MOST_REACH))
    nodes = np.linspace(-reach, reach, cells * degree + 1)
    knots = reach * (2 * np.arange(-degree, cells + degree + 1) / cells - 1)
    y = yield study.space.inputs_in_box(tensor_grid(nodes, dimension), reach)

    # Each pass turns the first axis from values into coefficients, and puts it last.
    to_coefficients = _coefficient_matrix(nodes, knots, degree)
    table = y.reshape([len(nodes)] * dimension)
    for _ in range(dimension):
        table = np.tensordot(table, to_coefficients, axes=(0, 1))
    spline = BoxedSpline(NdBSpline((knots,) * dimension, table, degree), reach)
    return in_box(f"B-spline quasi-interpolant of degree {degree}", spline, study.space, reach)


def _coefficient_matrix(nodes: Floats, knots: Floats, degree: int) -> Floats:
    """Return the matrix (B-splines, nodes) from values to coefficients, along one input.

    B-spline k lives on the cells ``k - degree`` to ``k``, and uses the middle one, or the nearest
    inside the box. On cell c, the B-splines ``c`` to ``c + degree`` interpolate its nodes.
    """
    from scipy.interpolate import BSpline

    design = BSpline.design_matrix(nodes, knots, degree, extrapolate=True).toarray()
    splines = design.shape[1]
    last_cell = splines - degree - 1
    matrix = np.zeros((splines, len(nodes)))
    for k in range(splines):
        cell = int(np.clip(k - degree // 2, 0, last_cell))
        its_nodes = slice(cell * degree, (cell + 1) * degree + 1)
        its_splines = slice(cell, cell + degree + 1)
        interpolation = np.linalg.inv(design[its_nodes, its_splines])
        matrix[k, its_nodes] = interpolation[k - cell]
    return matrix


@dataclass(frozen=True)
class BoxedSpline:
    """A spline on the box ``±reach``. A point outside takes the value at the nearest one inside."""

    spline: Any
    reach: float

    def __call__(self, places: Floats) -> Floats:
        return self.spline(np.clip(places, -self.reach, self.reach))
