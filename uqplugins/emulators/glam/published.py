"""The fitting procedure of Zhu and Sudret (2021), sections 4.3 and 4.4."""

from collections.abc import Sequence

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import TermSpace
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.least_squares import Regression, adaptive_least_squares, least_squares
from uqplugins.data.runs import Runs
from uqplugins.emulators.glam.model import LambdaExpansions, Shape, constant_first
from uqplugins.emulators.location_scale.fitting import NOISELESS, is_rounding
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.laws.warps import standardising
from uqplugins.solvers.lambda_law.likelihood import Block, LambdaLikelihood, shapes_that_hold
from uqplugins.solvers.whitening import whiten

_ITERATIONS = 10
_MEAN_DEGREES, _VARIANCE_DEGREES = range(11), range(6)
_Q_NORMS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_START_SHAPE, _START_DEVIATION = 0.13, 1.464  # The law of that shape has this deviation.


def feasible_least_squares(
    spaces: Sequence[TermSpace], y: Floats, weights: Floats
) -> tuple[Regression, Regression]:
    """Fit the mean and the log variance in turn: Algorithm 1, or 2 where a basis is free."""

    def regress(space: TermSpace, target: Floats, degrees: range) -> Regression:
        if space.growing:
            return adaptive_least_squares(space, target, weights, degrees, _Q_NORMS)
        return least_squares(space, space.given, target, weights)

    mean, rounds = regress(spaces[0], y, _MEAN_DEGREES), []
    for _ in range(_ITERATIONS):
        log_squares = 2 * np.log(np.maximum(np.abs(y - mean.fitted), NOISELESS))
        variance = regress(spaces[1], log_squares, _VARIANCE_DEGREES)
        precision = np.exp(np.maximum(variance.fitted.min() - variance.fitted, -30.0))
        mean = least_squares(spaces[0], mean.indices, y, weights * precision)
        rounds.append((mean, variance))
    return min(rounds, key=lambda pair: pair[1].error) if spaces[1].growing else rounds[-1]


def fit_published(spaces: Sequence[TermSpace], runs: Runs, floor: float) -> LambdaExpansions:
    """Start from feasible least squares, then maximise the likelihood in two rounds."""
    sites, warp = runs.sites(), standardising(runs.y)
    y, weights = warp.to_latent(runs.y), runs.weights / np.bincount(sites)[sites]  # Equation 19.
    weights = weights / weights.mean()
    mean, variance = feasible_least_squares(spaces, y, weights)
    indices = [mean.indices, variance.indices, *(space.linear_terms() for space in spaces[2:])]
    blocks = [Block(space.columns(terms)) for space, terms in zip(spaces, indices, strict=True)]
    noiseless = is_rounding(y - mean.fitted, warp)
    # A log square has a mean offset, -1.27 for normal noise; rescale by the residuals themselves.
    residuals = (y - mean.fitted) * np.exp(-variance.fitted / 2)
    stretch = _START_DEVIATION / max(np.sqrt(np.average(residuals**2, weights=weights)), 1.0)
    log_l2 = constant_first(np.log(stretch), len(variance.indices)) - variance.coefficients / 2
    shapes = shapes_that_hold(stretch * residuals, *[0.0 if noiseless else _START_SHAPE] * 2)
    coefficients, converged = (
        [mean.coefficients, log_l2, np.array(shapes[:1]), np.array(shapes[1:])],
        True,
    )
    for sizes in ([1, 1], [len(terms) for terms in indices[2:]]):
        active = blocks[:2] + [
            Block(block.columns[:size]) for block, size in zip(blocks[2:], sizes, strict=True)
        ]
        coefficients[2:] = [
            constant_first(c[0], size) for c, size in zip(coefficients[2:], sizes, strict=True)
        ]
        if not noiseless:
            coefficients, converged = _maximise(y, weights, active, coefficients)
    coefficients[1] = -coefficients[1]
    parts = [
        Expansion(s.to_basis(i), c) for s, i, c in zip(spaces, indices, coefficients, strict=True)
    ]
    scale = Scale(parts[1], linear=False, log_level=0.0, log_range=(-np.inf, np.inf))
    return LambdaExpansions(
        warp, parts[0], scale, (Shape(parts[2], floor, 0.0), Shape(parts[3], floor, 0.0)), converged
    )


def _maximise(
    y: Floats, weights: Floats, blocks: list[Block], start: list[Floats]
) -> tuple[list[Floats], bool]:
    """Maximise over the terms that are not redundant on the design; the others stay at zero."""
    kept = [
        np.union1d(whiten(block.columns.T, 1e-9)[0], np.flatnonzero(c))
        for block, c in zip(blocks, start, strict=True)
    ]
    likelihood = LambdaLikelihood(
        y, weights, [Block(b.columns[k]) for b, k in zip(blocks, kept, strict=True)]
    )
    optimum = likelihood.maximise_within_support([c[k] for c, k in zip(start, kept, strict=True)])
    coefficients = [np.zeros(len(c)) for c in start]
    for full, positions, found in zip(coefficients, kept, optimum.coefficients, strict=True):
        full[positions] = found
    return coefficients, optimum.converged
