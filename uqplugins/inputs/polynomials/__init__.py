"""Choose each input's orthonormal polynomials, or read the basis that a user brings."""

from uqplugins.inputs.polynomials.choice import (
    chaos_families,
    evened_families,
    plain_families,
    unwarped_families,
)
from uqplugins.inputs.polynomials.quadrature import host_family_is_orthonormal
from uqplugins.inputs.polynomials.users_bases import openturns_families, read_basis

__all__ = [
    "chaos_families",
    "evened_families",
    "host_family_is_orthonormal",
    "openturns_families",
    "plain_families",
    "read_basis",
    "unwarped_families",
]
