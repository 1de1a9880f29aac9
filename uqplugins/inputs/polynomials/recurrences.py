"""The three-term recurrence of a law's orthogonal polynomials.

chaospy asks a distribution for it, to build its polynomials and its Gaussian quadrature.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.discrete import DiscreteLaw
from uqplugins.laws.law import Law, normal_density
from uqplugins.laws.polyline import PolylineLaw, Quadrature

# Normal scores 1/40 apart, until the density nearly underflows: high degrees weigh far tails.
_SCORES = np.linspace(-37, 37, 2961)
_MOST_VALUES = 1_000_000  # A discrete law that has more is integrated as a continuous one.


class MonicStep(NamedTuple):
    """The step ``p[k + 1] = (y - shift) p[k] - squared_norm p[k - 1]``."""

    shift: float
    squared_norm: float  # E[p[k]²] / E[p[k - 1]²], and 1 for k = 0.


def monic_recurrence(law: Law, degree: int) -> MonicStep:
    """Return the step ``k = degree`` of a single law's monic orthogonal polynomials.

    This is Stieltjes' procedure in Lanczos' form, which cannot overflow: each vector holds an
    orthonormal polynomial at the nodes of a quadrature, times the roots of their weights.
    """
    if degree > 0 and not np.isfinite(law.central_moment(2 * degree)):
        raise ValueError(
            f"{law!r} has no moment of order {2 * degree}, so no orthogonal polynomial of "
            f"degree {degree}. Lower the order, or truncate the law."
        )
    rule = _quadrature(law)
    median = float(law.ppf(0.5))  # Taking it out spares the digits of an offset.
    y = rule.values - median
    previous: Floats = np.zeros(len(y))
    current = np.sqrt(rule.weights / rule.weights.sum())
    shift = y @ current**2
    norm = 1.0
    for _ in range(degree):
        following = (y - shift) * current - norm * previous
        norm = float(np.linalg.norm(following))
        previous = current
        current = following / norm if norm != 0 else following  # A law of few atoms runs out.
        shift = y @ current**2
    return MonicStep(median + float(shift), norm**2)


def _quadrature(law: Law) -> Quadrature:
    """Return nodes and weights that integrate against the law, up to a factor in the weights.

    A discrete law has its own rule, and so has a piecewise linear quantile function. Any other
    takes the trapezoidal rule in the normal score z, at the quantiles of the levels ``Φ(z)``.
    """
    if isinstance(law, DiscreteLaw) and law.value_count() <= _MOST_VALUES:
        return law.quadrature()
    if isinstance(law, PolylineLaw):
        return law.quadrature()
    return Quadrature(law.from_score(_SCORES), normal_density(_SCORES))
