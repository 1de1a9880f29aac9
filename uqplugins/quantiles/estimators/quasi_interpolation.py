"""The B-spline quasi-interpolant of Enss, Kohler, Krzyżak and Platz, section 3."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.quantiles.estimators.study import Study, Surrogate, in_box


def whole_root(number: int, dimension: int) -> int:
    """Return the side of the largest grid of at most ``number`` points."""
    side = round(number ** (1 / dimension))
    return side - (side**dimension > number)


def tensor_grid(nodes: Floats, dimension: int) -> Floats:
    """Return every combination of the nodes, one a row, the last input varying fastest."""
    return np.stack(np.meshgrid(*[nodes] * dimension, indexing="ij"), -1).reshape(-1, dimension)


def quasi_interpolant(study: Study, runs: int, degree: int | None) -> Surrogate:
    """Run an even grid; each coefficient is that of the polynomial through one cell's nodes."""
    from scipy.interpolate import NdBSpline

    dimension = study.space.dimension
    side = whole_root(runs, dimension)
    degree = degree or int(np.clip((side - 1) // 2, 1, 3))
    cells = 2 * ((side - 1) // (2 * degree))
    if not cells:
        raise ValueError(
            f"Too few runs: a spline of degree {degree} in {dimension} inputs needs "
            f"{(2 * degree + 1) ** dimension:,}, and has {runs}. Take another surrogate."
        )
    reach = float(np.clip(np.log(runs), 3.0, 5.0))
    nodes = np.linspace(-reach, reach, cells * degree + 1)
    knots = reach * (2 * np.arange(-degree, cells + degree + 1) / cells - 1)
    table = study.run(study.space.inputs_in_box(tensor_grid(nodes, dimension), reach)).reshape(
        [len(nodes)] * dimension
    )
    functionals = _functionals(nodes, knots, degree)
    for _ in range(dimension):
        table = np.tensordot(table, functionals, (0, 1))
    spline = BoxedSpline(NdBSpline((knots,) * dimension, table, degree), reach)
    return in_box(f"B-spline quasi-interpolant of degree {degree}", spline, study.space, reach)


def _functionals(nodes: Floats, knots: Floats, degree: int) -> Floats:
    """Return the matrix from values to coefficients; each uses the middle cell of its B-spline."""
    from scipy.interpolate import BSpline

    splines = BSpline.design_matrix(nodes, knots, degree, extrapolate=True).toarray()
    functionals = np.zeros(splines.shape[::-1])
    for k in range(len(functionals)):
        cell = int(np.clip(k - degree // 2, 0, len(functionals) - degree - 1))
        inside = slice(cell * degree, (cell + 1) * degree + 1)
        functionals[k, inside] = np.linalg.inv(splines[inside, cell : cell + degree + 1])[k - cell]
    return functionals


@dataclass(frozen=True)
class BoxedSpline:
    spline: Any
    reach: float

    def __call__(self, scores: Floats) -> Floats:
        return self.spline(np.clip(scores, -self.reach, self.reach))
