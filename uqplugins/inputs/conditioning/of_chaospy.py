"""The blocks of a dependent law of chaospy.

chaospy holds one point a column. Its ``fwd`` is Rosenblatt's map to the unit cube: each input's
level given those before it. ``inv`` is the inverse. Neither can take the inputs in another order.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import chaospy
import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats
from uqplugins.chunking import chunks
from uqplugins.inputs.conditioning.blocks import Block, Part, Whole, linked_sets, lone_input
from uqplugins.inputs.conditioning.copulas import ClaytonCopula, normal_parts
from uqplugins.inputs.conditioning.with_marginals import joined
from uqplugins.inputs.from_chaospy import ChaospyHost
from uqplugins.inputs.host import JointMap
from uqplugins.inputs.marginals import LogNormal, Marginal, Normal
from uqplugins.inputs.scores import normal_points

_EDGES = np.linspace(-5.5, 5.5, 129)  # Of the cells of the first input's normal score.
_HALF_WINDOW = 0.01  # In the second input's conditional score.
_ROWS_AT_ONCE = 512
_TRIAL_POINTS = 64
_TOLERANCE = 1e-6  # On a level that has gone through `inv` and `fwd`.


@dataclass(frozen=True, eq=False)
class RosenblattPair(Block):
    """A ``law`` of two inputs, which gives the second given the first; Bayes' rule turns it round.

    The second is then held within a narrow window. The first falls in each of many cells with
    its own probability, times that of the window given the cell.
    """

    law: Any

    def draw(self, scores: Floats) -> Floats:
        return self.law.inv(special.ndtr(scores.T)).T

    def redraw(self, points: Floats, kept: Bools, noise: Floats) -> Floats:
        own_scores = special.ndtri(self.law.fwd(points.T)).T.clip(_EDGES[0], _EDGES[-1])
        if kept[0]:
            return self.draw(np.where(kept, own_scores, noise))
        low = self.draw(own_scores - _HALF_WINDOW * kept)[:, 1]
        high = self.draw(own_scores + _HALF_WINDOW * kept)[:, 1]
        levels = special.ndtr(noise[:, 0])
        parts = chunks(len(points), _ROWS_AT_ONCE)
        first = [self._first_given(low[rows], high[rows], levels[rows]) for rows in parts]
        return np.c_[np.concatenate(first), points[:, 1]]

    def _first_given(self, low: Floats, high: Floats, levels: Floats) -> Floats:
        """Return the first input's quantiles, given that the second lies from low to high."""

        def chances_under(second: Floats) -> Floats:
            grid = np.array(np.meshgrid(self._middles, second))
            return self.law.fwd(grid.reshape(2, -1))[1].reshape(grid.shape[1:])

        likelihoods = np.maximum(chances_under(high) - chances_under(low), np.finfo(float).tiny)
        masses = np.diff(special.ndtr(_EDGES)) * likelihoods
        cumulative = np.c_[np.zeros(len(masses)), np.cumsum(masses, axis=1)]
        rows = zip(levels, cumulative, strict=True)
        return np.array([np.interp(level * sums[-1], sums, self._edges) for level, sums in rows])

    @cached_property
    def _edges(self) -> Floats:
        return self._first_at(_EDGES)

    @cached_property
    def _middles(self) -> Floats:
        return self._first_at((_EDGES[1:] + _EDGES[:-1]) / 2)

    def _first_at(self, scores: Floats) -> Floats:
        return self.draw(np.c_[scores, np.zeros(len(scores))])[:, 0]


def parts_of(law: Any) -> list[Part]:
    """Return the independent blocks of any law."""
    if not isinstance(law, chaospy.J):
        return _parts_of_one(law)
    owners = [law[j] for j in range(len(law))]  # For an input of a joint law, that whole law.
    links = [[chaospy.shares_dependencies(one, other) for one in owners] for other in owners]
    parts = []
    for positions in linked_sets(np.array(links)):
        linked = list({id(owners[j]): owners[j] for j in positions}.values())
        if len(linked) == 1 and len(linked[0]) == len(positions):
            parts += [part.within(positions) for part in _parts_of_one(linked[0])]
        else:
            from_scores = ChaospyHost(chaospy.J(*linked)).from_scores
            reason = "chaospy draws a law only after those that are its parameters"
            parts.append(Part(positions, Whole(from_scores, reason)))
    return parts


def _parts_of_one(law: Any) -> list[Part]:
    """Return the blocks of a law that is no list of others."""
    host = ChaospyHost(law)
    if host.independent:
        return [lone_input(j, host.marginal(j)) for j in range(host.dimension)]
    known = _of_known_copula(law)
    if known is not None:
        return known
    positions = np.arange(host.dimension)
    if host.dimension == 2 and host.joint_map is JointMap.SMOOTH and _is_invertible_pair(law):
        return [Part(positions, RosenblattPair(law))]
    reason = f"chaospy draws the inputs of this {host.title} in one order only"
    return [Part(positions, Whole(host.from_scores, reason))]


def _of_known_copula(law: Any) -> list[Part] | None:
    """Return the blocks of a law with a normal copula or Clayton's, and None for any other."""
    if isinstance(law, chaospy.MvNormal | chaospy.MvLogNormal):
        return _of_normal(law)
    if not isinstance(law, chaospy.Nataf | chaospy.Clayton):
        return None
    parameters = _parameters(law)
    uncoupled = ChaospyHost(parameters["dist"])
    if not uncoupled.independent:
        return None
    copula = parameters["trans"]
    marginals = [uncoupled.marginal(j) for j in range(len(law))]
    if isinstance(law, chaospy.Clayton):
        clayton = ClaytonCopula(float(_parameters(copula)["theta"]))
        return joined([Part(np.arange(len(law)), clayton)], marginals)
    root = special.ndtri(copula.inv(special.ndtr(np.eye(len(law)))))  # The map is linear.
    return joined(normal_parts(root @ root.T), marginals)


def _of_normal(law: Any) -> list[Part] | None:
    """Return the blocks of a normal or lognormal law, unless its mean is random."""
    parameters = _parameters(law)
    is_normal = isinstance(law, chaospy.MvNormal)
    means = parameters["mean" if is_normal else "mu"]
    if isinstance(means, chaospy.Distribution):
        return None
    covariance = np.asarray(parameters["sigma"], dtype=float)
    stds = np.sqrt(np.diag(covariance))
    marginals: list[Marginal] = [
        Normal(mean, std) if is_normal else LogNormal(0.0, np.exp(mean), std)
        for mean, std in zip(means, stds, strict=True)
    ]
    return joined(normal_parts(covariance / np.outer(stds, stds)), marginals)


def _parameters(law: Any) -> dict[str, Any]:
    return law.get_parameters(None, {}, assert_numerical=False)


def _is_invertible_pair(law: Any) -> bool:
    """Tell whether `fwd` undoes `inv`, and the first input is drawn first."""
    levels = special.ndtr(normal_points(_TRIAL_POINTS, 2, rng=0)).T
    with np.errstate(all="ignore"):
        X = law.inv(levels)
        with_other_seconds = law.fwd(np.array([X[0], X[1, ::-1]]))
        returned = np.array([with_other_seconds[0], law.fwd(X)[1]])
    return np.allclose(returned, levels, rtol=0, atol=_TOLERANCE)
