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
from uqplugins.inputs.charts import Chart, Compression, Transport
from uqplugins.inputs.host import belongs_to
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete, Marginal, Normal, Tabulated, Uniform
from uqplugins.laws.law import normal_density

_STANDARD = Normal(0.0, 1.0)
_SCORES = np.linspace(-8.0, 8.0, 4001)
_HEAVY_KURTOSIS = 12.0  # An exponential law has 9.


def chaos_families(law: InputLaw | None, X: Floats, degree: int, tame: bool = False) -> ChaosBasis:
    """Return the constant term of a chaos whose families reach ``degree`` where they can.

    Without a law they are orthonormal on ``X`` itself; ``tame`` then compresses heavy tails.
    """
    dimension = X.shape[1]
    if law is not None and law.marginals is None:
        chart, families = Chart((None,) * dimension, law), [hermite(degree)] * dimension
    else:
        pairs = [
            _from_data(X[:, j], degree, tame) if law is None else _from_law(law, j, degree)
            for j in range(dimension)
        ]
        chart, families = Chart(tuple(pair[0] for pair in pairs)), [pair[1] for pair in pairs]
    return ChaosBasis(chart, tuple(families), np.zeros((1, dimension), np.int64))


def _from_data(x: Floats, degree: int, tame: bool) -> tuple[Compression | None, Family]:
    low, middle, high = np.quantile(x, [0.25, 0.5, 0.75])
    warp = None
    if tame and high > low and np.mean(((x - x.mean()) / x.std()) ** 4) > _HEAVY_KURTOSIS:
        warp = Compression(float(middle), float(high - low))
    return warp, stieltjes(x if warp is None else warp(x), np.ones(len(x)), degree)


def _from_law(law: InputLaw, j: int, degree: int) -> tuple[Transport | None, Family]:
    assert law.marginals is not None
    marginal, host = law.marginals[j], law.host
    if isinstance(marginal, Discrete):
        return None, stieltjes(marginal.values, marginal.probabilities, degree)
    if not _suits_polynomials(marginal):
        return Transport(marginal, _STANDARD), hermite(degree)
    if isinstance(marginal, Normal):
        return None, replace(hermite(degree), centre=marginal.mean, spread=marginal.std)
    nodes, weights = marginal.from_score(_SCORES), normal_density(_SCORES)
    if isinstance(marginal, Tabulated) and host is not None:
        nodes = host.quantile(j, special.ndtr(_SCORES))
    family = None if host is None else host.family(j, degree)
    if family is not None and is_orthonormal(family, nodes, weights):
        return None, family
    return None, stieltjes(nodes, weights, degree)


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
    polynomials = from_openturns.read_polynomials(basis, size)
    if polynomials is None:
        source = None if law is None or law.host is None else law.host.source
        if (
            source is not None
            and hasattr(basis, "getMeasure")
            and not belongs_to(source, "openturns")
        ):
            raise ValueError("A basis of other functions than polynomials needs an OpenTURNS law.")
        return FunctionBasis(from_openturns.FunctionColumns(basis, size, source), np.arange(size))
    measures, families, indices = polynomials
    if len(measures) != X.shape[1]:
        raise ValueError(f"The basis has {len(measures)} inputs, but X has {X.shape[1]}.")
    if law is None:
        return ChaosBasis(Chart((None,) * len(measures)), tuple(families), indices)
    warps: list[Transport | None] = []
    for j, source in enumerate(law.marginals or [_STANDARD] * law.dimension):
        transport = Transport(source, from_openturns.read_marginal(measures[j]))
        affine = _through_affine(families[j], transport)
        warps.append(transport if affine is None else None)
        families[j] = affine or families[j]
    return ChaosBasis(Chart(tuple(warps), None if law.marginals else law), tuple(families), indices)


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
