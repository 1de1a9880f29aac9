"""Neyman's smooth test of uniformity, with trends in the inputs.

A run's *level* is its law's distribution function at its output. Under the right laws the levels
are uniform whatever the inputs, and so their Legendre polynomials have mean zero and variance one.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from uqplugins.aliases import Floats


def squared_scores(
    levels: Floats, weights: Floats, terms: Floats, degrees: Sequence[int]
) -> Floats:
    """Return the square of each polynomial's score along each of the ``terms`` (terms, runs).

    The result has the shape (degrees, terms). The terms are made orthonormal in their order. So if
    the ``weights`` count runs, its entries are independent χ² variables of one degree of freedom.
    """
    roots = np.sqrt(weights)
    signals = [np.sqrt(2 * k + 1) * special.eval_legendre(k, 2 * levels - 1) for k in degrees]
    return (roots * signals @ np.linalg.qr((terms * roots).T).Q) ** 2
