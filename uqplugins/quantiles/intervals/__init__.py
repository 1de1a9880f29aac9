"""Confidence intervals and regions for the quantiles of a sample."""

from uqplugins.quantiles.intervals.confidence import quantile_interval, quantile_region
from uqplugins.quantiles.intervals.results import QuantileInterval, QuantileRegion

__all__ = ["QuantileInterval", "QuantileRegion", "quantile_interval", "quantile_region"]
