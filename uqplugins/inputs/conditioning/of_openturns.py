"""The blocks of a dependent law of OpenTURNS.

OpenTURNS conditions each input on those before it. To put others first, it wraps many laws in a
``MarginalDistribution``, whose nested integrals take milliseconds a point or never end. So its
conditional quantiles serve only where a law keeps its class in another order.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import openturns as ot
from scipy import special

from uqplugins.aliases import Bools, Floats
from uqplugins.inputs.conditioning.bivariate import BivariateCopula
from uqplugins.inputs.conditioning.blocks import Block, Part, Whole, joined, lone_input
from uqplugins.inputs.conditioning.copulas import NormalCopula, StudentCopula, normal_parts
from uqplugins.inputs.from_openturns import OpenTurnsHost, to_sample
from uqplugins.inputs.marginals import Marginal, Uniform
from uqplugins.inputs.openturns_input import OPENTURNS_ERRORS, class_name

# Bivariate copulas whose conditional quantiles are quick and right in both orders.
_SYMMETRIC = {
    *("AliMikhailHaqCopula", "ClaytonCopula", "FarlieGumbelMorgensternCopula"),
    *("FrankCopula", "GumbelCopula", "PlackettCopula"),
}
_FARTHEST_SCORE = 7.0  # OpenTURNS takes a level within 1e-14 of an end for that end.


@dataclass(frozen=True, eq=False)
class Reordered(Block):
    """A ``law`` that draws the rest by its conditional quantiles, with the kept inputs first."""

    law: ot.Distribution

    def draw(self, scores: Floats) -> Floats:
        return self.redraw(scores, np.zeros(scores.shape[1], dtype=bool), scores)

    def redraw(self, points: Floats, kept: Bools, scores: Floats) -> Floats:
        order = np.argsort(~kept, kind="stable")
        reordered = self.law.getMarginal(order.tolist())
        levels = special.ndtr(np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE))
        points = points.copy()
        for given in range(int(kept.sum()), len(order)):
            column = order[given]
            earlier = to_sample(points[:, order[:given]]) if given else ot.Sample(len(points), 0)
            points[:, column] = reordered.computeConditionalQuantile(
                ot.Point(levels[:, column].copy()), earlier
            )
        return points


def parts_of(law: ot.Distribution) -> list[Part]:
    """Return the independent blocks of any law."""
    host = OpenTurnsHost(law)
    if host.independent:
        return [lone_input(j, host.marginal(j)) for j in range(host.dimension)]
    inner = host.source.getImplementation()
    kind = class_name(host.source)
    if kind == "BlockIndependentDistribution":
        return _side_by_side(inner.getDistributionCollection(), parts_of)
    has_own_copula = kind == "JointDistribution" and inner.getCore().isCopula()
    if has_own_copula or kind in ("Normal", "Student") or inner.isCopula():
        copula = host.source if inner.isCopula() else host.source.getCopula()
        return joined(_copula_parts(copula), _marginals(host))

    positions = np.arange(host.dimension)
    if not inner.isContinuous():
        reason = f"a {kind} with atoms has no copula of its own"
        return [Part(positions, Whole(host.from_scores, reason))]
    if not host.has_own_map:
        return [Part(positions, Whole(host.from_scores, f"this {kind} can only be sampled"))]
    if host.dimension == 2:
        marginals = _marginals(host)
        return joined([Part(positions, _by_cdf(host.source, marginals))], marginals)
    return [Part(positions, _reordered_or_whole(host, host.source))]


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
    if kind == "MinCopula":
        return normal_parts(np.ones((dimension, dimension)))

    origin = inner.getDistribution() if kind in ("SklarCopula", "StudentCopula") else copula
    if class_name(origin) in ("NormalCopula", "Normal"):
        return normal_parts(np.array(copula.getShapeMatrix()))
    if class_name(origin) == "Student":
        normal = NormalCopula(np.array(copula.getShapeMatrix()))
        return [Part(positions, StudentCopula(normal, origin.getImplementation().getNu()))]
    if dimension == 2 and kind not in _SYMMETRIC:
        return [Part(positions, _by_cdf(copula, [Uniform(0.0, 1.0)] * 2))]
    of_normals = OpenTurnsHost(ot.JointDistribution([ot.Normal()] * dimension, copula))
    return [Part(positions, _reordered_or_whole(of_normals, copula))]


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


def _reordered_or_whole(host: OpenTurnsHost, dependence: ot.Distribution) -> Block:
    """Return the host's law as a block. ``dependence`` is that law itself, or its copula."""
    kind = class_name(dependence)
    if dependence.isContinuous() and _keeps_its_class(dependence):
        return Reordered(host.source)
    return Whole(host.from_scores, f"OpenTURNS cannot reorder this {kind} in closed form")


def _keeps_its_class(law: ot.Distribution) -> bool:
    backwards = list(range(law.getDimension()))[::-1]
    try:
        return class_name(law.getMarginal(backwards)) == class_name(law)
    except OPENTURNS_ERRORS:
        return False
