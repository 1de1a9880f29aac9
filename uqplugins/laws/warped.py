"""The law of a warped variable."""

from typing import Any, Self

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.by_quadrature import QuadratureLaw
from uqplugins.laws.law import Law
from uqplugins.laws.warps import Warp


class WarpedLaw(QuadratureLaw):
    """The law of ``warp.to_output(T)``, for ``T`` of the law ``latent``."""

    def __init__(self, latent: Law, warp: Warp) -> None:
        self.latent, self.warp = latent, warp

    @property
    def shape(self) -> tuple[int, ...]:
        return self.latent.shape

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.latent[index], self.warp)

    def entropy(self) -> Floats:
        return self.latent.entropy() + self.warp.log_slope(self.latent.mean())

    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        return self.warp.to_output(self.latent._quantile(lower, upper))

    def _from_score(self, score: Floats) -> Floats:
        return self.warp.to_output(self.latent._from_score(score))

    def _slope(self, score: Floats) -> Floats:
        stretch = np.exp(self.warp.log_slope(self.latent._from_score(score)))
        return stretch * self.latent._slope(score)

    def _tails(self, y: Floats) -> tuple[Floats, Floats]:
        return self.latent._tails(self._to_latent(y))

    def _logpdf(self, y: Floats) -> Floats:
        t = self._to_latent(y)
        return self.latent._logpdf(t) - self.warp.log_slope(np.where(np.isinf(t), 0.0, t))

    def _to_latent(self, y: Floats) -> Floats:
        """Rounding must not move the ends of the support."""
        low, high = self.support()
        return np.where(y <= low, -np.inf, np.where(y >= high, np.inf, self.warp.to_latent(y)))
