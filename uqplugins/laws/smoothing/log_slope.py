"""A Bayesian regression of the slope of a quantile function, along the normal score.

The normal score of the quantile at the level ``u`` is the ``z`` with ``Φ(z) = u``.
A gap between two order statistics that are ``count`` ranks apart, over the gap between their
normal scores, is an observed slope. These are nearly independent, and

    slope ~ gamma(shape = count, mean = exp(f(score))).

The log slope ``f`` is constant for a normal law. It gets several Gaussian priors, from "the law
is normal" to "it has several modes", which are weighed by their evidence.
See "Smoothing a sample's law" in docs/methods/laws.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from uqplugins.aliases import Floats


class _Prior(NamedTuple):
    """The standard deviation of the coefficients of each group of `_terms`."""

    skew: float
    tail_weight: float
    broad_bumps: float
    narrow_bumps: float


# An empirical ladder, from nearly normal to rough. The simple priors spare a small sample its
# noise, and the rough ones let a large one show its modes.
_PRIORS = (
    _Prior(skew=0.02, tail_weight=0.02, broad_bumps=0.0, narrow_bumps=0.0),
    _Prior(skew=0.3, tail_weight=0.05, broad_bumps=0.0, narrow_bumps=0.0),
    _Prior(skew=0.3, tail_weight=0.4, broad_bumps=0.05, narrow_bumps=0.0),
    _Prior(skew=0.4, tail_weight=0.8, broad_bumps=0.3, narrow_bumps=0.0),
    _Prior(skew=0.4, tail_weight=1.0, broad_bumps=0.4, narrow_bumps=0.3),
    _Prior(skew=0.4, tail_weight=1.0, broad_bumps=0.6, narrow_bumps=1.0),
)
_CONSTANT_STD = 10.0  # Wide enough to leave the law's scale free.

# Bumps are a little wider than their spacing, so that their sums are smooth. Narrow ones cover
# only the body of the law, where a sample has enough runs to show them.
_BROAD_CENTRES = np.arange(-4, 4.1, 0.8)
_BROAD_WIDTH = 0.9
_NARROW_CENTRES = np.arange(-1.95, 2, 0.13)
_NARROW_WIDTH = 0.15

_MOST_STEPS = 40
_CONVERGED_CHANGE = 1e-5  # Of the log slope, in one step.


class LogSlope(NamedTuple):
    """The fitted log slope."""

    values: Floats  # At the scores that were asked for.
    rough_probability: float  # The posterior probability of the priors with narrow bumps.
    log_evidence: float  # The log of the sum of the priors' evidences, up to a constant.


class _Mode(NamedTuple):
    """The posterior's mode under one prior, and that prior's log evidence."""

    coefficients: Floats
    log_evidence: float


def fit_log_slope(scores: Floats, slopes: Floats, counts: Floats, at: Floats) -> LogSlope:
    """Return the log slope at the scores ``at``, averaged over the priors by their evidence.

    The data are the gaps' middle ``scores``, their observed ``slopes``, and their ``counts``.
    """
    gap_count = len(scores)
    groups = _terms(np.r_[scores, at])
    constant = np.full(gap_count + len(at), _CONSTANT_STD)
    curves = []
    log_evidences = []
    for prior in _PRIORS:
        # Terms that are scaled by their prior deviations have standard normal coefficients.
        scaled = [std * group for std, group in zip(prior, groups, strict=True) if std > 0]
        matrix = np.column_stack([constant, *scaled])
        mode = _gamma_regression(matrix[:gap_count], slopes, counts)
        curves.append(matrix[gap_count:] @ mode.coefficients)
        log_evidences.append(mode.log_evidence)
    probabilities = special.softmax(log_evidences)
    rough = np.array([prior.narrow_bumps > 0 for prior in _PRIORS])
    return LogSlope(
        values=probabilities @ np.array(curves),
        rough_probability=float(probabilities[rough].sum()),
        log_evidence=special.logsumexp(log_evidences),
    )


def _terms(scores: Floats) -> list[Floats]:
    """Return the groups of terms, each of shape (scores, terms), in the order of `_Prior`."""
    z = scores[:, None]
    skew = z  # Alone, it gives a lognormal law.
    tail_weight = np.sqrt(1 + z**2) - 1  # A smooth |z|, which stretches both tails alike.
    broad_bumps = np.exp(-(((z - _BROAD_CENTRES) / _BROAD_WIDTH) ** 2))
    narrow_bumps = np.exp(-(((z - _NARROW_CENTRES) / _NARROW_WIDTH) ** 2))
    return [skew, tail_weight, broad_bumps, narrow_bumps]


def _gamma_regression(matrix: Floats, slopes: Floats, counts: Floats) -> _Mode:
    """Fit ``f = matrix @ c`` by Newton's method; column 0 of ``matrix`` is constant.

    With a standard normal prior on ``c``, the log posterior is concave:

        -sum(counts * (slopes * exp(-f) + f)) - |c|² / 2.

    Laplace's log evidence is its maximum, less half the log determinant of its curvature.
    """
    coefficients = np.zeros(matrix.shape[1])
    coefficients[0] = np.log(np.average(slopes, weights=counts)) / matrix[0, 0]
    for _ in range(_MOST_STEPS):
        ratios = slopes * np.exp(-matrix @ coefficients)  # Observed over fitted.
        gradient = matrix.T @ (counts * (ratios - 1)) - coefficients
        curvature = (matrix.T * (counts * ratios)) @ matrix + np.eye(len(coefficients))
        # LAPACK's own routines: on so small a system, scipy's checks would cost more than they do.
        factor, failed = lapack.dpotrf(curvature)
        if failed:
            raise np.linalg.LinAlgError("The curvature of the log slope's posterior is not finite.")
        step, _ = lapack.dpotrs(factor, gradient)
        change = np.abs(matrix @ step).max()
        coefficients += step / max(change, 1.0)  # The quadratic is not trusted past 1 in f.
        if change < _CONVERGED_CHANGE:
            break
    log_slopes = matrix @ coefficients
    log_likelihood = -counts @ (slopes * np.exp(-log_slopes) + log_slopes)
    log_posterior = log_likelihood - coefficients @ coefficients / 2
    half_log_determinant = np.log(np.diag(factor)).sum()
    return _Mode(coefficients, log_evidence=log_posterior - half_log_determinant)
