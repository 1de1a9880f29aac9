"""The public import path of confidence intervals and regions."""

from uqplugins.quantiles.intervals import QuantileInterval, QuantileRegion

__all__ = ["QuantileInterval", "QuantileRegion"]
