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


class Factors(NamedTuple):
    """Polynomials in one input each: their ``values`` and ``squares`` (factors, rows)."""

    inputs: Ints
    degrees: Ints
    values: Floats
    squares: Floats
    most: int  # Their number, if every input allowed the highest degree.


def factors_of(tables: list[Floats], degree: int) -> Factors:
    """Return those from degree 1 to ``degree``; each input's table has one a row, from degree 0."""
    parts = [table[1 : degree + 1] for table in tables]
    inputs = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    degrees = np.concatenate([np.arange(1, len(part) + 1) for part in parts])
    values = np.concatenate(parts)
    return Factors(inputs, degrees, values, values**2, most=degree * len(tables))


def screen_products(
    parents: Ints, parent_columns: Floats, factors: Factors, residual: Floats, precision: Floats
) -> Detection:
    """Test each parent term times each factor in an input that it lacks.

    A product ``b``, fitted alone to the residuals ``r`` of precisions ``w``, has

        information = sum(w b²),    coefficient = sum(w b r) / information.

    If ``r`` is noise, ``coefficient² * information`` is chi-square with one degree of freedom.

    Parameters
    ----------
    parents : (parents, inputs) ndarray
        The parents' degrees in each input.
    parent_columns : (parents, rows) ndarray
        Their values at the design.
    factors : Factors
        The polynomials to multiply them by.
    residual, precision : (rows,) ndarray
        The residuals, and the inverses of their variances.
    """
    threshold = 2 * np.log(1 + len(parents) * factors.most) + _MARGIN
    information = factors.squares @ (parent_columns**2 * precision).T + _TINY  # (factors, parents)
    squares = (factors.values @ (parent_columns * (precision * residual)).T / information) ** 2
    lacks_input = parents.T[factors.inputs] == 0
    significant = (squares * information > threshold) & lacks_input
    factor, parent = np.nonzero(significant)
    children = parents[parent]
    children[np.arange(len(children)), factors.inputs[factor]] = factors.degrees[factor]
    return Detection(children, float(squares[significant].max(initial=_TINY)))
