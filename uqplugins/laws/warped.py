"""The law of a warped variable.

A *warp* is the increasing map ``y = centre + spread * (exp(bend * t) - 1) / bend``, affine for a
bend of zero. A fit is made in the *latent* variable ``t``, and the warp carries its law to ``y``.
"""

from typing import Any, Self

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.by_quadrature import QuadratureLaw
from uqplugins.laws.law import Law, Tails
from uqplugins.laws.warps import Warp


class WarpedLaw(QuadratureLaw):
    """The law of ``Y = warp.to_output(T)``, for ``T`` of the law ``latent``.

    The warp increases, so that it carries quantiles to quantiles and keeps their probabilities.
    The density is that of ``T``, over the warp's slope ``dy / dt``. Moments come from quadrature.
    """

    def __init__(self, latent: Law, warp: Warp) -> None:
        self.latent = latent
        self.warp = warp

    @property
    def shape(self) -> tuple[int, ...]:
        return self.latent.shape

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.latent[index], self.warp)

    def entropy(self) -> Floats:
        """Return the entropy of ``T`` plus the mean log slope of the warp.

        The log slope is linear in t, so its mean is its value at the mean of ``T``.
        """
        return self.latent.entropy() + self.warp.log_slope(self.latent.mean())

    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        """Return the quantile whose two tails have the probabilities ``lower`` and ``upper``."""
        return self.warp.to_output(self.latent._quantile(lower, upper))

    def _from_score(self, score: Floats) -> Floats:
        """Return the quantile at the level ``Φ(score)``."""
        return self.warp.to_output(self.latent._from_score(score))

    def _slope(self, score: Floats) -> Floats:
        """Return the derivative of the quantile in the normal score."""
        t = self.latent._from_score(score)
        return np.exp(self.warp.log_slope(t)) * self.latent._slope(score)

    def _tails(self, y: Floats) -> Tails:
        """Return ``P(Y <= y)`` and ``P(Y > y)``."""
        return self.latent._tails(self._to_latent(y))

    def _logpdf(self, y: Floats) -> Floats:
        t = self._to_latent(y)
        finite_t = np.where(np.isinf(t), 0.0, t)  # An infinite log slope would make a NaN.
        return self.latent._logpdf(t) - self.warp.log_slope(finite_t)

    def _to_latent(self, y: Floats) -> Floats:
        """Return ``t``, infinite from the ends of the support on, whatever the rounding."""
        low, high = self.support()
        t = np.where(y >= high, np.inf, self.warp.to_latent(y))
        return np.where(y <= low, -np.inf, t)
