"""Formulas of the standard generalized lambda law, kept accurate where a shape vanishes.

With the shapes ``a`` and ``b`` of the lower and upper tails, its quantile at the level ``u`` is

    S(u) = B(u, a) - B(v, b),    where v = 1 - u and B(u, a) = (u**a - 1) / a.

A level is given as ``log_u`` and ``log_v``, so that both tails keep their digits.
See "The lambda law's moments" in docs/methods/laws.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.laws.law import normal_density

_VANISHING_SHAPE = 1e-100  # Below this, B is the logarithm to every digit.
_SMALL_SHAPE = 0.01  # Below this, differences of log-gamma functions lose their digits.
_FARTHEST_SCORE = 37  # Its tail probability, 6e-300, is about to underflow.

# Gauss' rule on (0, 1). Three nodes suffice, since it only spans a small shape.
_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(3)
_NODES = (_LEGENDRE_NODES + 1) / 2
_WEIGHTS = _LEGENDRE_WEIGHTS / 2

# Normal scores for the trapezoidal rule, in steps of 1/8 and 1/10. Both grids are symmetric.
_MOMENT_SCORES = np.linspace(-_FARTHEST_SCORE, _FARTHEST_SCORE, 593)
_ENTROPY_SCORES = np.linspace(-9, 9, 181)  # Its integrand grows only like the squared score.


class LogLevels(NamedTuple):
    """``log(u)`` and ``log(1 - u)``, for a level ``u``."""

    lower: Floats
    upper: Floats


def log_levels(score: Floats) -> LogLevels:
    """Return the logs of ``Φ(score)`` and ``Φ(-score)``, a normal score's tail probabilities."""
    if np.abs(score).max(initial=0.0) < _FARTHEST_SCORE:
        # One ndtr is faster than two log_ndtr, and as accurate until it underflows.
        smaller_tail = special.ndtr(-np.abs(score))
        log_smaller = np.log(smaller_tail)
        log_larger = np.log1p(-smaller_tail)
        negative = score < 0
        return LogLevels(
            lower=np.where(negative, log_smaller, log_larger),
            upper=np.where(negative, log_larger, log_smaller),
        )
    return LogLevels(special.log_ndtr(score), special.log_ndtr(-score))


def box_cox(log_u: Floats, shape: Floats) -> Floats:
    """Return ``B = (u**shape - 1) / shape``, which tends to ``log(u)`` as the shape vanishes."""
    with np.errstate(all="ignore"):
        quotient = np.expm1(shape * log_u) / shape
    vanishing = np.abs(shape) <= _VANISHING_SHAPE
    return np.where(vanishing, log_u, quotient) if vanishing.any() else quotient


def box_cox_slope(log_u: Floats, shape: Floats) -> Floats:
    """Return the derivative of `box_cox` in the shape.

    It is ``log(u)²`` times the integral of ``t exp(t x)`` over (0, 1), at ``x = shape log(u)``.
    That integral is Kummer's ``1F1(2; 3; x) / 2``, which does not cancel near zero.
    """
    return log_u**2 * special.hyp1f1(2, 3, shape * log_u) / 2


def standard_quantile(log_u: Floats, log_v: Floats, a: Floats, b: Floats) -> Floats:
    """Return ``S(u)``. Any other generalized lambda law shifts and scales it."""
    return box_cox(log_u, a) - box_cox(log_v, b)


def log_sparsity(log_u: Floats, log_v: Floats, a: Floats, b: Floats) -> Floats:
    """Return the log of ``S'(u) = u**(a - 1) + v**(b - 1)``, which is one over the density."""
    with np.errstate(invalid="ignore"):  # A shape of 1 meets 0**0 at its end of the support.
        of_lower = np.where(a == 1, 0.0, (a - 1) * log_u)
        of_upper = np.where(b == 1, 0.0, (b - 1) * log_v)
        return np.logaddexp(of_lower, of_upper)


def mean(a: Floats, b: Floats) -> Floats:
    """Return ``1 / (1 + b) - 1 / (1 + a)``; infinite if a shape is -1 or less, NaN if both are."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 1 / np.maximum(1 + b, 0.0) - 1 / np.maximum(1 + a, 0.0)


def variance(a: Floats, b: Floats) -> Floats:
    """Return the variance: infinite if a shape is -1/2 or less, and NaN if the mean is NaN.

    With ``R`` from `_log_gamma_ratio`, the two terms of ``S`` have the covariance
    ``(exp(a b R) - 1) / (a b (1 + a) (1 + b))``.
    """
    finite = np.minimum(a, b) > -0.5
    otherwise = np.where(np.maximum(a, b) <= -1, np.nan, np.inf)
    a = np.where(finite, a, 1.0)  # Any harmless shape, where the result is not used.
    b = np.where(finite, b, 1.0)
    of_lower = 1 / ((1 + a) ** 2 * (1 + 2 * a))
    of_upper = 1 / ((1 + b) ** 2 * (1 + 2 * b))
    ratio = _log_gamma_ratio(a, b)
    covariance = ratio * special.exprel(a * b * ratio) / ((1 + a) * (1 + b))
    return np.where(finite, of_lower + of_upper - 2 * covariance, otherwise)


def _log_gamma_ratio(a: Floats, b: Floats) -> Floats:
    """Return ``R = log(Γ(2 + a) Γ(2 + b) / Γ(2 + a + b)) / (a b)``, which is symmetric.

    It is also minus the mean of the trigamma function ``ψ'(2 + s a + t b)``, over ``s`` and ``t``
    in (0, 1). Along a small shape that mean is taken by Gauss' rule, in place of a difference.
    """
    swap = np.abs(a) > np.abs(b)
    small = np.where(swap, b, a).ravel()
    large = np.where(swap, a, b).ravel()
    with np.errstate(divide="ignore", invalid="ignore"):
        # The beta function divides by Γ(4 + a + b), which has two factors more.
        extra_factors = (2 + small + large) * (3 + small + large)
        ratio = (special.betaln(2 + small, 2 + large) + np.log(extra_factors)) / (small * large)

        one_small = np.abs(small) < _SMALL_SHAPE
        starts = 2 + small[one_small, None] * _NODES
        width = large[one_small, None]
        mean_along_large = (special.digamma(starts + width) - special.digamma(starts)) / width
        ratio[one_small] = -mean_along_large @ _WEIGHTS

    both_small = np.abs(large) < _SMALL_SHAPE
    along_small = small[both_small, None, None] * _NODES[:, None]
    along_large = large[both_small, None, None] * _NODES
    trigamma = special.zeta(2, 2 + along_small + along_large)
    ratio[both_small] = -trigamma @ _WEIGHTS @ _WEIGHTS
    return ratio.reshape(np.shape(a))


def central_moment(a: Floats, b: Floats, order: int) -> Floats:
    """Return ``E[(S - mean)**order]``: infinite if a tail diverges, or NaN if both, oppositely.

    The body is integrated along the normal score, and the power tails beyond it in closed form.
    """
    log_u = special.log_ndtr(_MOMENT_SCORES)
    log_v = log_u[::-1]
    weights = normal_density(_MOMENT_SCORES) * (_MOMENT_SCORES[1] - _MOMENT_SCORES[0])
    weights[[0, -1]] /= 2
    with np.errstate(all="ignore"):
        quantiles = standard_quantile(log_u, log_v, a[..., None], b[..., None])
        deviations = quantiles - mean(a, b)[..., None]
        # The weights go inside the power, which could overflow without them.
        body = np.sum((deviations * weights ** (1 / order)) ** order, axis=-1)
        lower_tail = _tail_moment(a, order, log_level=log_u[0])
        upper_tail = _tail_moment(b, order, log_level=log_u[0])
        tails = (-1) ** order * lower_tail + upper_tail
        return np.where(np.isfinite(tails), body + tails, tails)


def _tail_moment(shape: Floats, order: int, log_level: float) -> Floats:
    """Return the integral of ``|u**shape / shape|**order``, from 0 to a tiny level.

    It is ``level**p / (p |shape|**order)``, with ``p = 1 + order shape``, and infinite unless
    ``p > 0``. From ``p = 1/2`` on, it is far below rounding and taken as zero.
    """
    power = 1 + order * shape
    integral = np.exp(power * log_level) / power / (-shape) ** order
    integral = np.where(power < 0.5, integral, 0.0)
    return np.where(power <= 0, np.inf, integral)


def entropy(a: Floats, b: Floats) -> Floats:
    """Return the entropy, the mean of `log_sparsity`, by quadrature along the normal score."""
    log_u = special.log_ndtr(_ENTROPY_SCORES)
    log_v = log_u[::-1]
    weights = normal_density(_ENTROPY_SCORES) * (_ENTROPY_SCORES[1] - _ENTROPY_SCORES[0])
    return log_sparsity(log_u, log_v, a[..., None], b[..., None]) @ weights


def upper_integral(log_u: Floats, log_v: Floats, a: Floats, b: Floats) -> Floats:
    """Return the integral of ``S`` from ``u`` to 1, which is infinite if ``b <= -1``.

    The mean excess over a threshold follows from it.
    The first term of ``S`` gives ``-(v + u B(u, a)) / (1 + a)``, which equals
    ``-(B(u, a + 1) + v) / a``. The second gives ``v (1 - B(v, b)) / (1 + b)``.
    """
    u = np.exp(log_u)
    v = np.exp(log_v)
    with np.errstate(all="ignore"):
        # One form is 0 / 0 at a = -1 and the other at a = 0, so they change over half-way.
        for_high_a = -(v + np.where(u > 0, u * box_cox(log_u, a), 0.0)) / (1 + a)
        for_low_a = -(box_cox(log_u, a + 1) + v) / a
        first = np.where(a > -0.5, for_high_a, for_low_a)
        second = np.where(v > 0, v * (1 - box_cox(log_v, b)), 0.0) / (1 + b)
        return np.where(b > -1, first + second, np.inf)
