"""One law at one number at a time, ten times faster than through arrays, for hosts that loop."""

import math
from bisect import bisect_right

from scipy.special import cython_special

from uqplugins.laws.generalized_lambda import GeneralizedLambda
from uqplugins.laws.law import Law
from uqplugins.laws.score_polyline import ScorePolyline
from uqplugins.laws.warped import WarpedLaw
from uqplugins.solvers.lambda_law.inversion import box_cox, log_tails


class Pointwise:
    """The general route. Subclasses take a short cut inside the support, and fall back on it."""

    def __init__(self, law: Law) -> None:
        self.law = law

    def quantile(self, level: float, upper: bool) -> float:
        """Return the value with probability ``level`` below it, or above it if ``upper``."""
        return float(self.law.isf(level) if upper else self.law.ppf(level))

    def at(self, y: float) -> tuple[float, float, float]:
        """Return the CDF, the survival function and the density."""
        return float(self.law.cdf(y)), float(self.law.sf(y)), float(self.law.pdf(y))


class _OfLambda(Pointwise):
    def __init__(self, law: GeneralizedLambda) -> None:
        super().__init__(law)
        self.lambdas = float(law.l1), float(law.l2), float(law.l3), float(law.l4)
        self.low, self.high = map(float, law.support())

    def quantile(self, level: float, upper: bool) -> float:
        if not 0 < level < 1:
            return super().quantile(level, upper)
        l1, l2, l3, l4 = self.lambdas
        log_u, log_v = (math.log(level), math.log1p(-level))[:: -1 if upper else 1]
        return l1 + (box_cox(log_u, l3) - box_cox(log_v, l4)) / l2

    def at(self, y: float) -> tuple[float, float, float]:
        l1, l2, l3, l4 = self.lambdas
        log_u, log_v = log_tails((y - l1) * l2, l3, l4)
        if not (self.low < y < self.high and min(log_u, log_v) * max(1 - min(l3, l4), 1) > -700):
            return super().at(y)
        sparsity = math.exp((l3 - 1) * log_u) + math.exp((l4 - 1) * log_v)
        return math.exp(log_u), math.exp(log_v), l2 / max(sparsity, 1e-300)


class _OfWarped(Pointwise):
    def __init__(self, law: WarpedLaw) -> None:
        super().__init__(law)
        self.latent, self.warp = pointwise(law.latent), law.warp
        self.low, self.high = map(float, law.support())

    def quantile(self, level: float, upper: bool) -> float:
        exponent = self.warp.bend * self.latent.quantile(level, upper)
        if not exponent < 200:
            return super().quantile(level, upper)
        return self.warp.centre + self.warp.spread * (math.expm1(exponent) / self.warp.bend)

    def at(self, y: float) -> tuple[float, float, float]:
        growth = self.warp.bend * ((y - self.warp.centre) / self.warp.spread)
        if not (self.low < y < self.high and growth > -1):
            return super().at(y)
        lower, upper, density = self.latent.at(math.log1p(growth) / self.warp.bend)
        return lower, upper, density / (self.warp.spread * (1 + growth))


class _OfPolyline(Pointwise):
    def __init__(self, law: ScorePolyline) -> None:
        super().__init__(law)
        self.knots, self.values = law.knots.tolist(), law.values.tolist()

    def quantile(self, level: float, upper: bool) -> float:
        score = cython_special.ndtri(level) * (-1 if upper else 1)
        if not self.knots[0] < score < self.knots[-1]:
            return super().quantile(level, upper)
        return _follow(self.knots, self.values, score)[0]

    def at(self, y: float) -> tuple[float, float, float]:
        if not self.values[0] < y < self.values[-1]:
            return super().at(y)
        score, rate = _follow(self.values, self.knots, y)
        density = rate * math.exp(-score * score / 2) / math.sqrt(2 * math.pi)
        return cython_special.ndtr(score), cython_special.ndtr(-score), density


def _follow(knots: list[float], values: list[float], point: float) -> tuple[float, float]:
    """Return a polyline's height and slope at a point strictly inside its knots."""
    end = bisect_right(knots, point)
    slope = (values[end] - values[end - 1]) / (knots[end] - knots[end - 1])
    return values[end - 1] + slope * (point - knots[end - 1]), slope


def pointwise(law: Law) -> Pointwise:
    """Return the fastest evaluator of a single law."""
    if isinstance(law, GeneralizedLambda):
        return _OfLambda(law)
    if isinstance(law, WarpedLaw) and law.warp.bend:
        return _OfWarped(law)
    return _OfPolyline(law) if isinstance(law, ScorePolyline) else Pointwise(law)
