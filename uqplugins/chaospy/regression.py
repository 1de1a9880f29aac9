"""Quantile regression for ``chaospy.fit_regression``."""

from typing import Any, Self

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import as_floats, check_levels
from uqplugins.solvers.quantile_regression import quantile_process

try:
    from sklearn.base import BaseEstimator
except ImportError:  # chaospy then says itself that model= needs scikit-learn.
    BaseEstimator = object


class QuantileRegressor(BaseEstimator):
    """An exact quantile regression at ``level``, for ``chaospy.fit_regression(model=...)``.

    Its coefficients b minimise the pinball loss, the weighted sum over the runs of
    ``r * (level - [r < 0])``, where ``r = y - X b`` is the residual.

    Parameters
    ----------
    level : float
        The level of the quantile, between 0 and 1.

    Attributes
    ----------
    coef_ : (terms,) or (outputs, terms) ndarray
        The coefficients, after `fit`.

    Examples
    --------
    With noise that is uniform on (0, 1), the 90% quantile is 0.9 + 2 x.

    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> x, noise = chaospy.Iid(chaospy.Uniform(0, 1), 2).sample(1000, rule="sobol")
    >>> model = cpuq.QuantileRegressor(0.9)
    >>> line = chaospy.fit_regression(chaospy.monomial(2), x, 2 * x + noise, model=model)
    >>> line([0, 1]).round(1)
    array([0.9, 2.9])
    """

    def __init__(self, level: float = 0.5) -> None:
        self.level = level

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit each column of ``y`` on the columns of ``X``, with no intercept of its own.

        Parameters
        ----------
        X : (n, terms) array_like
            The terms of the basis at the runs, one run a row.
        y : (n,) or (n, outputs) array_like
            The outputs of the runs.
        sample_weight : (n,) array_like, optional
            How much each run counts beside the others.

        Returns
        -------
        QuantileRegressor
            This regressor.
        """
        y = as_floats(y, "y")
        level = float(check_levels(self.level, "level"))
        coefficients = []
        for output in np.atleast_2d(y.T):
            (at_level,) = quantile_process(X, output, [level], sample_weight)
            coefficients.append(at_level)
        self.coef_ = np.array(coefficients) if y.ndim > 1 else coefficients[0]
        return self

    def predict(self, X: Any) -> Floats:
        """Return the fitted quantiles.

        Parameters
        ----------
        X : (n, terms) array_like
            The terms of the basis, one point a row.

        Returns
        -------
        (n,) or (n, outputs) ndarray
        """
        return as_floats(X, "X") @ self.coef_.T
