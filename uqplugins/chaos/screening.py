"""Test, one at a time, which products of polynomials would explain a regression's residuals.

A term is a product of polynomials, one of each input. Each product tested is a term of the
regression, its *parent*, times one more polynomial, its *factor*. Those that pass are worth adding.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints

# The largest of N chi-square variables is about 2 log N. A test must exceed that by this
# empirical margin: a lower one finds weaker terms, and admits more false ones.
_MARGIN = 5
_TINY = 1e-300  # Stands for zero where it is divided by, or its logarithm is taken.


class Detection(NamedTuple):
    """The terms that passed the test."""

    indices: Ints  # (terms, inputs): their degrees in each input. A row may repeat.
    # The largest square among their estimated coefficients, or nearly zero if none passed.
    # As a prior variance, it is wide enough for them all.
    largest_square: float


def screen_products(
    parents: Ints,
    parent_columns: Floats,
    tables: list[Floats],
    degree: int,
    residual: Floats,
    precision: Floats,
) -> Detection:
    """Test each parent term times each polynomial, up to ``degree``, of an input that it lacks.

    A product ``b``, fitted alone to the residuals ``r`` of precisions ``w``, has

        information = sum(w b²),    coefficient = sum(w b r) / information.

    If ``r`` is noise, ``coefficient² * information`` is chi-square with one degree of freedom.

    Parameters
    ----------
    parents : (parents, inputs) ndarray
        The parents' degrees in each input.
    parent_columns : (parents, rows) ndarray
        Their values at the design.
    tables : list of ndarray
        Each input's polynomials at the design, one a row, from degree 0.
    degree : int
        The highest degree of the new factor.
    residual, precision : (rows,) ndarray
        The residuals, and the inverses of their variances.
    """
    test_count = len(parents) * degree * len(tables)
    threshold = 2 * np.log(1 + test_count) + _MARGIN
    weighted_residuals = parent_columns * (precision * residual)
    weighted_squares = parent_columns**2 * precision
    found = []
    largest_square = _TINY
    for j, table in enumerate(tables):
        factors = table[1 : degree + 1]
        information = weighted_squares @ (factors**2).T + _TINY  # (parents, factors)
        squares = (weighted_residuals @ factors.T / information) ** 2
        lacks_input = parents[:, j] == 0
        significant = (squares * information > threshold) & lacks_input[:, None]
        parent, factor = np.nonzero(significant)
        children = parents[parent]
        children[:, j] = factor + 1  # The factors start at degree 1.
        found.append(children)
        largest_square = np.max(squares[significant], initial=largest_square)
    return Detection(np.concatenate(found), largest_square)
