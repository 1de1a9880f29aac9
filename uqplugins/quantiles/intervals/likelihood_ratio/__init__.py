"""The output's density by the generalized likelihood ratio (Peng, Fu, Heidergott and Lam).

``weights`` builds one estimator from each input, with the function's ``derivatives`` and what
``input_density`` finds out about the input's law. ``combination`` averages the estimators.
"""

from uqplugins.quantiles.intervals.likelihood_ratio.combination import RatioEstimator, combine
from uqplugins.quantiles.intervals.likelihood_ratio.weights import derive_estimators

__all__ = ["RatioEstimator", "combine", "derive_estimators"]
