"""Sobol' indices, and expansions of an emulator's quantities."""

from uqplugins.studies.sensitivity.result import SobolIndices
from uqplugins.studies.sensitivity.sobol import sobol_indices

__all__ = ["SobolIndices", "sobol_indices"]
