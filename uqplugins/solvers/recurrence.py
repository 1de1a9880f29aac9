"""Three-term recurrences of polynomials, and sums of their products."""

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel


@array_kernel
def recur(steps: Floats, s: Floats, table: Floats) -> None:
    """Fill ``table`` by ``P[k + 1] = (a s + b) P[k] + c P[k - 1]``, from ``P[0] = 1``."""
    for i in range(len(s)):
        table[0, i] = 1.0
    for k in range(len(steps)):
        a, b, c = steps[k, 0], steps[k, 1], steps[k, 2] if k else 0.0
        previous, current, following = table[max(k - 1, 0)], table[k], table[k + 1]
        for i in range(len(s)):
            following[i] = (a * s[i] + b) * current[i] + c * previous[i]


@array_kernel
def sum_products(
    tables: Floats, factors: Ints, coefficients: Floats, product: Floats, sums: Floats
) -> None:
    """Add up terms; each is the product of the rows of ``tables`` in its row of ``factors``.

    Row 0 holds ones, and pads ``factors``. Each column of ``coefficients`` makes a row of ``sums``.
    """
    for term in range(len(factors)):
        first, second = tables[factors[term, 0]], tables[factors[term, 1]]
        for i in range(len(product)):
            product[i] = first[i] * second[i]
        for row in factors[term, 2:]:
            further = tables[row]
            for i in range(len(product) if row else 0):
                product[i] *= further[i]
        for k in range(len(sums)):
            total, coefficient = sums[k], coefficients[term, k]
            for i in range(len(product) if coefficient else 0):
                total[i] += coefficient * product[i]
