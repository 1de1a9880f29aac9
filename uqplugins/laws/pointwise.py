"""One law at one number at a time, for OpenTURNS and other callers that loop.

On a single number, numpy's overhead is most of a `Law`'s time. The classes here repeat the laws'
formulas on plain floats. They leave the support's ends, and huge exponents, to the law itself.
They return plain tuples, since building a named one would take a good part of a call.
"""

import math
from bisect import bisect_right

from scipy.special import cython_special

from uqplugins.laws.generalized_lambda import GeneralizedLambda
from uqplugins.laws.law import Law
from uqplugins.laws.score_polyline import ScorePolyline
from uqplugins.laws.warped import WarpedLaw
from uqplugins.laws.warps import LARGEST_EXPONENT
from uqplugins.solvers.lambda_law.inversion import compiled_box_cox, compiled_log_tails

_SAFE_EXPONENT = 700  # math.exp overflows just above it.
_TINY = 1e-300  # Stands for a divisor that has underflowed.
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Pointwise:
    """Any single law, through its own methods. The subclasses fall back on these."""

    def __init__(self, law: Law) -> None:
        self.law = law

    def quantile(self, level: float, upper: bool) -> float:
        """Return the value with probability ``level`` below it, or above it if ``upper``."""
        return float(self.law.isf(level) if upper else self.law.ppf(level))

    def at(self, y: float) -> tuple[float, float, float]:
        """Return the CDF, the survival function and the density."""
        return float(self.law.cdf(y)), float(self.law.sf(y)), float(self.law.pdf(y))


class PointwiseLambda(Pointwise):
    """The law with the quantiles ``l1 + (B(u, l3) - B(v, l4)) / l2``, for ``v = 1 - u``.

    Kernels give ``B(u, a) = (u**a - 1) / a`` from ``log(u)``, and solve for ``log(u)``
    and ``log(v)``, from a quantile of the law with ``l1 = 0`` and ``l2 = 1``.
    """

    def __init__(self, law: GeneralizedLambda) -> None:
        super().__init__(law)
        self.lambdas = (float(law.l1), float(law.l2), float(law.l3), float(law.l4))
        self.low, self.high = map(float, law.support())

    def quantile(self, level: float, upper: bool) -> float:
        if not 0 < level < 1:
            return super().quantile(level, upper)
        l1, l2, l3, l4 = self.lambdas
        if upper:
            log_u = math.log1p(-level)
            log_v = math.log(level)
        else:
            log_u = math.log(level)
            log_v = math.log1p(-level)
        return l1 + (compiled_box_cox(log_u, l3) - compiled_box_cox(log_v, l4)) / l2

    def at(self, y: float) -> tuple[float, float, float]:
        l1, l2, l3, l4 = self.lambdas
        log_u, log_v = compiled_log_tails((y - l1) * l2, l3, l4)
        largest_exponent = -min(log_u, log_v) * max(1 - min(l3, l4), 1)  # A bound on those below.
        if not (self.low < y < self.high and largest_exponent < _SAFE_EXPONENT):
            return super().at(y)
        # The density is one over the slope of the quantile function.
        sparsity = math.exp((l3 - 1) * log_u) + math.exp((l4 - 1) * log_v)
        return math.exp(log_u), math.exp(log_v), l2 / max(sparsity, _TINY)


class PointwiseWarped(Pointwise):
    """The law of ``centre + spread * (exp(bend * T) - 1) / bend``, for a bend that is not zero.

    ``T`` has the law ``latent``, and ``warp`` holds the three numbers.
    """

    def __init__(self, law: WarpedLaw) -> None:
        super().__init__(law)
        self.latent = pointwise(law.latent)
        self.warp = law.warp
        self.low, self.high = map(float, law.support())

    def quantile(self, level: float, upper: bool) -> float:
        warp = self.warp
        exponent = warp.bend * self.latent.quantile(level, upper)
        if not exponent < LARGEST_EXPONENT:
            return super().quantile(level, upper)
        return warp.centre + warp.spread * (math.expm1(exponent) / warp.bend)

    def at(self, y: float) -> tuple[float, float, float]:
        warp = self.warp
        growth = warp.bend * ((y - warp.centre) / warp.spread)  # It equals exp(bend * t) - 1.
        if not (self.low < y < self.high and growth > -1):
            return super().at(y)
        t = math.log1p(growth) / warp.bend
        lower, upper, latent_density = self.latent.at(t)
        slope = warp.spread * (1 + growth)  # dy / dt
        return lower, upper, latent_density / slope


class PointwisePolyline(Pointwise):
    """The law whose quantiles are linear in the normal score, between knots."""

    def __init__(self, law: ScorePolyline) -> None:
        super().__init__(law)
        self.knots = law.knots.tolist()
        self.values = law.values.tolist()

    def quantile(self, level: float, upper: bool) -> float:
        score = cython_special.ndtri(level)
        if upper:
            score = -score
        if not self.knots[0] < score < self.knots[-1]:
            return super().quantile(level, upper)
        value, _ = _interpolate(self.knots, self.values, score)
        return value

    def at(self, y: float) -> tuple[float, float, float]:
        if not self.values[0] < y < self.values[-1]:
            return super().at(y)
        score, score_per_value = _interpolate(self.values, self.knots, y)  # The inverse polyline.
        density = score_per_value * math.exp(-score * score / 2) / _ROOT_TWO_PI
        return cython_special.ndtr(score), cython_special.ndtr(-score), density


def _interpolate(knots: list[float], values: list[float], point: float) -> tuple[float, float]:
    """Return a polyline's value and slope at a point strictly inside its knots."""
    end = bisect_right(knots, point)
    start = end - 1
    slope = (values[end] - values[start]) / (knots[end] - knots[start])
    return values[start] + slope * (point - knots[start]), slope


def pointwise(law: Law) -> Pointwise:
    """Return the fastest evaluator of a single law."""
    if isinstance(law, GeneralizedLambda):
        return PointwiseLambda(law)
    if isinstance(law, WarpedLaw) and law.warp.bend != 0:
        return PointwiseWarped(law)
    if isinstance(law, ScorePolyline):
        return PointwisePolyline(law)
    return Pointwise(law)
