"""The posterior of a Gaussian process of mean zero, and its evidence.

The values are ``y ~ N(0, σ² K)``, with ``K = kernel(X, X) + nugget I``, and σ² takes its most
likely value. The formulas are those of Rasmussen and Williams (2006), chapters 2 and 5.

The kernel is a Matérn correlation plus a constant, a linear and a quadratic trend:

    k(a, b) = matern(r) + 1 + linear * (1 + a·b) + quadratic * (1 + (a·b)²),
    r² = sum_j ((a_j - b_j) / length_j)².

Its ``parameters`` are the logarithms of the lengths, of the variances ``linear`` and ``quadratic``,
and of the nugget.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from uqplugins.aliases import Bools, Floats
from uqplugins.solvers.gaussian_process.kernel import Kernel, matern_decay

# Rounding can make K indefinite. So this share of its mean diagonal is added to the nugget, times
# the first of these factors with which Cholesky's method succeeds.
_JITTER = 2e-13
_JITTER_FACTORS = (1.0, 1e2, 1e4, 1e8)
_LEAST_VARIANCE = 1e-40  # Keeps log σ² finite when all the values are zero.
# `mean` cuts a large matrix of covariances into blocks that stay in the cache, each of about
# _KERNEL_VALUES / _BLOCKS entries. One of fewer than _KERNEL_VALUES entries is left whole.
_BLOCKS = 4
_KERNEL_VALUES = 512**2


class LeaveOneOut(NamedTuple):
    """Each value minus its prediction from the others, and that error's standard deviation."""

    errors: Floats
    stds: Floats


class GaussianProcess:
    """The posterior given values ``y`` (n,) at points ``X`` (n, d), both of order one.

    The values marked in ``offset_rows`` (n,) are known only up to a common offset of at least
    zero, which takes its most likely value. That lets the process rise across a plateau of the
    output. ``noise`` adds further variances to the diagonal of K, so in units of σ².

    Attributes
    ----------
    y, offset
        The values with the offset added, and the offset.
    nugget
        The kernel's nugget, plus the jitter.
    factor, weights
        The lower Cholesky factor ``L`` of ``K``, and ``K⁻¹ y``.
    variance
        ``σ² = yᵀ K⁻¹ y / n``.
    log_evidence
        ``-(n log σ² + log det K) / 2``: the log likelihood, but for ``-n (1 + log 2π) / 2``.
    """

    def __init__(
        self,
        kernel: Kernel,
        X: Floats,
        y: Floats,
        offset_rows: Bools | None = None,
        noise: Floats | float = 0.0,
    ) -> None:
        self.kernel = kernel
        self.X = X
        self._factorise(noise)

        self.offset = 0.0
        self.y = y
        if offset_rows is not None and offset_rows.any():
            indicator = offset_rows.astype(float)
            self.offset = self._likeliest_offset(y, indicator)
            self.y = y + self.offset * indicator

        self.weights = self._solve(self.y)
        self.variance = max(float(self.y @ self.weights) / len(y), _LEAST_VARIANCE)
        half_log_determinant = np.log(np.diag(self.factor)).sum()
        self.log_evidence = -len(y) / 2 * np.log(self.variance) - half_log_determinant

    def mean(self, points: Floats) -> Floats:
        """Return the posterior means ``k(x, X) K⁻¹ y`` (m,), at points (m, d)."""
        count = len(points) * len(self.X) // _KERNEL_VALUES * _BLOCKS + 1
        blocks = np.array_split(points, count)
        return np.concatenate([self.kernel(block, self.X) @ self.weights for block in blocks])

    def std(self, points: Floats) -> Floats:
        """Return the square roots (m,) of the diagonal of `covariance`, without forming it."""
        explained = np.sum(self._whitened_covariances(points) ** 2, axis=0)
        unexplained = np.maximum(self.kernel.diagonal(points) - explained, 0.0)
        return np.sqrt(self.variance * (unexplained + self.nugget))

    def covariance(self, points: Floats) -> Floats:
        """Return ``σ² (k(x, x') - k(x, X) K⁻¹ k(X, x') + nugget I)`` (m, m), at points (m, d)."""
        whitened = self._whitened_covariances(points)
        unexplained = self.kernel(points, points) - whitened.T @ whitened
        np.fill_diagonal(unexplained, np.maximum(np.diag(unexplained), 0.0) + self.nugget)
        return self.variance * unexplained

    def leave_one_out(self) -> LeaveOneOut:
        """Return the errors ``(K⁻¹ y)_i / K⁻¹_ii``, whose variances are ``σ² / K⁻¹_ii``."""
        precisions = np.diag(self._inverse())
        return LeaveOneOut(self.weights / precisions, np.sqrt(self.variance / precisions))

    def evidence_gradient(self) -> Floats:
        """Return the derivatives (d + 3,) of ``log_evidence`` in the kernel's ``parameters``.

        Each is ``sum(G * dK)``, where ``G = (w wᵀ / σ² - K⁻¹) / 2`` is the derivative in K, and
        w the weights. σ² and the offset are at their optimum, so their changes add nothing.
        """
        X = self.X
        kernel = self.kernel
        G = (np.outer(self.weights, self.weights) / self.variance - self._inverse()) / 2

        # Between points a and b, dK / d log(length_j) = decay * (a_j - b_j)² / length_j²,
        # where decay = -2 d matern / d(r²).
        G_decay = G * matern_decay(kernel.squared_distances(X, X), kernel.smoothness)
        in_lengths = [np.vdot(G_decay, np.subtract.outer(x, x) ** 2) for x in X.T]

        # dK / d log(variance) = variance * its term of K. The jitter grows with the term's trace.
        products = X @ X.T
        in_jitter = np.trace(G) * _JITTER / len(X)
        terms = (1 + products, 1 + products**2)
        in_trend = [np.vdot(G, term) + in_jitter * np.trace(term) for term in terms]
        in_nugget = np.trace(G)

        # The factors 1 / length² and variance, left out above.
        factors = np.exp(np.concatenate([-2 * kernel.log_lengths, kernel.log_variances]))
        return np.array([*in_lengths, *in_trend, in_nugget]) * factors

    def _factorise(self, noise: Floats | float) -> None:
        """Set ``nugget`` and ``factor``, with the least jitter that will do."""
        gram = self.kernel(self.X, self.X)
        jitter = _JITTER * np.trace(gram) / len(gram)
        for multiple in _JITTER_FACTORS:
            self.nugget = self.kernel.nugget + jitter * multiple
            K = gram + (self.nugget + noise) * np.eye(len(gram))
            self.factor, failed = lapack.dpotrf(K, lower=True)
            if not failed:
                return
        raise linalg.LinAlgError("The covariance of the runs is indefinite, whatever the jitter.")

    def _likeliest_offset(self, y: Floats, indicator: Floats) -> float:
        """Return the ``c >= 0`` that minimises ``(y + c e)ᵀ K⁻¹ (y + c e)``; e is the indicator."""
        solved = self._solve(indicator)
        return max(-float(solved @ y) / float(solved @ indicator), 0.0)

    def _solve(self, vector: Floats) -> Floats:
        """Return ``K⁻¹ vector``."""
        return linalg.cho_solve((self.factor, True), vector, check_finite=False)

    def _whitened_covariances(self, points: Floats) -> Floats:
        """Return ``L⁻¹ k(X, points)``, of shape (n, m)."""
        covariances = self.kernel(points, self.X).T
        return linalg.solve_triangular(self.factor, covariances, lower=True, check_finite=False)

    def _inverse(self) -> Floats:
        """Return ``K⁻¹``, of which LAPACK gives the lower triangle."""
        lower, _status = lapack.dpotri(self.factor, lower=True)
        return lower + np.tril(lower, -1).T
