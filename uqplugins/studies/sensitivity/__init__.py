"""Sobol' indices, and expansions of an emulator's quantities."""

from uqplugins.studies.sensitivity.sobol import SobolIndices, sobol_indices

__all__ = ["SobolIndices", "sobol_indices"]
