"""The latent variable Z of a stochastic chaos: its polynomials, and Gauss rules for its law.

Z is ``"normal"``, N(0, 1), or ``"uniform"``, U(-1, 1). A rule of *level* n has n + 1 nodes.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.families import Family, from_monic, hermite
from uqplugins.solvers.stochastic_chaos.likelihood import LatentRule

LATENT_LAWS = ("normal", "uniform")
FINEST_LEVEL = 1000

_FITTING_LEVELS = {"normal": 200, "uniform": 47}  # Each leaves about 50 nodes
_LEAST_FITTING_WEIGHT = 1e-9  # that are heavier than this.
# Under the first level for a normal Z, the nodes would end before its far tails do.
_LEVELS = {
    "normal": (64, 128, 256, 512),
    "uniform": (16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512),
}
# Normal densities that lie this many deviations apart add up to a ripple of about 1e-5.
_WIDEST_GAP = 1.25
_RARE_WEIGHT = 1e-5  # Of a node. The density may ripple beyond it, where the tail hardly does.
_NEGLIGIBLE_WEIGHT = 1e-30  # Its node adds only rounding to a variance, even at degree 10.


def latent_family(latent: str, degree: int) -> Family:
    """Return the orthonormal polynomials of Z: Hermite's or Legendre's."""
    if latent == "normal":
        return hermite(degree)
    k = np.arange(degree + 1.0)
    return from_monic(0.0, 1.0, shifts=np.zeros(degree + 1), norms=k**2 / (4 * k**2 - 1))


@lru_cache(maxsize=256)
def gauss_rule(
    latent: str, level: int, degree: int, least_weight: float = _NEGLIGIBLE_WEIGHT
) -> LatentRule:
    """Return the rule with the polynomials up to ``degree``, less its lightest nodes."""
    roots = special.roots_hermitenorm if latent == "normal" else special.roots_legendre
    nodes, weights = roots(level + 1)
    kept = weights > least_weight * weights.sum()
    polynomials = latent_family(latent, degree).values(nodes[kept], degree)
    return LatentRule(polynomials, weights[kept] / weights[kept].sum())


def fitting_rule(latent: str, degree: int) -> LatentRule:
    """Return a small rule for repeated fits, which resolves a σ of a tenth of the deviation."""
    if degree == 0:  # Z does not matter, and one node is enough.
        return gauss_rule(latent, level=0, degree=0)
    return gauss_rule(latent, _FITTING_LEVELS[latent], degree, _LEAST_FITTING_WEIGHT)


def resolving_level(latent: str, amplitudes: Floats, sigma: float) -> int:
    """Return the least level at which ``Σ a_k P_k(Z) + σ ε`` has a density without ripples.

    A finer rule would give the same laws, more slowly. ``amplitudes`` has the shape (laws, orders).
    """
    for level in _LEVELS[latent]:
        rule = gauss_rule(latent, level, amplitudes.shape[1] - 1, _RARE_WEIGHT)
        gaps = amplitudes @ np.diff(rule.polynomials)
        if np.abs(gaps).max() <= _WIDEST_GAP * sigma:
            return level
    return FINEST_LEVEL
