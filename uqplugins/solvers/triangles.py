"""Invert a triangle by halves. Products of matrices are several times faster than LAPACK here."""

from scipy.linalg import blas, lapack

from uqplugins.aliases import Floats

_LEAST_HALVED = 96  # Rows.


def inverse_triangle(lower: Floats) -> Floats:
    """Overwrite a ``lower`` triangle with its inverse, and return it.

    The inverse of the blocks ``[[A, 0], [B, C]]`` is ``[[A⁻¹, 0], [-C⁻¹ B A⁻¹, C⁻¹]]``.
    """
    if len(lower) < _LEAST_HALVED:
        lower[...], _ = lapack.dtrtri(lower, lower=True, overwrite_c=True)
        return lower
    half = len(lower) // 2
    first = inverse_triangle(lower[:half, :half])
    second = inverse_triangle(lower[half:, half:])
    product = blas.dtrmm(-1.0, first, lower[half:, :half], side=1, lower=True)
    lower[half:, :half] = blas.dtrmm(1.0, second, product, lower=True, overwrite_b=True)
    return lower
