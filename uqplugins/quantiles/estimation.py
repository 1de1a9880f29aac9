"""The public import path of the estimators' result."""

from uqplugins.quantiles.estimators import QuantileEstimate

__all__ = ["QuantileEstimate"]
