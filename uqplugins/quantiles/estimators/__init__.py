"""Quantiles of a costly function's output, from few runs."""

from uqplugins.quantiles.estimators.estimate import estimate_quantile
from uqplugins.quantiles.estimators.result import QuantileEstimate

__all__ = ["QuantileEstimate", "estimate_quantile"]
