"""Bases: lists of functions of the inputs, one kind a module."""

from uqplugins.chaos.bases.basis import Basis
from uqplugins.chaos.bases.chaos import ChaosBasis
from uqplugins.chaos.bases.damped import DampedBasis
from uqplugins.chaos.bases.derived import ExtendedBasis, RotatedBasis
from uqplugins.chaos.bases.function import FunctionBasis, call_basis
from uqplugins.chaos.bases.kernel import KernelBasis
from uqplugins.chaos.bases.monomial import MonomialBasis
from uqplugins.chaos.bases.tensor_products import products

__all__ = [
    "Basis",
    "ChaosBasis",
    "DampedBasis",
    "ExtendedBasis",
    "FunctionBasis",
    "KernelBasis",
    "MonomialBasis",
    "RotatedBasis",
    "call_basis",
    "products",
]
