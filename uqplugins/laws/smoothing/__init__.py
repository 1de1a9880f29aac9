"""A smooth law, with tails, for one sample."""

from uqplugins.laws.smoothing.quantiles import smooth_quantiles

__all__ = ["smooth_quantiles"]
