"""The generalized lambda law of Freimer, Kollia, Mudholkar and Lin."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats
from uqplugins.checks import as_floats, check_count, check_sample
from uqplugins.errors import ConvergenceWarning, warn
from uqplugins.laws import lambda_moments
from uqplugins.laws.lambda_fitting import fit_lambdas
from uqplugins.laws.law import Law, normal_density
from uqplugins.laws.warps import standardising
from uqplugins.solvers.lambda_law.inversion import invert
from uqplugins.solvers.threads import serial_blas


class GeneralizedLambda(Law):
    r"""A batch of generalized lambda laws, in the FKML form.

    .. math::

        Q(u) = \lambda_1 + \frac{1}{\lambda_2} \left( \frac{u^{\lambda_3} - 1}{\lambda_3}
        - \frac{(1 - u)^{\lambda_4} - 1}{\lambda_4} \right)

    Parameters
    ----------
    l1 : array_like
        The location.
    l2 : array_like
        The inverse scale, above zero.
    l3, l4 : array_like
        The shapes of the lower and upper tails. A positive one bounds its tail; a negative one
        gives a power tail, with moments of order below ``-1 / shape``.

    Attributes
    ----------
    converged : bool
        False only for a law from a `fit` that did not converge.

    Examples
    --------
    >>> logistic = GeneralizedLambda(0, 1, 0, 0)
    >>> print(logistic.cdf(0.0), round(logistic.var(), 4))
    0.5 3.2899
    """

    converged = True

    def __init__(self, l1: ArrayLike, l2: ArrayLike, l3: ArrayLike, l4: ArrayLike) -> None:
        parameters = [
            as_floats(value, f"l{k + 1}").copy() for k, value in enumerate((l1, l2, l3, l4))
        ]
        for k, value in enumerate(parameters):
            if not np.isfinite(value).all():
                raise ValueError(f"l{k + 1} must be finite, but holds NaN or infinity.")
        if np.any(parameters[1] <= 0):
            raise ValueError(
                f"l2, the inverse scale, must be above zero, but is {parameters[1].min():g}."
            )
        self.l1, self.l2, self.l3, self.l4 = np.broadcast_arrays(*parameters)

    @classmethod
    def fit(cls, y: ArrayLike) -> Self:
        """Return the law of maximum likelihood for a sample, found from its L-moments."""
        sample = np.sort(check_sample(y, least=8))
        if sample[0] == sample[-1]:
            raise ValueError(
                f"Every value of y is {sample[0]:g}; a law with a density needs spread."
            )
        units = standardising(sample)
        with serial_blas():
            optimum = fit_lambdas(units.to_latent(sample))
        l1, log_l2, l3, l4 = np.concatenate(optimum.coefficients)
        law = cls(units.to_output(l1), np.exp(log_l2) / units.spread, l3, l4)
        law.converged = optimum.converged
        if not law.converged:
            warn(
                "The likelihood's maximum was not reached; many ties can cause this.",
                ConvergenceWarning,
            )
        return law

    @property
    def shape(self) -> tuple[int, ...]:
        return self.l1.shape

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.l1[index], self.l2[index], self.l3[index], self.l4[index])

    def __repr__(self) -> str:
        if self.shape:
            return super().__repr__()
        return f"GeneralizedLambda({self.l1:.6g}, {self.l2:.6g}, {self.l3:.6g}, {self.l4:.6g})"

    def mean(self) -> Floats:
        return self.l1 + lambda_moments.mean(self.l3, self.l4) / self.l2

    def var(self) -> Floats:
        return lambda_moments.variance(self.l3, self.l4) / self.l2**2

    def central_moment(self, order: int) -> Floats:
        if check_count(order, "order") == 2:
            return self.var()
        return lambda_moments.central_moment(self.l3, self.l4, order) / self.l2**order

    def entropy(self) -> Floats:
        return lambda_moments.entropy(self.l3, self.l4) - np.log(self.l2)

    def _at(self, log_u: Floats, log_v: Floats) -> Floats:
        return self.l1 + lambda_moments.standard_quantile(log_u, log_v, self.l3, self.l4) / self.l2

    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self._at(np.log(lower), np.log(upper))

    def _from_score(self, score: Floats) -> Floats:
        return self._at(*lambda_moments.log_levels(score))

    def _slope(self, score: Floats) -> Floats:
        log_u, log_v = lambda_moments.log_levels(score)
        sparsity = np.exp(lambda_moments.log_sparsity(log_u, log_v, self.l3, self.l4))
        return sparsity * normal_density(score) / self.l2

    def _log_tails(self, y: Floats) -> tuple[Floats, Floats]:
        low, high = (
            self._at(np.array(-np.inf), np.array(0.0)),
            self._at(np.array(0.0), np.array(-np.inf)),
        )
        # Rounding must not move the ends of the support.
        standard = np.where(y <= low, -np.inf, np.where(y >= high, np.inf, (y - self.l1) * self.l2))
        flat = [np.broadcast_to(array, y.shape).flatten() for array in (standard, self.l3, self.l4)]
        log_u, log_v = np.empty((2, y.size))
        invert(flat[0], flat[1], flat[2], log_u, log_v)
        return log_u.reshape(y.shape), log_v.reshape(y.shape)

    def _tails(self, y: Floats) -> tuple[Floats, Floats]:
        log_u, log_v = self._log_tails(y)
        return np.exp(log_u), np.exp(log_v)

    def _logpdf(self, y: Floats) -> Floats:
        inside = np.log(self.l2) - lambda_moments.log_sparsity(
            *self._log_tails(y), self.l3, self.l4
        )
        low, high = self.support()
        return np.where((y < low) | (y > high), -np.inf, inside)

    def _excess(self, threshold: Floats) -> Floats:
        log_u, log_v = self._log_tails(threshold)
        integral = lambda_moments.upper_integral(log_u, log_v, self.l3, self.l4)
        return (self.l1 - threshold) * np.exp(log_v) + integral / self.l2
