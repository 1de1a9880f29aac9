"""Increasing maps between an output and the variable in which it is emulated."""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats


@dataclass(frozen=True)
class Warp:
    """The map ``y = centre + spread * (exp(bend * t) - 1) / bend``, affine if ``bend`` is zero.

    A positive bend is a logarithm of y above a lower bound; a negative one mirrors it.
    """

    centre: float
    spread: float
    bend: float = 0.0

    def to_latent(self, y: Floats) -> Floats:
        """Return ``t``, which is infinite at the bound and beyond it."""
        standard = (y - self.centre) / self.spread
        if not self.bend:
            return standard
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.bend * standard, -1.0)) / self.bend

    def to_output(self, t: Floats) -> Floats:
        """Return ``y``; an infinite ``t`` alone can make it infinite."""
        if self.bend:
            exponent = self.bend * t
            t = np.expm1(np.where(np.isinf(t), exponent, np.minimum(exponent, 200.0))) / self.bend
        return self.centre + self.spread * t

    def log_slope(self, t: Floats) -> Floats:
        """Return the log of ``dy / dt``."""
        return np.log(self.spread) + (self.bend * t if self.bend else np.zeros_like(t))

    def describe(self, name: str) -> str:
        """Say what is emulated."""
        if not self.bend:
            return name
        bound = self.centre - self.spread / self.bend
        if self.bend < 0:
            return f"-log({bound:.6g} - {name})"
        return f"log({name} {'-' if bound > 0 else '+'} {abs(bound):.6g})"


def standardising(y: Floats) -> Warp:
    """Return an affine warp that gives ``y`` a size of order one, whatever its outliers."""
    low, centre, high = np.quantile(y, [0.1, 0.5, 0.9])
    spread = (high - low) / 2.56 or np.abs(y - centre).mean() or abs(centre) or 1.0
    return Warp(float(centre), float(spread))


def bent(warp: Warp, y: Floats, strength: float) -> Warp:
    """Bend ``warp`` so that its slope at the nearer extreme of ``y`` is ``exp(-|strength|)``."""
    reach = (warp.centre - y.min() if strength > 0 else y.max() - warp.centre) / warp.spread
    bend = -np.sign(strength) * np.expm1(-abs(strength)) / reach if reach > 1e-9 else 0.0
    return Warp(warp.centre, warp.spread, float(bend))
