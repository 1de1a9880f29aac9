"""Increasing maps between an output ``y`` and the latent variable ``t`` in which it is emulated."""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats

LARGEST_EXPONENT = 200.0  # A cap on bend * t, under which the cube of exp(bend * t) is finite.
_NORMAL_DECILE_RANGE = 2.56  # From a standard normal's first decile to its last.
_LEAST_REACH = 1e-9  # In spreads. An extreme that is nearer the centre leaves no room to bend.


@dataclass(frozen=True)
class Warp:
    """The map ``y = centre + spread * (exp(bend * t) - 1) / bend``, affine if ``bend`` is zero.

    With a positive bend, ``t`` is a logarithm of y's distance above the bound
    ``centre - spread / bend``. With a negative one, that is an upper bound.
    """

    centre: float
    spread: float
    bend: float = 0.0

    def to_latent(self, y: Floats) -> Floats:
        """Return ``t``, which is infinite at the bound and beyond it."""
        standard = (y - self.centre) / self.spread
        if self.bend == 0:
            return standard
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.bend * standard, -1.0)) / self.bend

    def to_output(self, t: Floats) -> Floats:
        """Return ``y``."""
        if self.bend == 0:
            return self.centre + self.spread * t
        return self.centre + self.spread * (np.expm1(self._exponent(t)) / self.bend)

    def log_slope(self, t: Floats) -> Floats:
        """Return the log of ``dy / dt = spread * exp(bend * t)``."""
        if self.bend == 0:  # Zero times an infinite t would be NaN.
            return np.log(self.spread) + np.zeros_like(t)
        return np.log(self.spread) + self._exponent(t)

    def describe(self, name: str) -> str:
        """Write ``t``, up to an affine map, for an output of this name."""
        if self.bend == 0:
            return name
        bound = self.centre - self.spread / self.bend
        if self.bend < 0:
            return f"-log({bound:.6g} - {name})"
        sign = "-" if bound > 0 else "+"
        return f"log({name} {sign} {abs(bound):.6g})"

    def _exponent(self, t: Floats) -> Floats:
        """Return ``bend * t``. It is capped for a finite ``t``, so that nothing overflows."""
        exponent = self.bend * t
        return np.where(np.isinf(t), exponent, np.minimum(exponent, LARGEST_EXPONENT))


def standardising(y: Floats) -> Warp:
    """Return an affine warp that gives ``y`` a size of order one, whatever its outliers.

    The centre is the median. The spread is that of a normal law with the same outer deciles.
    """
    first_decile, median, last_decile = np.quantile(y, [0.1, 0.5, 0.9])
    spread = (last_decile - first_decile) / _NORMAL_DECILE_RANGE
    if spread == 0:  # Most values are tied.
        spread = np.abs(y - median).mean()
    if spread == 0:  # All are.
        spread = abs(median) if median != 0 else 1.0
    return Warp(float(median), float(spread))


def bent(warp: Warp, y: Floats, strength: float) -> Warp:
    """Return ``warp`` with a bend of the sign of ``strength``, whose bound stays outside ``y``.

    At the extreme of ``y`` that faces the bound, ``reach`` spreads from the centre, the slope is
    ``1 - |bend| reach`` times that at the centre. The bend sets this to ``exp(-|strength|)``.
    So a search may try any strength, and every value of ``y`` keeps a finite ``t``.
    """
    distance = warp.centre - y.min() if strength > 0 else y.max() - warp.centre
    reach = distance / warp.spread
    if not reach > _LEAST_REACH:
        return Warp(warp.centre, warp.spread)
    bend = -np.sign(strength) * np.expm1(-abs(strength)) / reach
    return Warp(warp.centre, warp.spread, float(bend))
