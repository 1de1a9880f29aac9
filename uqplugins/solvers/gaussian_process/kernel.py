"""The prior covariance of a Gaussian process: a Matérn correlation plus a quadratic trend.

    k(a, b) = matern(r) + 1 + linear * (1 + a·b) + quadratic * (1 + (a·b)²),
    r² = sum_j ((a_j - b_j) / length_j)².

The polynomial part is the covariance of a quadratic with independent normal coefficients, so the
trend needs no estimate of its own.
"""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats

SMOOTHNESS = (1.5, 2.5, np.inf)  # Matérn's ν; the last gives the Gaussian kernel.
VARIANCES = 3  # The parameters that follow the lengths: linear, quadratic and nugget.


def matern(squared_distances: Floats, smoothness: float) -> Floats:
    """Return Matérn's correlation at ``r²``, for a smoothness ν in `SMOOTHNESS`."""
    if smoothness == np.inf:
        return np.exp(-0.5 * squared_distances)
    s = np.sqrt(2 * smoothness * squared_distances)
    if smoothness == 1.5:
        return np.exp(-s) * (1 + s)
    return np.exp(-s) * (1 + s * (1 + s / 3))


def matern_decay(squared_distances: Floats, smoothness: float) -> Floats:
    """Return ``-2 d matern / d(r²)``, which is ``-(2ν / s) d matern / ds`` for ``s² = 2ν r²``.

    Times ``((a_j - b_j) / length_j)²``, it is the derivative of ``k`` in ``log(length_j)``.
    """
    if smoothness == np.inf:
        return np.exp(-0.5 * squared_distances)
    s = np.sqrt(2 * smoothness * squared_distances)
    if smoothness == 1.5:
        return np.exp(-s) * 3.0
    return np.exp(-s) * (5 / 3 * (1 + s))


@dataclass(frozen=True, eq=False)
class Kernel:
    """The covariance ``k`` above, in units of the process's variance.

    ``parameters`` (d + 3,) holds the logarithms of the d lengths, of ``linear``, of ``quadratic``
    and of the nugget. The nugget is a variance of white noise, and is no part of ``k``.
    """

    smoothness: float
    parameters: Floats

    @property
    def log_lengths(self) -> Floats:
        """The logarithm of each input's correlation length."""
        return self.parameters[:-VARIANCES]

    @property
    def log_variances(self) -> Floats:
        """The logarithms of ``linear``, ``quadratic`` and the nugget."""
        return self.parameters[-VARIANCES:]

    @property
    def nugget(self) -> float:
        """The variance of the white noise."""
        return np.exp(self.parameters[-1])

    def with_log_nugget(self, log_nugget: float) -> "Kernel":
        """Return the same kernel with another nugget."""
        return Kernel(self.smoothness, np.r_[self.parameters[:-1], log_nugget])

    def __call__(self, A: Floats, B: Floats) -> Floats:
        """Return the covariances (m, n) between the points ``A`` (m, d) and ``B`` (n, d)."""
        return matern(self.squared_distances(A, B), self.smoothness) + self._trend(A @ B.T)

    def diagonal(self, A: Floats) -> Floats:
        """Return ``k(a, a)`` for each row of ``A``."""
        return 1 + self._trend(np.sum(A**2, axis=1))

    def squared_distances(self, A: Floats, B: Floats) -> Floats:
        """Return ``r²`` (m, n) between the points ``A`` (m, d) and ``B`` (n, d)."""
        from scipy.spatial.distance import cdist

        lengths = np.exp(self.log_lengths)
        return cdist(A / lengths, B / lengths, "sqeuclidean")

    def _trend(self, products: Floats) -> Floats:
        """Return the polynomial part of ``k``, from the products ``a·b``."""
        linear, quadratic, _nugget = np.exp(self.log_variances)
        return 1 + linear + quadratic + products * (linear + quadratic * products)
