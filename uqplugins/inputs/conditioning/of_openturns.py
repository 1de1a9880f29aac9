"""The blocks of a dependent law of OpenTURNS.

OpenTURNS conditions each input on those before it. To put others first, it wraps many laws in a
``MarginalDistribution``, whose nested integrals take milliseconds a point or never end. So its
conditional quantiles serve only for the classes that are known to be quick in any order.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import openturns as ot
from scipy import special

from uqplugins.aliases import Bools, Floats
from uqplugins.inputs.conditioning.bivariate import BivariateCopula
from uqplugins.inputs.conditioning.blocks import Block, Part, Whole, lone_input
from uqplugins.inputs.conditioning.copulas import NormalCopula, StudentCopula, normal_parts
from uqplugins.inputs.conditioning.with_marginals import joined
from uqplugins.inputs.from_openturns import OpenTurnsHost, to_sample
from uqplugins.inputs.marginals import Marginal, Uniform
from uqplugins.inputs.openturns_input import class_name

_QUICK_IN_ANY_ORDER = {
    *("AliMikhailHaqCopula", "ClaytonCopula", "EmpiricalBernsteinCopula", "FrankCopula"),
    *("FarlieGumbelMorgensternCopula", "GumbelCopula", "NormalCopula", "PlackettCopula"),
    *("Dirichlet", "KernelMixture", "Normal", "Student"),
}
_NO_OTHER_ORDER = "OpenTURNS cannot reorder this {} in closed form"
_FARTHEST_SCORE = 7.0  # OpenTURNS takes a level within 1e-14 of an end for that end.


@dataclass(frozen=True, eq=False)
class Reordered(Block):
    """A ``law`` that draws the rest by its conditional quantiles, with the kept inputs first."""

    law: ot.Distribution

    def one_given(self, points: Floats, given: Bools, column: int, scores: Floats) -> Floats:
        reordered = self.law.getMarginal([*np.flatnonzero(given).tolist(), column])
        levels = ot.Point(special.ndtr(np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE)))
        earlier = to_sample(points[:, given]) if given.any() else ot.Sample(len(points), 0)
        return np.array(reordered.computeConditionalQuantile(levels, earlier))


def parts_of(law: ot.Distribution) -> list[Part]:
    """Return the independent blocks of any law."""
    host = OpenTurnsHost(law)
    if host.independent:
        return [lone_input(j, host.marginal(j)) for j in range(host.dimension)]
    inner = host.source.getImplementation()
    kind = class_name(host.source)
    if kind == "BlockIndependentDistribution":
        return _side_by_side(inner.getDistributionCollection(), parts_of)
    if _is_permutation(host.source):
        return _permuted(host.source, parts_of)
    if _has_own_copula(host.source):
        copula = host.source if inner.isCopula() else host.source.getCopula()
        return joined(_copula_parts(copula), _marginals(host))

    positions = np.arange(host.dimension)
    if not inner.isContinuous():
        reason = f"a {kind} with atoms has no copula of its own"
        return [Part(positions, Whole(host.from_scores, reason))]
    if _is_quick_in_any_order(host.source):
        return [Part(positions, Reordered(host.source))]
    if not host.has_own_map:
        return [Part(positions, Whole(host.from_scores, f"this {kind} can only be sampled"))]
    if host.dimension == 2:
        marginals = _marginals(host)
        return joined([Part(positions, _by_cdf(host.source, marginals))], marginals)
    return [Part(positions, Whole(host.from_scores, _NO_OTHER_ORDER.format(kind)))]


def states_its_marginals(law: ot.Distribution) -> bool:
    """Tell whether a law was written with its marginals. Others' may be slow integrals."""
    if class_name(law) == "BlockIndependentDistribution":
        return all(map(states_its_marginals, law.getImplementation().getDistributionCollection()))
    return law.getDimension() == 1 or _has_own_copula(law)


def _has_own_copula(law: ot.Distribution) -> bool:
    inner = law.getImplementation()
    kind = class_name(law)
    is_joined = kind == "JointDistribution" and inner.getCore().isCopula()
    return bool(is_joined or kind in ("Normal", "Student") or inner.isCopula())


def _copula_parts(copula: ot.Distribution) -> list[Part]:
    """Return the blocks of a copula, each with standard normal values."""
    dimension = copula.getDimension()
    positions = np.arange(dimension)
    inner = copula.getImplementation()
    kind = class_name(copula)
    if dimension == 1 or kind == "IndependentCopula":
        return normal_parts(np.eye(dimension))
    if kind == "BlockIndependentCopula":
        return _side_by_side(inner.getCopulaCollection(), _copula_parts)
    if _is_permutation(copula):
        return _permuted(copula, _copula_parts)
    if kind == "MinCopula":
        return normal_parts(np.ones((dimension, dimension)))
    if kind == "NormalCopula":
        return normal_parts(np.array(copula.getShapeMatrix()))

    origin = inner.getDistribution() if kind in ("SklarCopula", "StudentCopula") else copula
    if class_name(origin) in ("Normal", "Student"):
        elliptical = origin.getImplementation()
        correlation = np.array(elliptical.getR())  # The copula's own accessor crashes in 1.26.
        if class_name(origin) == "Normal":
            return normal_parts(correlation)
        return [Part(positions, StudentCopula(NormalCopula(correlation), elliptical.getNu()))]
    of_normals = ot.JointDistribution([ot.Normal()] * dimension, copula)
    if _is_quick_in_any_order(copula):
        return [Part(positions, Reordered(of_normals))]
    if dimension == 2:
        return [Part(positions, _by_cdf(copula, [Uniform(0.0, 1.0)] * 2))]
    from_scores = OpenTurnsHost(of_normals).from_scores
    return [Part(positions, Whole(from_scores, _NO_OTHER_ORDER.format(kind)))]


def _marginals(host: OpenTurnsHost) -> list[Marginal]:
    return [host.marginal(j) for j in range(host.dimension)]


def _side_by_side(laws: Sequence[ot.Distribution], read: Callable[..., list[Part]]) -> list[Part]:
    """Return the parts that ``read`` finds in each of several independent laws, in turn."""
    parts = []
    start = 0
    for law in laws:
        positions = start + np.arange(law.getDimension())
        parts += [part.within(positions) for part in read(law)]
        start += law.getDimension()
    return parts


def _by_cdf(law: ot.Distribution, marginals: Sequence[Marginal]) -> Block:
    """Return the copula of a law of two inputs, which have these marginals."""

    def cdf(scores: Floats) -> Floats:
        columns = [marginal.from_score(z) for marginal, z in zip(marginals, scores.T, strict=True)]
        return np.ravel(law.computeCDF(to_sample(np.column_stack(columns))))

    return BivariateCopula(cdf)


def _is_permutation(law: ot.Distribution) -> bool:
    """Tell whether a law is another one with its inputs out of their order."""
    if class_name(law) != "MarginalDistribution":
        return False
    indices = list(law.getImplementation().getIndices())
    return indices != sorted(indices)


def _permuted(law: ot.Distribution, read: Callable[..., list[Part]]) -> list[Part]:
    """Return the parts that ``read`` finds once such a law is back in its order."""
    inner = law.getImplementation()
    indices = list(inner.getIndices())
    origin = inner.getDistribution()
    in_order = (
        origin.getMarginal(sorted(indices)) if len(indices) < origin.getDimension() else origin
    )
    return [part.within(np.argsort(indices)) for part in read(in_order)]


def _is_quick_in_any_order(law: ot.Distribution) -> bool:
    inner = law.getImplementation()
    kind = class_name(law)
    if kind == "Mixture":
        return all(map(_is_quick_in_any_order, inner.getDistributionCollection()))
    if kind == "JointDistribution":
        return _is_quick_in_any_order(inner.getCore())
    if kind in ("SklarCopula", "StudentCopula"):
        return _is_quick_in_any_order(inner.getDistribution())
    return kind in _QUICK_IN_ANY_ORDER or kind == "IndependentCopula"
