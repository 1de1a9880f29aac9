"""Integrals over a law by quadrature: the moments of a smooth one, and the roughness of any.

With ``Q(z)`` the quantile at the normal score z, ``E[f(Y)]`` is the integral of ``f(Q(z)) φ(z)``.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.law import Law, normal_density, normal_score, quantile_slope

_REACH = 14.0  # At this score the normal density has fallen by exp(-98).

# The trapezoidal rule, in steps of 1/4. It converges exponentially for such smooth integrands.
_SCORES = np.linspace(-_REACH, _REACH, 113)
_WEIGHTS = normal_density(_SCORES) / normal_density(_SCORES).sum()

# An integral from a threshold starts abruptly, and takes Gauss' rule instead.
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(64)
_LOWEST_START = -9.0  # The probability below it, 1e-19, is lost in rounding.
_HIGHEST_START = 38.0  # The normal density underflows just beyond it.

# The roughness takes the midpoint rule. Its cells never straddle the usual knots of a piecewise
# linear Q, which are multiples of 1/32.
_CELL_WIDTH = 2.0**-10
_MIDPOINTS = np.arange(-6, 6, _CELL_WIDTH) + _CELL_WIDTH / 2
_UNROUNDED_REACH = 5.0  # Beyond this score, rounding may flatten a bounded tail.
_POLE_SHARE = 0.1  # An end term above this share of the mean term shows a steep pole.


class QuadratureLaw(Law):
    """A batch of laws that integrates its own `from_score`, which is ``Q``."""

    def mean(self) -> Floats:
        quantiles = self[..., None].from_score(_SCORES)
        median = quantiles[..., len(_SCORES) // 2]  # Taking it out spares the digits of an offset.
        return median + (quantiles - median[..., None]) @ _WEIGHTS

    def var(self) -> Floats:
        return self.central_moment(2)

    def central_moment(self, order: int) -> Floats:
        deviations = self[..., None].from_score(_SCORES) - self.mean()[..., None]
        return deviations**order @ _WEIGHTS

    def _excess(self, threshold: Floats) -> Floats:
        """Return ``E[max(Y - threshold, 0)]``.

        It is the integral of ``(Q(z) - threshold) φ(z)``, upwards from the threshold's score.
        """
        tails = self._tails(threshold)
        start = normal_score(tails.lower, tails.upper)
        start = np.clip(start, _LOWEST_START, _HIGHEST_START)[..., None]
        # End where φ has fallen from its greatest value on the interval by φ(_REACH) / φ(0).
        end = np.sqrt(np.maximum(start, 0) ** 2 + _REACH**2)
        half_width = (end - start) / 2
        scores = start + half_width * (1 + _GAUSS_NODES)
        excess = np.maximum(self[..., None].from_score(scores) - threshold[..., None], 0.0)
        return (excess * normal_density(scores) * half_width) @ _GAUSS_WEIGHTS


def roughness(law: Law) -> float:
    """Return ``∫ f(y)² dy = ∫ φ(z)² / Q'(z) dz`` for a single law of any kind.

    It is infinite if the law has an atom, or its density a steep pole.
    """
    slopes = quantile_slope(law[None], _MIDPOINTS)
    is_flat = ~(slopes > 0)
    if is_flat[np.abs(_MIDPOINTS) < _UNROUNDED_REACH].any():
        return np.inf
    terms = normal_density(_MIDPOINTS[~is_flat]) ** 2 / slopes[~is_flat]
    has_pole = max(terms[0], terms[-1]) > _POLE_SHARE * terms.mean()
    return np.inf if has_pole else float(_CELL_WIDTH * terms.sum())
