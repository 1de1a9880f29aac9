"""Gaussian process interpolation, with a quadratic trend, tuned by the evidence."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special
from scipy.linalg import lapack

from uqplugins.aliases import Bools, Floats

SMOOTHNESS = (1.5, 2.5, np.inf)  # Of Matérn's kernel; the last is the Gaussian one.
_JITTER = 2e-13  # Of the trace's mean: what Cholesky's method needs, whatever the nugget.
_AMPLITUDES = 3  # The parameters after the log lengths: linear trend, quadratic trend, nugget.
_CHUNK = 512


def _correlation(squares: Floats, smoothness: float, slope: bool = False) -> Floats:
    """Return the kernel at squared distances, or minus twice its derivative in them."""
    if smoothness == np.inf:
        return np.exp(-0.5 * squares)
    r = np.sqrt(2 * smoothness * squares)
    if smoothness == 1.5:
        return np.exp(-r) * (3.0 if slope else 1 + r)
    return np.exp(-r) * (5 / 3 * (1 + r) if slope else 1 + r * (1 + r / 3))


@dataclass(frozen=True, eq=False)
class Kernel:
    """A Matérn correlation plus a polynomial one; ``parameters`` are logarithms."""

    smoothness: float
    parameters: Floats

    def squares(self, A: Floats, B: Floats) -> Floats:
        """Return squared distances, in units of the lengths."""
        from scipy.spatial.distance import cdist

        lengths = np.exp(self.parameters[:-_AMPLITUDES])
        return cdist(A / lengths, B / lengths, "sqeuclidean")

    def __call__(self, A: Floats, B: Floats) -> Floats:
        return _correlation(self.squares(A, B), self.smoothness) + self._trend(A @ B.T)

    def diagonal(self, A: Floats) -> Floats:
        """Return the prior variances."""
        return 1 + self._trend(np.sum(A**2, axis=1))

    def _trend(self, products: Floats) -> Floats:
        linear, quadratic, _ = np.exp(self.parameters[-_AMPLITUDES:])
        return 1 + linear + quadratic + products * (linear + quadratic * products)


class GaussianProcess:
    """The posterior given values ``y`` of order one at points ``X`` of order one.

    The values marked ``lifted`` are first raised by the ``lift`` that suits the process best.
    ``noise`` holds any further variances of the values, over that of the process.
    """

    def __init__(
        self,
        kernel: Kernel,
        X: Floats,
        y: Floats,
        lifted: Bools | None = None,
        noise: Floats | float = 0.0,
    ) -> None:
        self.kernel, self.X, self.lift = kernel, X, 0.0
        gram = kernel(X, X)
        floor = _JITTER * np.trace(gram) / len(X)
        for boost in (1.0, 1e2, 1e4, 1e8):
            self.nugget = np.exp(kernel.parameters[-1]) + floor * boost
            self.factor, failed = lapack.dpotrf(
                gram + (self.nugget + noise) * np.eye(len(X)), lower=True
            )
            if not failed:
                break
        if lifted is not None and lifted.any():
            pull = linalg.cho_solve((self.factor, True), 1.0 * lifted, check_finite=False)
            self.lift = max(-float(pull @ y) / float(pull @ lifted), 0.0)
            y = y + self.lift * lifted
        self.y = y
        self.weights = linalg.cho_solve((self.factor, True), y, check_finite=False)
        self.variance = max(float(y @ self.weights) / len(y), 1e-40)
        self.log_evidence = -len(y) / 2 * np.log(self.variance) - np.log(np.diag(self.factor)).sum()

    def mean(self, X: Floats) -> Floats:
        """Return the predictions."""
        parts = np.array_split(X, len(X) * len(self.X) // _CHUNK**2 * 4 + 1)
        return np.concatenate([self.kernel(part, self.X) @ self.weights for part in parts])

    def std(self, X: Floats) -> Floats:
        """Return the predictions' standard deviations."""
        left = self.kernel.diagonal(X) - np.sum(self._explained(X) ** 2, axis=0)
        return np.sqrt(self.variance * (np.maximum(left, 0.0) + self.nugget))

    def covariance(self, X: Floats) -> Floats:
        """Return the predictions' covariance, the nugget included."""
        explained = self._explained(X)
        left = self.kernel(X, X) - explained.T @ explained
        np.fill_diagonal(left, np.maximum(np.diag(left), 0.0) + self.nugget)
        return self.variance * left

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Return each point's error and standard deviation when predicted from the others."""
        precisions = np.diag(self._inverse())
        return self.weights / precisions, np.sqrt(self.variance / precisions)

    def evidence_gradient(self) -> Floats:
        """Return the derivatives of ``log_evidence`` in the kernel's parameters."""
        X, kernel = self.X, self.kernel
        pull = (np.outer(self.weights, self.weights) / self.variance - self._inverse()) / 2
        slopes = pull * _correlation(kernel.squares(X, X), kernel.smoothness, slope=True)
        of_lengths = [np.vdot(slopes, np.subtract.outer(x, x) ** 2) for x in X.T]
        products, jitter = X @ X.T, np.trace(pull) * _JITTER / len(X)
        of_amplitudes = [
            np.vdot(pull, t) + jitter * np.trace(t) for t in (1 + products, 1 + products**2)
        ]
        scales = np.r_[-2 * kernel.parameters[:-_AMPLITUDES], kernel.parameters[-_AMPLITUDES:]]
        return np.r_[of_lengths, of_amplitudes, np.trace(pull)] * np.exp(scales)

    def _explained(self, X: Floats) -> Floats:
        return linalg.solve_triangular(
            self.factor, self.kernel(X, self.X).T, lower=True, check_finite=False
        )

    def _inverse(self) -> Floats:
        lower = lapack.dpotri(self.factor, lower=True)[0]
        return lower + np.tril(lower, -1).T


def confine(process: GaussianProcess, X: Floats, low: float, high: float) -> GaussianProcess:
    """Add that the values at ``X`` lie between bounds, one point at a time by matching moments."""
    means, covariance = process.mean(X), process.covariance(X)
    rows, values, noises = [], [], []
    for i in np.argsort(-np.maximum(low - means, means - high) / np.sqrt(np.diag(covariance))):
        std = np.sqrt(max(covariance[i, i], process.variance * process.nugget))
        shift, share = _truncated_moments((low - means[i]) / std, (high - means[i]) / std)
        if share < 0.98:  # The bounds say as much as a noisy value would.
            rows.append(i)
            values.append(means[i] + std * shift / (1 - share))
            noises.append(std**2 * share / (1 - share) / process.variance)
            means = means + covariance[i] * shift / std
            covariance = covariance - np.outer(covariance[i], covariance[i]) * (1 - share) / std**2
    noise = np.r_[np.zeros(len(process.X)), noises]
    return GaussianProcess(
        process.kernel, np.r_[process.X, X[rows]], np.r_[process.y, values], None, noise
    )


def _truncated_moments(low: float, high: float) -> tuple[float, float]:
    """Return the mean and variance of a standard normal that is held between bounds."""
    t = np.linspace(max(low, min(high, 0) - 6), min(high, max(low, 0) + 6), 121)
    weights = special.softmax(-(t**2) / 2)
    return float(weights @ t), float(weights @ (t - weights @ t) ** 2)


def first_kernel(dimension: int, smoothness: float = 2.5) -> Kernel:
    """Return the centre of the prior on kernels."""
    return Kernel(smoothness, np.r_[np.full(dimension, np.log(1.5 * dimension**0.5)), 0, -2, -20])


def tune(kernel: Kernel, X: Floats, y: Floats, lifted: Bools, steps: int) -> tuple[Kernel, float]:
    """Climb the evidence from ``kernel``, under a weak prior; return the summit and its height."""
    from scipy.optimize import minimize

    dimension = X.shape[1]
    centre, spread = first_kernel(dimension).parameters, np.r_[np.full(dimension, 1.3), 7, 7, 20]

    def loss(parameters: Floats) -> tuple[float, Floats]:
        process, away = (
            GaussianProcess(Kernel(kernel.smoothness, parameters), X, y, lifted),
            (parameters - centre) / spread,
        )
        return away @ away / 2 - process.log_evidence, away / spread - process.evidence_gradient()

    bounds = [(-4.0, 6.0)] * dimension + [(-15.0, 25.0)] * 2 + [(-30.0, 0.0)]
    options = {"maxfun": steps, "maxls": 6, "ftol": 1e-4}
    found = minimize(
        loss, kernel.parameters, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return Kernel(kernel.smoothness, found.x), -float(found.fun)
