"""Tell whether runs that are all positive show that the output must be, or must be a share.

A safe design's margin is positive in every run, and can still be negative: finding how often is
the purpose of the study. So a sign alone proves nothing. The runs show a bound at zero if

- they *crowd* it: under normal noise about their trend, several of them would lie beyond; or
- their law is that of a logarithm, and the bound of that logarithm is zero and not a lower one.

Each test fits a small regression, and compares profile log likelihoods as Box and Cox do.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.data.runs import Runs
from uqplugins.supports.trends import RUNS_PER_TERM, trend_terms

_MOST_RUNS = 2000
_RUNS_PER_BIN = 25  # The noise's size is estimated in bins of the trend,
_MOST_BINS = 8  # since it may shrink towards zero.

_CROWDED_RUNS = 4  # If so many are expected beyond, none has a probability under 2%.
_CROWDED_SHARE = 0.01  # A skewed margin has a thinner tail than a normal law: so this many, too.
_CLEAR_GAIN = 4.0  # In log likelihood, of a logarithm over the output itself.
_REJECTING_GAIN = 2.0  # Of a lower bound over zero: a likelihood ratio test at about 2%.
_SHIFTS = np.array([0.03, 0.1, 0.3, 1.0, 3.0])  # The lower bounds tried, in medians below zero.
_ROUNDING = 1e-18  # A mean squared residual below this share of the variance counts as that.


class ShownBounds(NamedTuple):
    """Which of the two natural bounds the runs show."""

    zero: bool
    one: bool


def shown_bounds(runs: Runs) -> ShownBounds:
    """Test the bounds at 0 and at 1, for runs of which none is negative."""
    seen = runs.thinned(_MOST_RUNS)
    seen = seen.take(seen.y > 0)
    if len(seen) < RUNS_PER_TERM or np.ptp(seen.y) == 0:
        return ShownBounds(zero=False, one=False)
    terms = trend_terms(seen)
    is_share = runs.y.max() < 1 and (_ends_at_zero(1 - seen.y, terms) or _is_logit(seen.y, terms))
    return ShownBounds(zero=is_share or _ends_at_zero(seen.y, terms), one=is_share)


def _ends_at_zero(y: Floats, terms: Floats) -> bool:
    return _crowds_zero(y, terms) or _is_logarithmic(y, terms)


def _crowds_zero(y: Floats, terms: Floats) -> bool:
    trend = terms @ (terms.T @ y)
    bins = int(np.clip(len(y) // _RUNS_PER_BIN, 1, _MOST_BINS))
    expected = 0.0
    for rows in np.array_split(np.argsort(trend, kind="stable"), bins):
        variance = np.mean((y - trend)[rows] ** 2) + _ROUNDING * y.var()
        expected += special.ndtr(-trend[rows] / np.sqrt(variance)).sum()
    return bool(expected >= max(_CROWDED_RUNS, _CROWDED_SHARE * len(y)))


def _is_logarithmic(y: Floats, terms: Floats) -> bool:
    at_zero = _shifted_log_likelihood(y, terms, shift=0.0)
    lower = max(_shifted_log_likelihood(y, terms, shift) for shift in _SHIFTS * np.median(y))
    plain = _log_likelihood(y, terms, log_slopes=np.zeros(len(y)))
    return at_zero > plain + _CLEAR_GAIN and at_zero > lower - _REJECTING_GAIN


def _is_logit(y: Floats, terms: Floats) -> bool:
    """Tell whether the logit clearly beats the output itself, and every shifted logarithm."""
    logit = _log_likelihood(special.logit(y), terms, log_slopes=-np.log(y * (1 - y)))
    plain = _log_likelihood(y, terms, log_slopes=np.zeros(len(y)))
    shifts = np.r_[0.0, _SHIFTS * np.median(y)]
    rivals = [plain, *(_shifted_log_likelihood(y, terms, shift) for shift in shifts)]
    return logit > max(rivals) + _CLEAR_GAIN


def _shifted_log_likelihood(y: Floats, terms: Floats, shift: float) -> float:
    logarithm = np.log(y + shift)
    return _log_likelihood(logarithm, terms, log_slopes=-logarithm)


def _log_likelihood(transformed: Floats, terms: Floats, log_slopes: Floats) -> float:
    """Return the profile log likelihood of a regression with normal noise, up to a constant.

    ``log_slopes`` are the logs of the transformation's derivative at the outputs.
    """
    centred = transformed - transformed.mean()
    residuals = centred - terms @ (terms.T @ centred)
    variance = np.mean(residuals**2) + _ROUNDING * centred.var() + np.finfo(float).tiny
    return float(log_slopes.sum() - len(centred) * np.log(variance) / 2)
