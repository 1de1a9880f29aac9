"""Compiled loops for polynomials, by their three-term recurrence, and for expansions in them."""

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel

_ONES = 0  # The row of the stacked tables that holds the constant polynomial.


@array_kernel
def fill_polynomials(steps: Floats, s: Floats, table: Floats) -> None:
    """Fill ``table`` (degree + 1, points) with the polynomials P_k at the points ``s``.

    Row k of ``steps`` (degree, 3) has the a, b and c of P_{k+1} = (a s + b) P_k + c P_{k-1},
    which starts from P_0 = 1 and P_{-1} = 0.
    """
    for i in range(len(s)):
        table[0, i] = 1.0
    for k in range(len(steps)):
        a = steps[k, 0]
        b = steps[k, 1]
        c = steps[k, 2] if k > 0 else 0.0  # P_{-1} has no row, so any row serves, times zero.
        previous = table[max(k - 1, 0)]
        current = table[k]
        following = table[k + 1]
        for i in range(len(s)):
            following[i] = (a * s[i] + b) * current[i] + c * previous[i]


@array_kernel
def sum_products(
    tables: Floats, factors: Ints, coefficients: Floats, product: Floats, sums: Floats
) -> None:
    """Evaluate expansions in products of polynomials, without forming the matrix of all terms.

    It adds ``Σ_term coefficients[term, k] * Π_j tables[factors[term, j]]`` to each ``sums[k]``.

    Parameters
    ----------
    tables : (polynomials, points) ndarray
        The values of every input's polynomials, stacked. The first row holds ones.
    factors : (terms, at least 2) ndarray
        The rows of ``tables`` that each term multiplies, padded with zeros.
    coefficients : (terms, expansions) ndarray
        One column for each expansion.
    product : (points,) ndarray
        Work space.
    sums : (expansions, points) ndarray
        Zeros, to which the terms are added.
    """
    for term in range(len(factors)):
        first = tables[factors[term, 0]]
        second = tables[factors[term, 1]]
        for i in range(len(product)):
            product[i] = first[i] * second[i]
        for row in factors[term, 2:]:
            further = tables[row]
            if row != _ONES:
                for i in range(len(product)):
                    product[i] *= further[i]
        for k in range(len(sums)):
            total = sums[k]
            coefficient = coefficients[term, k]
            if coefficient != 0:
                for i in range(len(product)):
                    total[i] += coefficient * product[i]
