"""Closed forms of the standard generalized lambda law, kept accurate where a shape vanishes."""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.laws.law import normal_density

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_SMALL = 0.01  # Below this, differences of log-gamma functions lose their digits.
_SCORES = np.linspace(-37, 37, 593)


def box_cox(log_u: Floats, shape: Floats) -> Floats:
    """Return ``(u**shape - 1) / shape``, which tends to ``log(u)`` as the shape vanishes."""
    with np.errstate(all="ignore"):
        powers, vanishing = np.expm1(shape * log_u) / shape, np.abs(shape) <= 1e-100
    return np.where(vanishing, log_u, powers) if vanishing.any() else powers


class LogLevels(NamedTuple):
    """``log(u)`` and ``log(1 - u)``, for a level ``u``."""

    lower: Floats
    upper: Floats


def log_levels(score: Floats) -> LogLevels:
    """Return the logs of a normal score's two tail probabilities."""
    if not np.abs(score).max(initial=0.0) < 37:
        return LogLevels(special.log_ndtr(score), special.log_ndtr(-score))
    tail = special.ndtr(-np.abs(score))  # Three times faster, until it underflows.
    small, large = np.log(tail), np.log1p(-tail)
    return LogLevels(np.where(score < 0, small, large), np.where(score < 0, large, small))


def box_cox_slope(log_u: Floats, shape: Floats) -> Floats:
    """Return the derivative of `box_cox` in the shape."""
    return log_u**2 * special.hyp1f1(2, 3, shape * log_u) / 2


def standard_quantile(log_u: Floats, log_v: Floats, a: Floats, b: Floats) -> Floats:
    """Return the quantile at level ``u = 1 - v``, for ``l1 = 0`` and ``l2 = 1``."""
    return box_cox(log_u, a) - box_cox(log_v, b)


def log_sparsity(log_u: Floats, log_v: Floats, a: Floats, b: Floats) -> Floats:
    """Return the log of the quantile function's slope, ``u**(a - 1) + v**(b - 1)``."""
    with np.errstate(invalid="ignore"):
        return np.logaddexp(
            np.where(a == 1, 0.0, (a - 1) * log_u), np.where(b == 1, 0.0, (b - 1) * log_v)
        )


def mean(a: Floats, b: Floats) -> Floats:
    """Return the mean: infinite if one tail is too heavy, and NaN if both are."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 1 / np.maximum(1 + b, 0.0) - 1 / np.maximum(1 + a, 0.0)


def variance(a: Floats, b: Floats) -> Floats:
    """Return the variance: infinite if a shape is -1/2 or less, and NaN if there is no mean."""
    finite, undefined = np.minimum(a, b) > -0.5, np.maximum(a, b) <= -1
    a, b = np.where(finite, a, 1.0), np.where(finite, b, 1.0)
    ratio = _log_beta_ratio(a, b)
    covariance = ratio * special.exprel(a * b * ratio) / ((1 + a) * (1 + b))
    own = 1 / ((1 + a) ** 2 * (1 + 2 * a)) + 1 / ((1 + b) ** 2 * (1 + 2 * b))
    return np.where(finite, own - 2 * covariance, np.where(undefined, np.nan, np.inf))


def _log_beta_ratio(a: Floats, b: Floats) -> Floats:
    """Return ``log(gamma(2 + a) gamma(2 + b) / gamma(2 + a + b)) / (a b)``."""
    swap = np.abs(a) > np.abs(b)
    small, large = np.where(swap, b, a).ravel(), np.where(swap, a, b).ravel()
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (
            special.betaln(2 + small, 2 + large) + np.log((2 + small + large) * (3 + small + large))
        ) / (small * large)
        # Near zero, write the differences as integrals of the digamma and trigamma functions.
        one = np.abs(small) < _SMALL
        starts, width = 2 + small[one, None] * _NODES, large[one, None]
        ratio[one] = -(special.digamma(starts + width) - special.digamma(starts)) / width @ _WEIGHTS
    both = np.abs(large) < _SMALL
    points = 2 + small[both, None, None] * _NODES[:, None] + large[both, None, None] * _NODES
    ratio[both] = -special.zeta(2, points) @ _WEIGHTS @ _WEIGHTS
    return ratio.reshape(np.shape(a))


def central_moment(a: Floats, b: Floats, order: int) -> Floats:
    """Integrate along the normal score, and add the power tails beyond it in closed form."""
    log_u, weights = special.log_ndtr(_SCORES), normal_density(_SCORES) * (_SCORES[1] - _SCORES[0])
    weights[[0, -1]] /= 2
    with np.errstate(all="ignore"):
        centred = (
            standard_quantile(log_u, log_u[::-1], a[..., None], b[..., None])
            - mean(a, b)[..., None]
        )
        body = np.sum((centred * weights ** (1 / order)) ** order, axis=-1)
        left, right = (
            np.where(
                1 + order * shape <= 0,
                np.inf,
                np.where(
                    order * shape < -0.5,
                    np.exp((1 + order * shape) * log_u[0])
                    / (1 + order * shape)
                    / (-shape) ** order,
                    0.0,
                ),
            )
            for shape in (a, b)
        )
        tails = (-1) ** order * left + right
        return np.where(np.isfinite(tails), body + tails, tails)


def entropy(a: Floats, b: Floats) -> Floats:
    """Return the mean of `log_sparsity`, which has no closed form."""
    scores = np.linspace(-9, 9, 181)
    log_u, weights = special.log_ndtr(scores), normal_density(scores) * (scores[1] - scores[0])
    return log_sparsity(log_u, log_u[::-1], a[..., None], b[..., None]) @ weights


def upper_integral(log_u: Floats, log_v: Floats, a: Floats, b: Floats) -> Floats:
    """Return the integral of the quantile function from ``u`` to 1."""
    u, v = np.exp(log_u), np.exp(log_v)
    with np.errstate(all="ignore"):
        # Two forms of one integral, singular at shapes -1 and 0.
        usual = -(v + np.where(u > 0, u * box_cox(log_u, a), 0.0)) / (1 + a)
        first = np.where(a > -0.5, usual, -(box_cox(log_u, a + 1) + v) / a)
        second = np.where(v > 0, v * (1 - box_cox(log_v, b)), 0.0) / (1 + b)
        return np.where(b > -1, first + second, np.inf)
