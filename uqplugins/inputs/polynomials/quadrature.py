"""Integrate against the law of one input, and so check that a host's polynomials are orthonormal.

With ``Q`` the input's quantile function at a normal score, ``E[f(X)] = ∫ f(Q(z)) φ(z) dz``. Equal
steps in ``z`` then give the nodes ``Q(z)`` and the weights ``φ(z)``.

A normal *score* z stands for the level Φ(z). The *host* is the library in which the law was
written, and a *family* is one input's polynomials ``P_k``.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.families import Family
from uqplugins.inputs.host import Host
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete, Marginal, Mixed, Tabulated
from uqplugins.laws.law import normal_density

_SCORES = np.linspace(-8.0, 8.0, 4001)  # A little farther, the level Φ(z) rounds to one.
_CHECKED_DEGREE = 2  # A family of another law shows by then, unless four moments agree.
_GRAM_TOLERANCE = 1e-7  # On each inner product: room for the error of the quadrature.

_known_nodes: WeakKeyDictionary[Host, dict[int, Floats]] = WeakKeyDictionary()


class Quadrature(NamedTuple):
    """A rule for one input: ``E[f(X)] = sum(weights * f(nodes)) / sum(weights)``."""

    nodes: Floats
    weights: Floats


def marginal_quadrature(marginal: Marginal) -> Quadrature:
    """Return the rule of a law, which is exact if the law is discrete.

    A `Mixed` law has atoms or gaps, and its ``Q`` leaps across a gap. It gets the midpoint rule, on
    cells that are also cut at the ``scores`` of its table of quantiles.
    """
    if isinstance(marginal, Discrete):
        return Quadrature(marginal.values, marginal.probabilities)
    if isinstance(marginal, Mixed):  # No cell may straddle a leap.
        edges = np.union1d(_SCORES, marginal.scores)
        middles = (edges[1:] + edges[:-1]) / 2
        return Quadrature(marginal.from_score(middles), normal_density(middles) * np.diff(edges))
    return Quadrature(marginal.from_score(_SCORES), normal_density(_SCORES))


def input_quadrature(law: InputLaw, j: int) -> Quadrature:
    """Return the rule of input ``j``, of a law whose inputs are independent."""
    assert law.marginals is not None
    marginal = law.marginals[j]
    if type(marginal) is Tabulated and law.host is not None:
        # We keep this continuous law as a table, which only interpolates the host's quantiles, and
        # stops short of these scores.
        nodes = _hosts_nodes(law.host, j)
        if np.isfinite(nodes).all():
            return Quadrature(nodes, normal_density(_SCORES))
    return marginal_quadrature(marginal)


def _hosts_nodes(host: Host, j: int) -> Floats:
    """Return the host's quantiles at the scores, or NaN. They are kept: each may cost a search."""
    known = _known_nodes.setdefault(host, {})
    if j not in known:
        try:
            known[j] = host.quantile(j, special.ndtr(_SCORES))
        except (ValueError, RuntimeError):  # The search fails this far out.
            known[j] = np.full(len(_SCORES), np.nan)
    return known[j]


def is_orthonormal(family: Family, rule: Quadrature) -> bool:
    """Tell whether ``E[P_k P_l]`` is the identity matrix, for a family's lowest degrees.

    A host's family cannot be taken on trust: OpenTURNS 1.28 gives a wrong one for histograms.
    """
    polynomials = family.values(rule.nodes, min(family.degree, _CHECKED_DEGREE))
    gram = (polynomials * rule.weights) @ polynomials.T / rule.weights.sum()
    if not np.isfinite(family.recurrence).all():
        return False
    return bool(np.allclose(gram, np.eye(len(gram)), rtol=0, atol=_GRAM_TOLERANCE))


def host_family_is_orthonormal(law: InputLaw, j: int) -> bool:
    """Tell whether the host has polynomials for the independent input ``j``, and right ones."""
    rule = input_quadrature(law, j)
    highest_degree = len(np.unique(rule.nodes)) - 1  # A law on m points has only m polynomials.
    family = law.required_host().family(j, min(_CHECKED_DEGREE, highest_degree))
    return family is not None and is_orthonormal(family, rule)
