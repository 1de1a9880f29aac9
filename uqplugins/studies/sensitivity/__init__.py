"""Sobol' indices, Shapley effects, and expansions of an emulator's quantities."""

from uqplugins.studies.sensitivity.result import ShapleyEffects, SobolIndices
from uqplugins.studies.sensitivity.shapley import shapley_effects
from uqplugins.studies.sensitivity.sobol import sobol_indices

__all__ = ["ShapleyEffects", "SobolIndices", "shapley_effects", "sobol_indices"]
