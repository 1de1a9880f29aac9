"""Estimate a sample's quantile function: as rough as the sample demands, and no rougher.

The quantile function is taken along the normal score, where a normal law is a straight line.
The score of a level ``u`` is the ``z`` with ``Φ(z) = u``, and `SCORES` is a grid from -9 to 9.

1. The gaps between order statistics give noisy observations of its slope.
2. Gaps that no smooth slope explains, the *breaks*, are set aside: atoms, and holes in the support.
3. A Bayesian regression smooths the log of the other slopes, and its trend is carried on outwards.
4. The slope is integrated, the breaks are put back, and the curve is shifted onto the sample.

See "Smoothing a sample's law" in docs/methods/laws.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats
from uqplugins.laws.score_polyline import SCORES
from uqplugins.laws.smoothing.log_slope import fit_log_slope

_MIDDLES = (SCORES[1:] + SCORES[:-1]) / 2  # Of the segments of the quantile function.

_FLAT = 1e-12  # A slope below this share of the overall one comes from tied values.
_BULK = 1.5  # The scores within this of zero are those of seven runs in eight.
_MOST_OVER_BULK = 1e6  # The overall slope counts as at most this many times theirs.
_BREAK_PROBABILITY = 1e-6  # A gap that is less likely is a hole. Also each break's prior.
# A gap is judged against the median of this many around it, which is allowed to be too low by
# this factor. Both are empirical: they keep a slope that rises fast from passing for a hole.
_NEIGHBOURHOOD = 9
_MEDIAN_MARGIN = 2
_BODY = 2  # A break beyond this score is an outlier, and does not make a law rough.

_GROWTH_RANGE = 6.0  # Scores over which a tail's growth fades from exponential to a power.
_LEAST_GROWTH = -2.0  # Of the log slope, per score: a tail may end soon, but not at once.


class SmoothedSample(NamedTuple):
    """A law that was estimated from a sample."""

    values: Floats  # Its quantiles at the normal scores `SCORES`.
    rough: bool  # Whether the sample showed several modes, holes or atoms.
    # The log marginal likelihood, up to a constant that depends on the weights alone. It is
    # infinite for a sample of one value.
    log_evidence: float


class _OrderStatistics(NamedTuple):
    """Some of a sample's sorted values."""

    scores: Floats  # The normal scores of their levels.
    values: Floats
    counts: Floats  # The weighted ranks from each to the next: one for each gap.


def smooth_quantiles(
    sample: Floats, weights: Floats, growth: tuple[float, float] = (1.0, 1.0)
) -> SmoothedSample:
    """Estimate the law of a sample, in which a weight of 1 counts as one run.

    ``growth`` caps the rise of the log slope, per unit of score, beyond the least and the greatest
    value. At 0 a tail is at most normal, and at 1 it starts at most like a standard lognormal one.
    """
    ordered = _order_statistics(sample, weights)
    scores = ordered.scores
    values = ordered.values
    counts = ordered.counts
    if values[-1] == values[0]:
        return SmoothedSample(np.full(len(SCORES), values[0]), rough=False, log_evidence=np.inf)

    unit = _overall_slope(ordered)  # Makes the slopes of order one.
    slopes = np.diff(values) / np.diff(scores) / unit
    middles = (scores[1:] + scores[:-1]) / 2
    breaks = _find_breaks(slopes, counts)

    fit = fit_log_slope(middles[~breaks], slopes[~breaks], counts[~breaks], at=_MIDDLES)
    lower_growth, upper_growth = growth
    log_slope = _extend_tail(fit.values, end=middles[0], outwards=-1.0, most_growth=lower_growth)
    log_slope = _extend_tail(log_slope, end=middles[-1], outwards=1.0, most_growth=upper_growth)

    quantiles = np.r_[0.0, np.cumsum(np.exp(log_slope) * np.diff(SCORES))] * unit
    quantiles = _onto_sample(quantiles, ordered, breaks)

    break_in_body = bool(np.any(breaks & (np.abs(middles) < _BODY)))
    # A break is its own mean in the gamma likelihood, -count * (slope / mean + log(mean)).
    breaks_log_likelihood = -(counts[breaks] @ (1 + np.log(np.maximum(slopes[breaks], _FLAT))))
    breaks_log_prior = np.log(_BREAK_PROBABILITY) * breaks.sum()
    log_jacobian = counts.sum() * np.log(unit)
    log_evidence = fit.log_evidence + breaks_log_likelihood + (breaks_log_prior - log_jacobian)
    # The regression averages over priors; `rough_probability` is that of those with narrow bumps.
    return SmoothedSample(
        quantiles,
        rough=fit.rough_probability > 0.5 or break_in_body,
        log_evidence=float(log_evidence),
    )


def _order_statistics(sample: Floats, weights: Floats) -> _OrderStatistics:
    """Return, for each of `SCORES`, the first order statistic that reaches it, or else the last.

    So the regression's cost is bounded, however large the sample.
    """
    order = np.argsort(sample, kind="stable")
    mid_ranks = np.cumsum(weights[order]) - weights[order] / 2
    # Blom's plotting positions, (i - 3/8) / (n + 1/4), at the mid-ranks i - 1/2.
    levels = (mid_ranks + 1 / 8) / (weights.sum() + 1 / 4)
    first_above = np.searchsorted(levels, special.ndtr(SCORES))
    kept = np.unique(np.minimum(first_above, len(sample) - 1))
    return _OrderStatistics(
        scores=special.ndtri(levels[kept]),
        values=sample[order[kept]],
        counts=np.diff(mid_ranks[kept]),
    )


def _overall_slope(ordered: _OrderStatistics) -> float:
    """Return the slope from end to end, unless an outlier would make the body pass for ties."""
    overall = np.ptp(ordered.values) / np.ptp(ordered.scores)
    body = ordered.values[np.abs(ordered.scores) <= _BULK]
    of_body = np.ptp(body) / (2 * _BULK) if body.size else 0.0
    return float(min(overall, _MOST_OVER_BULK * of_body) if of_body > 0 else overall)


def _find_breaks(slopes: Floats, counts: Floats) -> Bools:
    """Mark the gaps that are flat (atoms), or far too steep beside their neighbours (holes).

    ``count * slope / mean slope`` is a standard gamma variable of shape ``count``.
    """
    from scipy import ndimage

    with np.errstate(divide="ignore", invalid="ignore"):
        gamma_medians = special.gammaincinv(counts, 0.5)
        means = slopes * counts / gamma_medians  # Each is as likely too high as too low.
        local_means = ndimage.median_filter(means, size=_NEIGHBOURHOOD)
        p_values = special.gammaincc(counts, counts * slopes / (_MEDIAN_MARGIN * local_means))
    atoms = slopes <= _FLAT
    breaks = atoms | (p_values < _BREAK_PROBABILITY)
    if np.sum(~breaks) < 2:  # Too little would be left to regress.
        return atoms
    return breaks


def _extend_tail(log_slope: Floats, end: float, outwards: float, most_growth: float) -> Floats:
    """Replace the log slope beyond the score ``end``, on the side of the sign ``outwards``.

    With ``g`` its rise over the last unit of score, and ``R = _GROWTH_RANGE``, the slope at a
    distance ``d`` is that at the end times ``(1 + d / R)**(g R)``, which starts as ``exp(g d)``.
    """
    at_end, one_inside = np.interp([end, end - outwards], _MIDDLES, log_slope)
    growth = np.clip(at_end - one_inside, _LEAST_GROWTH, most_growth)
    distance = np.maximum(outwards * (_MIDDLES - end), 0.0)
    rise = growth * _GROWTH_RANGE * np.log1p(distance / _GROWTH_RANGE)
    return np.where(distance > 0, at_end + rise, log_slope)


def _onto_sample(quantiles: Floats, ordered: _OrderStatistics, breaks: Bools) -> Floats:
    """Make the quantiles at `SCORES` rise across each break as the sample does, and shift them.

    The shift is the mean residual at the order statistics, by the trapezoidal rule. It is taken
    before the breaks are put on the grid, which would spill a share of a far outlier into it.
    """
    smooth = np.interp(ordered.scores, SCORES, quantiles)
    unexplained = np.diff(ordered.values) - np.diff(smooth)
    missing = np.where(breaks, unexplained, 0.0)
    # Summed outwards from the middle, so that an outlier costs the body no digits.
    lower, upper = np.split(missing, [len(missing) // 2])
    corrections = np.r_[-np.cumsum(lower[::-1])[::-1], 0.0, np.cumsum(upper)]

    # The residual changes across the smooth gaps alone.
    residuals = np.r_[0.0, np.cumsum(np.where(breaks, 0.0, unexplained))]
    residuals += ordered.values[len(lower)] - smooth[len(lower)] - residuals[len(lower)]
    counts_on_both_sides = np.r_[ordered.counts, 0] + np.r_[0, ordered.counts]
    shift = np.average(residuals, weights=counts_on_both_sides)

    corrected = quantiles + shift + np.interp(SCORES, ordered.scores, corrections)
    return np.maximum.accumulate(corrected)  # Flattening an atom can overshoot.
