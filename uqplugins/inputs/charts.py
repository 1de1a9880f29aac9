"""The coordinates in which polynomials of the inputs are taken."""

from collections.abc import Callable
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


@dataclass(frozen=True)
class Compression:
    """A map that is linear near ``centre`` and logarithmic far from it."""

    centre: float
    spread: float

    def __call__(self, x: Floats) -> Floats:
        return np.arcsinh((x - self.centre) / self.spread)


@dataclass(frozen=True, eq=False)
class Chart:
    """A map for each input, or None; ``dependence``, if any, is removed beforehand."""

    warps: tuple[Callable[[Floats], Floats] | None, ...]
    dependence: InputLaw | None = None

    def __call__(self, X: Floats) -> Floats:
        if self.dependence is not None:
            X = self.dependence.to_scores(X)
        if not any(self.warps):
            return X
        pairs = zip(self.warps, X.T, strict=True)
        return np.array([x if warp is None else warp(x) for warp, x in pairs]).T
