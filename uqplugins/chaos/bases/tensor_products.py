"""Products of functions of one variable each, and their derivatives.

``tables[j]`` holds the functions of variable ``j``, with shape (functions, rows), and its first
function is 1. Row ``t`` of ``indices`` (terms, variables) picks one function from each table:

    term t = product over j of tables[j][indices[t, j]].
"""

from collections.abc import Sequence

import numpy as np

from uqplugins.aliases import Floats, Ints

_FEW_ROWS = 32  # For fewer, the number of numpy calls costs more than the arithmetic.


def products(tables: Sequence[Floats], indices: Ints) -> Floats:
    """Return the terms, with shape (terms, rows)."""
    rows = tables[0].shape[1]
    if rows < _FEW_ROWS:
        columns = np.ones((len(indices), rows))
        for table, degrees in zip(tables, indices.T, strict=True):
            columns *= table[degrees]
        return columns
    columns = np.empty((len(indices), rows))
    columns[~indices.any(axis=1)] = 1.0
    terms, variables = np.nonzero(indices)  # Most factors are 1, and are skipped.
    degrees = indices[terms, variables]
    started = -1
    for term, j, degree in zip(terms.tolist(), variables.tolist(), degrees.tolist(), strict=True):
        column = columns[term]  # A view.
        if term == started:
            column *= tables[j][degree]
        else:
            column[:] = tables[j][degree]
            started = term
    return columns


def product_slopes(tables: list[Floats], slopes: list[Floats], indices: Ints) -> Floats:
    """Return the terms' derivatives, with shape (variables, terms, rows).

    ``slopes`` holds the derivatives of ``tables``. The derivative in variable ``j`` is the same
    product, with ``slopes[j]`` in the place of ``tables[j]``.
    """
    by_variable = []
    for j, slope in enumerate(slopes):
        factors = [*tables[:j], slope, *tables[j + 1 :]]
        derivatives = products(factors, indices)
        # `products` may skip a first function as being 1, whereas its slope is 0.
        derivatives[indices[:, j] == 0] = 0.0
        by_variable.append(derivatives)
    return np.array(by_variable)
