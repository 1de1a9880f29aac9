"""A smooth law, with tails, for one sample."""

from uqplugins.laws.smoothing.quantiles import SmoothedSample, smooth_quantiles

__all__ = ["SmoothedSample", "smooth_quantiles"]
