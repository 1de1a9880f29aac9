"""The coordinates in which polynomials of the inputs are taken."""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Marginal


@dataclass(frozen=True, eq=False)
class Transport:
    """The increasing map that turns one law into another."""

    source: Marginal
    target: Marginal

    def __call__(self, x: Floats) -> Floats:
        return self.target.from_score(self.source.to_score(x))

    def slope(self, x: Floats) -> Floats:
        """Return the map's derivative."""
        score = self.source.to_score(x)
        return self.target.slope(score) / np.maximum(self.source.slope(score), 1e-300)


@dataclass(frozen=True)
class Compression:
    """A map that is linear near ``centre`` and logarithmic far from it."""

    centre: float
    spread: float

    def __call__(self, x: Floats) -> Floats:
        return np.arcsinh((x - self.centre) / self.spread)

    def slope(self, x: Floats) -> Floats:
        """Return the map's derivative."""
        return 1 / np.hypot(x - self.centre, self.spread)


@dataclass(frozen=True, eq=False)
class InputMap:
    """A map for each input, or None; the first inputs' ``dependence`` is removed beforehand."""

    warps: tuple[Transport | Compression | None, ...]
    dependence: InputLaw | None = None

    def __call__(self, X: Floats) -> Floats:
        X = self._decoupled(X)
        if not any(self.warps):
            return X
        pairs = zip(self.warps, X.T, strict=True)
        return np.array([x if warp is None else warp(x) for warp, x in pairs]).T

    def jacobian(self, X: Floats) -> Floats:
        """Return the derivatives, with shape (rows, coordinates, inputs)."""
        jacobian = np.tile(np.eye(X.shape[1]), (len(X), 1, 1))
        if self.dependence is not None:
            size = self.dependence.dimension
            jacobian[:, :size, :size] = self.dependence.joint().score_jacobian(X[:, :size])
        for j, (warp, x) in enumerate(zip(self.warps, self._decoupled(X).T, strict=True)):
            if warp is not None:
                jacobian[:, j] *= warp.slope(x)[:, None]
        return jacobian

    def _decoupled(self, X: Floats) -> Floats:
        if self.dependence is None:
            return X
        size = self.dependence.dimension
        return np.c_[self.dependence.to_scores(X[:, :size]), X[:, size:]]
