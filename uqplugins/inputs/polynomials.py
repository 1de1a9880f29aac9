"""Choose each input's orthonormal polynomials, or read the basis that a user brings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis, ChaosBasis, FunctionBasis, call_basis
from uqplugins.chaos.families import Family, hermite, stieltjes
from uqplugins.chaos.indices import check_terms
from uqplugins.checks import check_count
from uqplugins.inputs.host import belongs_to
from uqplugins.inputs.input_maps import Compression, InputMap, Transport
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete, Marginal, Normal, Tabulated, Uniform
from uqplugins.inputs.scores import normal_points
from uqplugins.laws.law import normal_density

_STANDARD = Normal(0.0, 1.0)
_SCORES = np.linspace(-8.0, 8.0, 4001)
_HIGHEST_UNWARPED = 8
_HEAVY_KURTOSIS = 12.0  # An exponential law has 9.


def chaos_families(law: InputLaw | None, X: Floats, degree: int, tame: bool = False) -> ChaosBasis:
    """Return the constant term of a chaos whose families reach ``degree`` where they can.

    Columns that have no law get families orthonormal on ``X`` itself; ``tame`` then compresses
    heavy tails.
    """
    pairs = [
        _from_law(law, j, degree)
        if law is not None and j < law.dimension
        else _from_data(X[:, j], degree, tame)
        for j in range(X.shape[1])
    ]
    input_map = InputMap(
        tuple(pair[0] for pair in pairs), law if law and law.marginals is None else None
    )
    return ChaosBasis(
        input_map, tuple(pair[1] for pair in pairs), np.zeros((1, len(pairs)), np.int64)
    )


def _from_data(x: Floats, degree: int, tame: bool) -> tuple[Compression | None, Family]:
    low, middle, high = np.quantile(x, [0.25, 0.5, 0.75])
    warp = None
    if tame and high > low and np.mean(((x - x.mean()) / x.std()) ** 4) > _HEAVY_KURTOSIS:
        warp = Compression(float(middle), float(high - low))
    return warp, stieltjes(x if warp is None else warp(x), np.ones(len(x)), degree)


def _from_law(law: InputLaw, j: int, degree: int) -> tuple[Transport | None, Family]:
    if law.marginals is None:
        return None, hermite(degree)
    marginal, host = law.marginals[j], law.host
    if isinstance(marginal, Discrete):
        return None, stieltjes(marginal.values, marginal.probabilities, degree)
    if not _suits_polynomials(marginal):
        return Transport(marginal, _STANDARD), hermite(degree)
    if isinstance(marginal, Normal):
        return None, replace(hermite(degree), centre=marginal.mean, spread=marginal.std)
    family = None if host is None else host.family(j, degree)
    if family is not None and is_orthonormal(family, *quadrature(law, j)):
        return None, family
    return None, stieltjes(*quadrature(law, j), degree)


def quadrature(law: InputLaw, j: int) -> tuple[Floats, Floats]:
    """Return nodes and weights that integrate against one of independent inputs."""
    assert law.marginals is not None
    marginal = law.marginals[j]
    if isinstance(marginal, Discrete):
        return marginal.values, marginal.probabilities
    if isinstance(marginal, Tabulated) and law.host is not None:
        return law.host.quantile(j, special.ndtr(_SCORES)), normal_density(_SCORES)
    return marginal.from_score(_SCORES), normal_density(_SCORES)


def host_family_holds(law: InputLaw, j: int) -> bool:
    """Tell whether the host has orthonormal polynomials for one of independent inputs."""
    family = law.joint().family(j, min(2, len(np.unique(quadrature(law, j)[0])) - 1))
    return family is not None and is_orthonormal(family, *quadrature(law, j))


def unwarped_families(chaos: ChaosBasis, law: InputLaw | None) -> ChaosBasis | None:
    """Return the chaos with low powers of mildly skewed inputs in place of their scores', if any.

    A sum of lognormals is linear in these, as their product is in the scores.
    """
    assert isinstance(chaos.input_map, InputMap)
    warps, families = list(chaos.input_map.warps), list(chaos.families)
    for j, warp in enumerate(warps):
        if law is not None and isinstance(warp, Transport):
            nodes, weights = warp.source.from_score(_SCORES), normal_density(_SCORES)
            family = stieltjes(nodes, weights, _HIGHEST_UNWARPED)
            if np.average(family.values(nodes, 1)[1] ** 4, weights=weights) < 2 * _HEAVY_KURTOSIS:
                warps[j], families[j] = None, family.truncated(families[j].degree)
    if tuple(warps) == chaos.input_map.warps:
        return None
    return replace(chaos, input_map=InputMap(tuple(warps)), families=tuple(families))


def plain_families(law: InputLaw, degree: int) -> ChaosBasis:
    """Return the constant term of a chaos of polynomials in the inputs themselves."""
    if law.marginals is None:
        return chaos_families(None, law.from_scores(normal_points(8192, law.dimension, 0)), degree)
    families = tuple(stieltjes(*quadrature(law, j), degree) for j in range(law.dimension))
    input_map = InputMap((None,) * law.dimension)
    return ChaosBasis(input_map, families, np.zeros((1, law.dimension), np.int64))


def _suits_polynomials(marginal: Marginal) -> bool:
    """Tell the bounded and classical laws from those better taken by their normal scores."""
    if isinstance(marginal, Tabulated):
        return all(marginal.bounded) or _is_gamma(marginal)
    return isinstance(marginal, Uniform | Normal)


def _is_gamma(marginal: Tabulated) -> bool:
    weights = normal_density(marginal.scores) / normal_density(marginal.scores).sum()
    centred = marginal.values - weights @ marginal.values
    standard = centred / np.sqrt(weights @ centred**2)
    shape = 4 / max(weights @ standard**3, 1e-3) ** 2
    gamma = (special.gammaincinv(shape, special.ndtr(marginal.scores)) - shape) / np.sqrt(shape)
    return shape > 0.9 and bool(np.allclose(standard, gamma, rtol=1e-3, atol=1e-3))


def is_orthonormal(family: Family, nodes: Floats, weights: Floats) -> bool:
    """Check a host's family by quadrature: OpenTURNS 1.28 gives a wrong one for histograms."""
    table = family.values(nodes, min(family.degree, 2))
    gram = (table * weights) @ table.T / weights.sum()
    return bool(
        np.isfinite(family.recurrence).all() and np.allclose(gram, np.eye(len(gram)), 0, 1e-7)
    )


def read_basis(basis: Any, law: InputLaw | None, X: Floats) -> Basis:
    """Take a user's basis as given."""
    if isinstance(basis, Basis):
        return basis
    if belongs_to(basis, "numpoly"):
        from uqplugins.inputs.from_chaospy import read_expansion

        check_terms(basis.size, "The expansion")
        return read_expansion(basis, X.shape[1])
    if hasattr(basis, "getMaximumDimension"):  # An ot.FixedStrategy.
        basis = basis.getBasis(), basis.getMaximumDimension()
    elif belongs_to(basis, "openturns") and getattr(basis, "isFinite", bool)():
        basis = basis, basis.getSize()
    if isinstance(basis, Sequence) and len(basis) == 2 and hasattr(basis[0], "build"):
        return _read_openturns_basis(basis[0], check_count(basis[1], "The basis's size"), law, X)
    if not callable(basis):
        raise ValueError(
            "basis must be a pair (OpenTURNS basis, size), a chaospy expansion or a function "
            f"of X, but is a {type(basis).__name__}."
        )
    size = call_basis(basis, X[:2]).shape[1]
    check_terms(size, "The function")
    return FunctionBasis(basis, np.arange(size))


def _read_openturns_basis(basis: Any, size: int, law: InputLaw | None, X: Floats) -> Basis:
    from uqplugins.inputs import from_openturns

    check_terms(size, "The size given")
    factories = from_openturns.polynomial_factories(basis)
    if factories is None:
        source = None if law is None or law.host is None else law.host.source
        if (
            source is not None
            and hasattr(basis, "getMeasure")
            and not belongs_to(source, "openturns")
        ):
            raise ValueError("A basis of other functions than polynomials needs an OpenTURNS law.")
        return FunctionBasis(from_openturns.FunctionColumns(basis, size, source), np.arange(size))
    if len(factories) != X.shape[1]:
        raise ValueError(f"The basis has {len(factories)} inputs, but X has {X.shape[1]}.")
    enumeration = basis.getEnumerateFunction()
    indices = np.array([list(enumeration(rank)) for rank in range(size)], dtype=np.int64)
    return replace(
        openturns_families(factories, indices.max(axis=0).tolist(), law), indices=indices
    )


def openturns_families(
    factories: list[Any], degrees: list[int], law: InputLaw | None
) -> ChaosBasis:
    """Return the constant term of a chaos on OpenTURNS' families, reached from ``law``."""
    from uqplugins.inputs import from_openturns

    families = list(map(from_openturns.read_family, factories, degrees))
    warps: list[Transport | None] = [None] * len(families)
    for j, source in enumerate(law.marginals or [_STANDARD] * law.dimension if law else ()):
        transport = Transport(source, from_openturns.read_marginal(factories[j].getMeasure()))
        affine = _through_affine(families[j], transport)
        warps[j], families[j] = (transport, families[j]) if affine is None else (None, affine)
    input_map = InputMap(tuple(warps), law if law and law.marginals is None else None)
    return ChaosBasis(input_map, tuple(families), np.zeros((1, len(families)), np.int64))


def _through_affine(family: Family, transport: Transport) -> Family | None:
    """Fold a transport into the family if it is affine, so that it holds past the support too."""
    scores = np.linspace(-4, 4, 33)
    x, z = transport.source.from_score(scores), transport.target.from_score(scores)
    if x[-1] == x[0]:
        return None
    stretch = (x[-1] - x[0]) / (z[-1] - z[0])
    if not np.allclose(x - x[0], stretch * (z - z[0]), rtol=0, atol=1e-7 * (x[-1] - x[0])):
        return None
    return Family(
        x[0] + stretch * (family.centre - z[0]), stretch * family.spread, family.recurrence
    )
