"""The generalized lambda law of Freimer, Kollia, Mudholkar and Lin.

Its quantile function is ``Q(u) = l1 + S(u) / l2``, where the standard one, ``S``, depends on the
two shapes alone. A level ``u`` travels as ``log_u = log(u)`` and ``log_v = log(1 - u)``, so that
both tails keep their digits. The formulas from `lambda_moments` are those of ``S``, and its
*sparsity* is ``S'(u)``.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats
from uqplugins.checks import as_floats, check_count, check_sample
from uqplugins.errors import ConvergenceWarning, warn
from uqplugins.laws.lambda_formulas import moments as lambda_moments
from uqplugins.laws.lambda_formulas.fitting import fit_lambdas
from uqplugins.laws.lambda_formulas.moments import (
    LogLevels,
    log_levels,
    log_sparsity,
    standard_quantile,
)
from uqplugins.laws.law import Law, Tails, normal_density
from uqplugins.laws.warps import standardising
from uqplugins.solvers.lambda_law.inversion import invert
from uqplugins.solvers.threads import serial_blas

_LEAST_SAMPLE = 8  # Two values for each parameter.


class GeneralizedLambda(Law):
    r"""A batch of generalized lambda laws, in the FKML form.

    The quantile at the level :math:`u` is

    .. math::

        Q(u) = \lambda_1 + \frac{1}{\lambda_2} \left( \frac{u^{\lambda_3} - 1}{\lambda_3}
        - \frac{(1 - u)^{\lambda_4} - 1}{\lambda_4} \right).

    The parameters broadcast against each other, to the shape of the batch.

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
    l1, l2, l3, l4 : ndarray
        The parameters, each with the shape of the batch.
    converged : bool
        False only for a law from a `fit` that did not converge.

    Examples
    --------
    Shapes of zero give the logistic law, whose variance is :math:`\pi^2 / 3`:

    >>> import uqplugins as uq
    >>> logistic = uq.GeneralizedLambda(0, 1, 0, 0)
    >>> print(logistic.cdf(0.0).round(4), logistic.var().round(4))
    0.5 3.2899

    A positive shape bounds its tail, here at ``l1 - 1 / (l2 * l3)``:

    >>> low, high = uq.GeneralizedLambda(10, 2, 0.25, -0.1).support()
    >>> print(low, high)
    8.0 inf
    """

    converged = True

    def __init__(self, l1: ArrayLike, l2: ArrayLike, l3: ArrayLike, l4: ArrayLike) -> None:
        given = {"l1": l1, "l2": l2, "l3": l3, "l4": l4}
        parameters = {name: as_floats(value, name).copy() for name, value in given.items()}
        for name, value in parameters.items():
            if not np.isfinite(value).all():
                raise ValueError(f"{name} must be finite, but holds NaN or infinity.")
        if np.any(parameters["l2"] <= 0):
            raise ValueError(
                f"l2, the inverse scale, must be above zero, but is {parameters['l2'].min():g}."
            )
        self.l1, self.l2, self.l3, self.l4 = np.broadcast_arrays(*parameters.values())

    @classmethod
    def fit(cls, y: ArrayLike) -> Self:
        """Return the law of maximum likelihood for a sample, searched from its L-moments.

        Parameters
        ----------
        y : (n,) array_like
            At least 8 values, not all equal.

        Returns
        -------
        GeneralizedLambda
            A single law, whose support holds the sample.

        Warns
        -----
        ConvergenceWarning
            If the maximum was not reached. The law's ``converged`` is then False.
        """
        sample = np.sort(check_sample(y, least=_LEAST_SAMPLE))
        if sample[0] == sample[-1]:
            raise ValueError(
                f"Every value of y is {sample[0]:g}; a law with a density needs spread."
            )
        units = standardising(sample)  # An affine map, so that the search is free of y's units.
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
        """Return the mean: infinite if one shape is -1 or less, and NaN if both are."""
        return self.l1 + lambda_moments.mean(self.l3, self.l4) / self.l2

    def var(self) -> Floats:
        """Return the variance: infinite if a shape is -1/2 or less, and NaN if the mean is NaN."""
        return lambda_moments.variance(self.l3, self.l4) / self.l2**2

    def central_moment(self, order: int) -> Floats:
        if check_count(order, "order") == 2:
            return self.var()
        return lambda_moments.central_moment(self.l3, self.l4, order) / self.l2**order

    def entropy(self) -> Floats:
        """Return the differential entropy."""
        return lambda_moments.entropy(self.l3, self.l4) - np.log(self.l2)

    def _from_log_levels(self, log_u: Floats, log_v: Floats) -> Floats:
        """Return ``Q(u)``."""
        return self.l1 + standard_quantile(log_u, log_v, self.l3, self.l4) / self.l2

    def _to_log_levels(self, y: Floats) -> LogLevels:
        """Solve ``Q(u) = y``, which has no closed form."""
        log_zero = np.array(-np.inf)
        log_one = np.array(0.0)
        low = self._from_log_levels(log_u=log_zero, log_v=log_one)
        high = self._from_log_levels(log_u=log_one, log_v=log_zero)
        # The ends are told apart in y itself, since rounding could move them once standardised.
        standard = np.where(y >= high, np.inf, (y - self.l1) * self.l2)
        standard = np.where(y <= low, -np.inf, standard)
        l3 = np.broadcast_to(self.l3, y.shape).flatten()
        l4 = np.broadcast_to(self.l4, y.shape).flatten()
        log_u = np.empty(y.size)
        log_v = np.empty(y.size)
        invert(standard.flatten(), l3, l4, log_u, log_v)
        return LogLevels(log_u.reshape(y.shape), log_v.reshape(y.shape))

    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        """Return the quantile whose two tails have the probabilities ``lower`` and ``upper``."""
        with np.errstate(divide="ignore"):
            return self._from_log_levels(np.log(lower), np.log(upper))

    def _from_score(self, score: Floats) -> Floats:
        """Return the quantile at the level ``Φ(score)``."""
        logs = log_levels(score)
        return self._from_log_levels(logs.lower, logs.upper)

    def _slope(self, score: Floats) -> Floats:
        """Return ``dQ / d(score) = S'(u) φ(score) / l2``, where ``u = Φ(score)``."""
        logs = log_levels(score)
        sparsity = np.exp(log_sparsity(logs.lower, logs.upper, self.l3, self.l4))
        return sparsity * normal_density(score) / self.l2

    def _tails(self, y: Floats) -> Tails:
        """Return ``P(Y <= y)`` and ``P(Y > y)``."""
        logs = self._to_log_levels(y)
        return Tails(np.exp(logs.lower), np.exp(logs.upper))

    def _logpdf(self, y: Floats) -> Floats:
        """Return the log of ``1 / Q'(u) = l2 / S'(u)``, at the level of ``y``."""
        logs = self._to_log_levels(y)
        inside = np.log(self.l2) - log_sparsity(logs.lower, logs.upper, self.l3, self.l4)
        low, high = self.support()
        return np.where((y < low) | (y > high), -np.inf, inside)

    def _excess(self, threshold: Floats) -> Floats:
        """Return ``E[max(Y - threshold, 0)]``: integrate ``Q - threshold`` where it is positive."""
        logs = self._to_log_levels(threshold)
        integral = lambda_moments.upper_integral(logs.lower, logs.upper, self.l3, self.l4)
        return (self.l1 - threshold) * np.exp(logs.upper) + integral / self.l2
