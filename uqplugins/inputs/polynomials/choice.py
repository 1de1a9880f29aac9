"""Choose, for each input, a coordinate and the polynomials that are orthonormal in it.

====================== ==================== ====================================================
Input                  Coordinate           Polynomials
====================== ==================== ====================================================
Normal                 Itself               Hermite's
Bounded, or gamma      Itself               The host's if they are right, else Stieltjes'
Discrete               Itself               Stieltjes', on its atoms
With atoms or gaps     Itself               Stieltjes'
Any other              Its normal score     Hermite's
Dependent              Independent scores   Hermite's; but with no smooth map, as without a law
Without a law          Itself, or an asinh  Stieltjes', on its values in the runs
====================== ==================== ====================================================

Default fits pass a dependent law's marginals alone, where it states them.

A gamma law counts as such only from a shape of about one, the exponential law's. Stieltjes'
procedure builds the orthonormal polynomials of any nodes and weights. The choice is returned as a
chaos basis that has the constant term alone; the caller adds the terms it wants.

A *family* is one input's polynomials, and a *warp* the map from the input to its coordinate: a
``Transport`` to its normal score Φ⁻¹(F(x)), or a ``Compression`` by asinh. The *host* is the
library in which the law was written. A law's ``marginals`` are None if it is dependent. It
``is_smooth`` unless it is dependent and has no invertible map to independent scores. A marginal
with no closed form is ``Tabulated``: it holds its quantiles, ``values``, at normal ``scores``.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.families import Family, hermite, stieltjes
from uqplugins.inputs.input_maps import Compression, InputMap, Transport
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete, Marginal, Mixed, Normal, Tabulated, Uniform
from uqplugins.inputs.polynomials.quadrature import (
    input_quadrature,
    is_orthonormal,
    marginal_quadrature,
)
from uqplugins.inputs.polynomials.spacing import evening_map
from uqplugins.inputs.scores import normal_points
from uqplugins.laws.law import normal_density

STANDARD_NORMAL = Normal(0.0, 1.0)

# Empirical limits. The heavier an input's tail, the more its few extreme runs decide a polynomial.
_HEAVY_KURTOSIS = 12.0  # Above it, a column of runs is compressed. An exponential law has 9.
_MILD_KURTOSIS = 24.0  # Below it, powers of an input are an alternative to those of its score,
_HIGHEST_UNWARPED = 8  # up to this degree.

_LEAST_GAMMA_SHAPE = 0.9  # The exponential law's 1, with room for the error in its estimate.
_LEAST_SKEWNESS = 1e-3  # Keeps that estimate finite for a law that is not skewed to the right.
_GAMMA_TOLERANCE = 1e-3  # On standardised quantiles, both absolute and relative.
_DEPENDENT_POINTS = 8192  # Sobol' points that stand for a dependent law.


class InputPolynomials(NamedTuple):
    """The map from one input to its coordinate (None for the identity), and a family in that."""

    warp: Transport | Compression | None
    family: Family


def chaos_families(
    law: InputLaw | None, X: Floats, degree: int, compress_heavy_tails: bool = False
) -> ChaosBasis:
    """Choose polynomials for each column of ``X``, up to ``degree`` if it has that many values.

    ``law`` covers the first columns, or none. The others get polynomials that are orthonormal on
    their values in ``X``. With ``compress_heavy_tails``, such a column first goes through asinh
    if it has a heavy tail.
    """
    if law is not None and not law.is_smooth:
        law = None
    choices = []
    for j, column in enumerate(X.T):
        if law is not None and j < law.dimension:
            choices.append(_from_law(law, j, degree))
        else:
            choices.append(_from_runs(column, degree, may_compress=compress_heavy_tails))
    return constant_chaos(choices, law)


def plain_families(law: InputLaw, degree: int) -> ChaosBasis:
    """Return polynomials in the inputs themselves, each orthonormal under its input's law.

    With no warp, an expansion on them is a polynomial in the inputs. Their products are orthonormal
    only if the inputs are independent; dependent ones are represented by a quasi-random sample.
    """
    if law.marginals is None:
        points = law.from_scores(normal_points(_DEPENDENT_POINTS, law.dimension, rng=0))
        return chaos_families(None, points, degree)
    choices = []
    for j in range(law.dimension):
        rule = input_quadrature(law, j)
        choices.append(InputPolynomials(None, stieltjes(rule.nodes, rule.weights, degree)))
    return constant_chaos(choices, law)


def unwarped_families(chaos: ChaosBasis, law: InputLaw | None) -> ChaosBasis | None:
    """Return an alternative to ``chaos``, with powers of inputs in place of their scores' powers.

    Only inputs with mild tails are changed; if there is none, return None. Either basis may be the
    better: a sum of lognormals is linear in the inputs, and the log of their product in the scores.
    """
    assert isinstance(chaos.input_map, InputMap)
    if law is None:
        return None
    warps = list(chaos.input_map.warps)
    families = list(chaos.families)
    for j, warp in enumerate(chaos.input_map.warps):
        if not isinstance(warp, Transport):
            continue
        rule = marginal_quadrature(warp.source)
        family = stieltjes(rule.nodes, rule.weights, _HIGHEST_UNWARPED)
        standardised = family.values(rule.nodes, degree=1)[1]  # P_1(x) = (x - mean) / std.
        kurtosis = np.average(standardised**4, weights=rule.weights)
        if kurtosis < _MILD_KURTOSIS:
            warps[j] = None
            families[j] = family.truncated(families[j].degree)
    if tuple(warps) == chaos.input_map.warps:
        return None
    return replace(chaos, input_map=InputMap(tuple(warps)), families=tuple(families))


def evened_families(chaos: ChaosBasis, X: Floats) -> ChaosBasis | None:
    """Return ``chaos`` with a logarithm of each column of ``X`` that is unevenly spread.

    Polynomials swing widely in the gaps between runs, which the logarithm (an asinh) narrows.
    ``X`` holds the first inputs at the runs. Those that enter by their normal scores are even
    already. If no column needs a map, or the inputs are dependent, return None.
    """
    assert isinstance(chaos.input_map, InputMap)
    if chaos.input_map.dependence is not None:
        return None
    warps = list(chaos.input_map.warps)
    families = list(chaos.families)
    for j, column in enumerate(X.T):
        if families[j].degree == 0 or isinstance(warps[j], Transport):
            continue
        warp = evening_map(column)  # None if it is even enough, or if no asinh helps enough.
        if warp is not None:
            warps[j] = warp
            families[j] = stieltjes(warp(column), np.ones(len(column)), families[j].degree)
    if tuple(warps) == chaos.input_map.warps:
        return None
    return replace(chaos, input_map=InputMap(tuple(warps)), families=tuple(families))


def constant_chaos(choices: Sequence[InputPolynomials], law: InputLaw | None) -> ChaosBasis:
    """Join each input's polynomials into a basis that has the constant term alone.

    If ``law`` is dependent, the basis maps its inputs to independent normal scores first.
    """
    is_dependent = law is not None and law.marginals is None
    warps = tuple(choice.warp for choice in choices)
    input_map = InputMap(warps, dependence=law if is_dependent else None)
    families = tuple(choice.family for choice in choices)
    return ChaosBasis(input_map, families, indices=np.zeros((1, len(choices)), np.int64))


def _from_runs(x: Floats, degree: int, may_compress: bool) -> InputPolynomials:
    """Return the polynomials that are orthonormal on the values ``x`` of one input."""
    warp = _compression(x) if may_compress else None
    coordinate = x if warp is None else warp(x)
    return InputPolynomials(warp, stieltjes(coordinate, np.ones(len(x)), degree))


def _compression(x: Floats) -> Compression | None:
    """Return ``asinh((x - median) / interquartile range)`` if the values have heavy tails."""
    low, median, high = np.quantile(x, [0.25, 0.5, 0.75])
    if high > low:
        kurtosis = np.mean(((x - x.mean()) / x.std()) ** 4)
        if kurtosis > _HEAVY_KURTOSIS:
            return Compression(centre=float(median), spread=float(high - low))
    return None


def _from_law(law: InputLaw, j: int, degree: int) -> InputPolynomials:
    """Return the polynomials of input ``j``, by the table at the top of this module."""
    if law.marginals is None:  # Its coordinate is a score already: see `constant_chaos`.
        return InputPolynomials(None, hermite(degree))
    marginal = law.marginals[j]
    if isinstance(marginal, Discrete):
        return InputPolynomials(None, stieltjes(marginal.values, marginal.probabilities, degree))
    if isinstance(marginal, Mixed):  # Its score leaps at an atom, and stands still in a gap.
        rule = marginal_quadrature(marginal)
        return InputPolynomials(None, stieltjes(rule.nodes, rule.weights, degree))
    if isinstance(marginal, Normal):
        family = replace(hermite(degree), centre=marginal.mean, spread=marginal.std)
        return InputPolynomials(None, family)
    if not _is_bounded_or_gamma(marginal):
        return InputPolynomials(Transport(marginal, STANDARD_NORMAL), hermite(degree))

    hosts_family = None if law.host is None else law.host.family(j, degree)
    rule = input_quadrature(law, j)
    if hosts_family is not None and is_orthonormal(hosts_family, rule):
        return InputPolynomials(None, hosts_family)
    return InputPolynomials(None, stieltjes(rule.nodes, rule.weights, degree))


def _is_bounded_or_gamma(marginal: Marginal) -> bool:
    """Tell whether a continuous, non-normal input has tails light enough to need no warp."""
    if isinstance(marginal, Tabulated):
        return all(marginal.bounded) or _is_gamma(marginal)
    return isinstance(marginal, Uniform)


def _is_gamma(marginal: Tabulated) -> bool:
    """Tell whether the standardised quantiles are those of the gamma law of the same skewness.

    A gamma law of shape ``k`` and scale 1 has mean ``k``, variance ``k`` and skewness ``2 / √k``.
    One of a shape below `_LEAST_GAMMA_SHAPE` does not count.
    """
    densities = normal_density(marginal.scores)
    weights = densities / densities.sum()
    centred = marginal.values - weights @ marginal.values
    standardised = centred / np.sqrt(weights @ centred**2)
    skewness = max(weights @ standardised**3, _LEAST_SKEWNESS)
    shape = 4 / skewness**2
    gamma_quantiles = special.gammaincinv(shape, special.ndtr(marginal.scores))
    expected = (gamma_quantiles - shape) / np.sqrt(shape)
    matches = np.allclose(standardised, expected, rtol=_GAMMA_TOLERANCE, atol=_GAMMA_TOLERANCE)
    return bool(shape > _LEAST_GAMMA_SHAPE and matches)
