"""Confidence intervals and regions for the quantiles of a sample.

``confidence`` has the public calls, and ``results`` what they return. The spread of the sample
quantiles comes from ``batches``, or from the output's ``densities`` at them. The formulas are in
``docs/methods/confidence-sets.md``.
"""

from uqplugins.quantiles.intervals.confidence import quantile_interval, quantile_region
from uqplugins.quantiles.intervals.results import QuantileInterval, QuantileRegion

__all__ = ["QuantileInterval", "QuantileRegion", "quantile_interval", "quantile_region"]
