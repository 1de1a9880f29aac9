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
    """An exact quantile regression at ``level``, for ``chaospy.fit_regression(model=...)``."""

    def __init__(self, level: float = 0.5) -> None:
        self.level = level

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit each column of ``y`` on the columns of ``X``, with no intercept of its own."""
        y, levels = as_floats(y, "y"), [float(check_levels(self.level, "level"))]
        fits = [
            quantile_process(X, column, levels, sample_weight)[0] for column in np.atleast_2d(y.T)
        ]
        self.coef_ = np.array(fits) if y.ndim > 1 else fits[0]
        return self

    def predict(self, X: Any) -> Floats:
        """Return the fitted quantiles."""
        return as_floats(X, "X") @ self.coef_.T
