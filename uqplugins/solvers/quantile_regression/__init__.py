"""Exact linear quantile regression at many levels, by a long-step simplex."""

from uqplugins.solvers.quantile_regression.process import quantile_process

__all__ = ["quantile_process"]
