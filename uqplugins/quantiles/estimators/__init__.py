"""Quantiles of a costly function's output, from few runs."""

from uqplugins.quantiles.estimators.estimate import QuantileEstimate, estimate_quantile

__all__ = ["QuantileEstimate", "estimate_quantile"]
