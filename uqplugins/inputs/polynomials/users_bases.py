"""Take the basis that a user brings, as given: from OpenTURNS, from chaospy, or as a function.

A *family* is the orthonormal polynomials of one input, in ``(x - centre) / spread``. OpenTURNS
calls it a *factory*, and the law under which it is orthonormal its *measure*. Its chaos maps each
input from its own law to that measure, and so does ours: the *transport* takes each quantile of the
one to that of the other. A normal *score* z stands for the quantile at the level Φ(z).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis, ChaosBasis, FunctionBasis, call_basis
from uqplugins.chaos.families import Family
from uqplugins.chaos.indices import check_terms
from uqplugins.checks import check_count
from uqplugins.inputs.host import belongs_to
from uqplugins.inputs.input_maps import Transport
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Marginal
from uqplugins.inputs.polynomials.choice import STANDARD_NORMAL, InputPolynomials, constant_chaos

# A map counts as affine if, at these normal scores, it is straight to this share of its range.
_AFFINE_SCORES = np.linspace(-4, 4, 33)
_AFFINE_TOLERANCE = 1e-7


def read_basis(basis: Any, law: InputLaw | None, X: Floats) -> Basis:
    """Return a user's ``basis=`` as a basis of the inputs ``X`` (rows, d), whose law is ``law``.

    It may be a chaospy expansion; a pair (OpenTURNS basis, size), an ``ot.FixedStrategy`` or a
    finite ``ot.Basis``; or a function that maps (rows, d) to (rows, terms).
    """
    if isinstance(basis, Basis):
        return basis
    if belongs_to(basis, "numpoly"):  # The package of chaospy's polynomials.
        from uqplugins.inputs.from_chaospy import read_expansion

        check_terms(basis.size, "The expansion")
        return read_expansion(basis, X.shape[1])
    if hasattr(basis, "getMaximumDimension"):  # An ot.FixedStrategy.
        return _from_openturns(basis.getBasis(), basis.getMaximumDimension(), law, X)
    if belongs_to(basis, "openturns") and hasattr(basis, "isFinite") and basis.isFinite():
        return _from_openturns(basis, basis.getSize(), law, X)
    if isinstance(basis, Sequence) and len(basis) == 2:
        functions, size = basis
        if hasattr(functions, "build"):
            return _from_openturns(functions, size, law, X)
    if not callable(basis):
        raise ValueError(
            "basis must be a pair (OpenTURNS basis, size), a chaospy expansion or a function "
            f"of X, but is a {type(basis).__name__}."
        )
    size = call_basis(basis, X[:2]).shape[1]  # A trial on two rows tells the number of terms.
    check_terms(size, "The function")
    return FunctionBasis(basis, np.arange(size))


def openturns_families(
    factories: list[Any], degrees: list[int], law: InputLaw | None
) -> ChaosBasis:
    """Return a basis on one factory for each input, up to its degree, with the constant term alone.

    Inputs that ``law`` covers are mapped to their factory's measure. Others are taken as they are.
    Dependent inputs are first made independent normals by their own library's map, if it has one
    that works. The caller adds the terms that it wants.
    """
    from uqplugins.inputs.from_openturns import read_family
    from uqplugins.inputs.openturns_input import OneInput

    if law is not None and law.marginals is None and not law.required_host().has_own_map:
        raise ValueError(
            "OpenTURNS' polynomials need a map to independent inputs, and this "
            f"{law.required_host().title} has none."
        )
    choices = [
        InputPolynomials(None, read_family(factory, degree))
        for factory, degree in zip(factories, degrees, strict=True)
    ]
    for j, marginal in enumerate(_independent_marginals(law)):
        measure = OneInput(factories[j].getMeasure()).marginal()
        choices[j] = _composed(choices[j].family, Transport(marginal, measure))
    return constant_chaos(choices, law)


def _from_openturns(basis: Any, size: Any, law: InputLaw | None, X: Floats) -> Basis:
    """Return the first ``size`` functions of an OpenTURNS basis, in its own order."""
    from uqplugins.inputs.from_openturns import polynomial_factories

    size = check_count(size, "The basis's size")
    check_terms(size, "The size given")
    factories = polynomial_factories(basis)
    if factories is None:
        return _from_openturns_functions(basis, size, law)
    if len(factories) != X.shape[1]:
        raise ValueError(f"The basis has {len(factories)} inputs, but X has {X.shape[1]}.")
    degrees_of_term = basis.getEnumerateFunction()
    indices = np.array([list(degrees_of_term(rank)) for rank in range(size)], dtype=np.int64)
    chaos = openturns_families(factories, indices.max(axis=0).tolist(), law)
    return replace(chaos, indices=indices)


def _from_openturns_functions(basis: Any, size: int, law: InputLaw | None) -> FunctionBasis:
    """Return a basis of other functions than polynomials, which OpenTURNS itself evaluates.

    If the basis has a measure, OpenTURNS first maps the inputs to it from the user's law.
    """
    from uqplugins.inputs.from_openturns import FunctionColumns

    users_law = None if law is None or law.host is None else law.host.source
    must_map_to_measure = users_law is not None and hasattr(basis, "getMeasure")
    if must_map_to_measure and not belongs_to(users_law, "openturns"):
        raise ValueError("A basis of other functions than polynomials needs an OpenTURNS law.")
    return FunctionBasis(FunctionColumns(basis, size, users_law), np.arange(size))


def _independent_marginals(law: InputLaw | None) -> Sequence[Marginal]:
    """Return the law of each input, once dependent ones are replaced by their normal scores."""
    if law is None:
        return []
    if law.marginals is None:
        return [STANDARD_NORMAL] * law.dimension
    return law.marginals


def _composed(family: Family, transport: Transport) -> InputPolynomials:
    """Return the polynomials ``P(transport(x))`` of an input ``x``.

    A transport levels off beyond a bounded support. So an affine one, ``x - x0 = stretch *
    (z - z0)``, goes into the family's centre and spread instead, where it holds for every ``x``;
    the result's map is then None. Here ``z`` is the transported value, not a score.
    """
    x = transport.source.from_score(_AFFINE_SCORES)
    z = transport.target.from_score(_AFFINE_SCORES)
    x_range = x[-1] - x[0]
    if x_range == 0:  # A constant input has no stretch.
        return InputPolynomials(transport, family)
    stretch = x_range / (z[-1] - z[0])
    if not np.allclose(x - x[0], stretch * (z - z[0]), rtol=0, atol=_AFFINE_TOLERANCE * x_range):
        return InputPolynomials(transport, family)
    centre = x[0] + stretch * (family.centre - z[0])
    return InputPolynomials(None, Family(centre, stretch * family.spread, family.recurrence))
