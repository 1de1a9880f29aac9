"""A smooth law, with tails, for one sample: as rough as the sample demands and no rougher.

The gaps between order statistics are nearly independent gamma variables whose mean is the slope
of the quantile function. Its logarithm, along the normal score, gets a Gaussian prior; the
evidence weighs priors from "the law is normal" to "it has several modes".
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, special

from uqplugins.aliases import Bools, Floats
from uqplugins.laws.score_polyline import SCORES

# Prior deviations of the log slope: skew, tail weight, broad bumps and narrow bumps.
_PRIORS = (
    (0.02, 0.02, 0.0, 0.0),
    (0.3, 0.05, 0.0, 0.0),
    (0.3, 0.4, 0.05, 0.0),
    (0.4, 0.8, 0.3, 0.0),
    (0.4, 1.0, 0.4, 0.3),
    (0.4, 1.0, 0.6, 1.0),
)
_BREAK = 1e-6  # A gap this unlikely beside its neighbours is an atom or a hole, and is kept.
_GROWTH_RANGE = 6.0  # Scores over which a tail's growth fades from exponential to a power.


class SmoothedSample(NamedTuple):
    """Quantiles at ``SCORES``, and whether the sample showed modes, holes or atoms."""

    values: Floats
    rough: bool
    log_evidence: float  # Up to a constant that depends on the weights alone.


def smooth_quantiles(
    sample: Floats, weights: Floats, growth: tuple[float, float] = (1.0, 1.0)
) -> SmoothedSample:
    """Estimate a law; ``growth`` caps the rise of the log slope along each tail, per score."""
    scores, values, counts = _order_statistics(sample, weights)
    if values[-1] == values[0]:
        return SmoothedSample(np.full(len(SCORES), values[0]), False, np.inf)
    unit = (values[-1] - values[0]) / (scores[-1] - scores[0])
    centres, slopes = (scores[1:] + scores[:-1]) / 2, np.diff(values) / np.diff(scores) / unit
    breaks = _find_breaks(slopes, counts)
    grid = (SCORES[1:] + SCORES[:-1]) / 2
    log_slope, roughness, evidence = _average_priors(
        centres[~breaks], slopes[~breaks], counts[~breaks], grid
    )
    log_slope = _extend_tails(grid, log_slope, centres[0], centres[-1], growth)
    smooth = np.r_[0.0, np.cumsum(np.exp(log_slope) * np.diff(SCORES))] * unit
    # Put back the atoms and holes, which no smooth slope can follow.
    smooth_gaps = np.diff(np.interp(scores, SCORES, smooth))
    jumps = np.r_[0.0, np.cumsum(np.where(breaks, np.diff(values) - smooth_gaps, 0.0))]
    smooth = np.maximum.accumulate(smooth + np.interp(SCORES, scores, jumps))
    misfit = values - np.interp(scores, SCORES, smooth)
    shift = np.average(misfit, weights=np.r_[counts, 0] + np.r_[0, counts])
    rough = roughness > 0.5 or bool(np.any(breaks & (abs(centres) < 2)))
    evidence -= counts[breaks] @ (1 + np.log(np.maximum(slopes[breaks], 1e-12)))
    evidence += np.log(_BREAK) * breaks.sum() - counts.sum() * np.log(unit)
    return SmoothedSample(smooth + shift, rough, float(evidence))


def _order_statistics(sample: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the scores and values of the order statistics nearest the knots, and counts."""
    order = np.argsort(sample, kind="stable")
    ranks = np.cumsum(weights[order]) - weights[order] / 2
    levels = (ranks + 0.125) / (weights.sum() + 0.25)  # Blom's plotting positions.
    kept = np.unique(np.minimum(np.searchsorted(levels, special.ndtr(SCORES)), len(sample) - 1))
    return special.ndtri(levels[kept]), sample[order[kept]], np.diff(ranks[kept])


def _find_breaks(slopes: Floats, counts: Floats) -> Bools:
    with np.errstate(divide="ignore", invalid="ignore"):
        typical = ndimage.median_filter(slopes * counts / special.gammaincinv(counts, 0.5), 9)
        chance = special.gammaincc(counts, counts * slopes / (2 * typical))
    breaks = (slopes <= 1e-12) | (chance < _BREAK)
    return breaks if np.sum(~breaks) >= 2 else slopes <= 1e-12


def _features(scores: Floats) -> list[Floats]:
    z = scores[:, None]
    broad = np.exp(-(((z - np.arange(-4, 4.1, 0.8)) / 0.9) ** 2))
    narrow = np.exp(-(((z - np.arange(-1.95, 2, 0.13)) / 0.15) ** 2))
    return [z, np.sqrt(1 + z**2) - 1, broad, narrow]


def _average_priors(
    centres: Floats, slopes: Floats, counts: Floats, grid: Floats
) -> tuple[Floats, float, float]:
    """Return the log slope on ``grid``, the probability of narrow bumps, and the log evidence."""
    blocks = _features(np.r_[centres, grid])
    curves, evidence = [], []
    for deviations in _PRIORS:
        scaled = [size * block for size, block in zip(deviations, blocks, strict=True) if size]
        matrix = np.column_stack([np.full(len(blocks[0]), 10.0), *scaled])
        coefficients, log_evidence = _gamma_regression(matrix[: len(centres)], slopes, counts)
        curves.append(matrix[len(centres) :] @ coefficients)
        evidence.append(log_evidence)
    weights = special.softmax(evidence)
    roughness = float(weights @ (np.array(_PRIORS)[:, -1] > 0))
    return weights @ np.array(curves), roughness, special.logsumexp(evidence)


def _gamma_regression(matrix: Floats, slopes: Floats, counts: Floats) -> tuple[Floats, float]:
    """Return the mode under a standard normal prior, and Laplace's log evidence."""
    coefficients = np.zeros(matrix.shape[1])
    coefficients[0] = np.log(np.average(slopes, weights=counts)) / matrix[0, 0]
    for _ in range(40):
        ratio = slopes * np.exp(-matrix @ coefficients)
        curvature = (matrix.T * (counts * ratio)) @ matrix + np.eye(len(coefficients))
        factor = linalg.cho_factor(curvature, check_finite=False)
        gradient = matrix.T @ (counts * (ratio - 1)) - coefficients
        step = linalg.cho_solve(factor, gradient, check_finite=False)
        change = np.abs(matrix @ step).max()
        coefficients += step / max(change, 1.0)
        if change < 1e-5:
            break
    fit = matrix @ coefficients
    log_posterior = -counts @ (slopes * np.exp(-fit) + fit) - coefficients @ coefficients / 2
    return coefficients, log_posterior - np.log(np.diag(factor[0])).sum()


def _extend_tails(
    grid: Floats, log_slope: Floats, first: float, last: float, growth: tuple[float, float]
) -> Floats:
    """Beyond the data, carry on the trend of the last unit of score."""
    for end, outwards, cap in ((first, -1.0, growth[0]), (last, 1.0, growth[1])):
        at_end, inside = np.interp([end, end - outwards], grid, log_slope)
        beyond = np.maximum(outwards * (grid - end), 0.0)
        rise = (
            np.clip(at_end - inside, -2.0, cap) * _GROWTH_RANGE * np.log1p(beyond / _GROWTH_RANGE)
        )
        log_slope = np.where(beyond > 0, at_end + rise, log_slope)
    return log_slope
