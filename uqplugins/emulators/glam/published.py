"""The fitting procedure of Zhu and Sudret (2021), sections 4.3 and 4.4.

``l1``, ``log l2``, ``l3`` and ``l4`` are expansions. Least squares gives the first two their terms
and a start, and the likelihood is then maximised with no prior. ``docs/methods/glam.md`` lists
where this departs from the paper.

The output is generalized lambda, with the location ``l1``, the scale ``1 / l2`` and the tail shapes
``l3`` and ``l4``. A *space* holds one expansion's possible terms, and is *growing* if the fit
chooses among them. A *site* is a distinct input point.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.least_squares import Regression, adaptive_least_squares, least_squares
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.runs import Runs
from uqplugins.emulators.glam.model import LambdaExpansions
from uqplugins.emulators.glam.parameters import PerParameter, Shape, constant_coefficients
from uqplugins.emulators.location_scale.rounding import LEAST_SCALE, is_rounding
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.laws.warps import standardising
from uqplugins.solvers.lambda_law.likelihood import Block, LambdaLikelihood, shapes_that_hold
from uqplugins.solvers.whitening import whiten

# The paper's settings.
_ITERATIONS = 10
_MEAN_DEGREES = range(11)
_VARIANCE_DEGREES = range(6)
_Q_NORMS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_START_SHAPE = 0.13

_NORMAL_DEVIATION = 1.464  # At l2 = 1 and the normal shapes, 0.135; the start's is within 1% of it.
_LEAST_LOG_PRECISION = -30.0  # Beside the most precise run, so that no weight vanishes.
_REDUNDANT_TERM = 1e-9  # The share of a term's norm that the earlier terms must leave unexplained.


class _Moments(NamedTuple):
    """Regressions of the outputs, and of the logs of their squared residuals."""

    mean: Regression
    log_variance: Regression


class _Estimate(NamedTuple):
    """The coefficients of ``l1``, ``log l2``, ``l3`` and ``l4``."""

    coefficients: PerParameter[Floats]
    converged: bool


def fit_published(spaces: PerParameter[TermSpace], runs: Runs, floor: float) -> LambdaExpansions:
    """Fit the model on terms of ``spaces``; its predicted shapes are then raised to ``floor``."""
    warp = standardising(runs.y)  # An affine map: ``y`` is the output, centred and scaled.
    y = warp.to_latent(runs.y)
    weights = _weights_by_site(runs)
    moments = _feasible_least_squares(spaces, y, weights)
    terms = PerParameter(
        location=moments.mean.indices,
        scale=moments.log_variance.indices,
        left=spaces.left.linear_terms(),  # Or all its terms, if the space is not growing.
        right=spaces.right.linear_terms(),
    )
    if is_rounding(y - moments.mean.fitted, warp):  # With no noise, the likelihood has no maximum.
        start = _starting_coefficients(moments, y, weights, shape=0.0)
        coefficients = _with_shape_slopes(start, terms)
        converged = True
    else:
        start = _starting_coefficients(moments, y, weights, shape=_START_SHAPE)
        coefficients, converged = _maximise_in_two_rounds(spaces, terms, y, weights, start)

    location = Expansion(spaces.location.to_basis(terms.location), coefficients.location)
    log_scale = Expansion(spaces.scale.to_basis(terms.scale), -coefficients.scale)  # 1 / l2.
    left = Expansion(spaces.left.to_basis(terms.left), coefficients.left)
    right = Expansion(spaces.right.to_basis(terms.right), coefficients.right)
    return LambdaExpansions(
        warp=warp,
        location=location,
        scale=Scale(log_scale, linear=False, log_typical=0.0, log_range=(-np.inf, np.inf)),
        shapes=(Shape(left, floor, softness=0.0), Shape(right, floor, softness=0.0)),
        converged=converged,
    )


def _weights_by_site(runs: Runs) -> Floats:
    """Return weights of mean one, in which the runs of a site count as one (equation 19)."""
    sites = runs.sites()
    weights = runs.weights / np.bincount(sites)[sites]
    return weights / weights.mean()


def _feasible_least_squares(
    spaces: PerParameter[TermSpace], y: Floats, weights: Floats
) -> _Moments:
    """Fit the mean and the log variance in turn: Algorithm 1, or 2 where the terms are free.

    The log variance is a regression of the log squared residuals, and the mean is then fitted again
    with weights over that variance. Free terms are truncated at the degree and the q-norm of least
    leave-one-out error: the mean's once, and the log variance's in each iteration. That error has
    no correction for small samples: with one, the bases are smaller than those the paper reports.
    """

    def regress(space: TermSpace, target: Floats, degrees: range) -> Regression:
        if space.growing:
            return adaptive_least_squares(
                space, target, weights, degrees, _Q_NORMS, corrected=False
            )
        return least_squares(space, space.basis_indices, target, weights)

    mean = regress(spaces.location, y, _MEAN_DEGREES)
    iterates = []
    for _ in range(_ITERATIONS):
        log_squares = 2 * np.log(np.maximum(np.abs(y - mean.fitted), LEAST_SCALE))
        log_variance = regress(spaces.scale, log_squares, _VARIANCE_DEGREES)
        log_precisions = log_variance.fitted.min() - log_variance.fitted
        precisions = np.exp(np.maximum(log_precisions, _LEAST_LOG_PRECISION))
        mean = least_squares(spaces.location, mean.indices, y, weights * precisions)
        iterates.append(_Moments(mean, log_variance))
    if spaces.scale.growing:  # Algorithm 2 keeps the iterate of the least leave-one-out error.
        return min(iterates, key=lambda iterate: iterate.log_variance.error)
    return iterates[-1]


def _starting_coefficients(
    moments: _Moments, y: Floats, weights: Floats, shape: float
) -> PerParameter[Floats]:
    """Return ``l1 = mean``, ``log l2 = log k - log variance / 2``, and constant shapes.

    The paper has ``k = 1``. But the log of a squared residual has a mean offset, -1.27 for normal
    noise: so ``k`` is set to give a nearly normal law the residuals' own standard deviation. The
    shapes are lowered from ``shape`` if a run would lie outside the support.
    """
    mean, log_variance = moments
    residuals = (y - mean.fitted) * np.exp(-log_variance.fitted / 2)
    deviation = np.sqrt(np.average(residuals**2, weights=weights))
    factor = _NORMAL_DEVIATION / max(deviation, 1.0)  # An exact fit has a deviation of zero.
    log_factor = constant_coefficients(np.log(factor), len(log_variance.indices))
    left, right = shapes_that_hold(factor * residuals, shape, shape)
    return PerParameter(
        location=mean.coefficients,
        scale=log_factor - log_variance.coefficients / 2,
        left=np.array([left]),
        right=np.array([right]),
    )


def _with_shape_slopes(
    coefficients: PerParameter[Floats], terms: PerParameter[Ints]
) -> PerParameter[Floats]:
    """Write constant shapes on all their ``terms``, with slopes of zero."""
    return coefficients._replace(
        left=constant_coefficients(coefficients.left.item(), len(terms.left)),
        right=constant_coefficients(coefficients.right.item(), len(terms.right)),
    )


def _maximise_in_two_rounds(
    spaces: PerParameter[TermSpace],
    terms: PerParameter[Ints],
    y: Floats,
    weights: Floats,
    start: PerParameter[Floats],
) -> _Estimate:
    """Maximise the likelihood with constant shapes, and from there with all their terms."""
    pairs = zip(spaces, terms, strict=True)
    columns = PerParameter(*(space.columns(indices) for space, indices in pairs))
    constant_shapes = columns._replace(left=columns.left[:1], right=columns.right[:1])
    first_round = _maximise(constant_shapes, y, weights, start)
    return _maximise(columns, y, weights, _with_shape_slopes(first_round.coefficients, terms))


def _maximise(
    columns: PerParameter[Floats], y: Floats, weights: Floats, start: PerParameter[Floats]
) -> _Estimate:
    """Maximise over the terms that are not redundant on the design; the others stay at zero."""
    free = [_free_terms(table, values) for table, values in zip(columns, start, strict=True)]
    blocks = [Block(table[kept]) for table, kept in zip(columns, free, strict=True)]
    free_start = [values[kept] for values, kept in zip(start, free, strict=True)]
    optimum = LambdaLikelihood(y, weights, blocks).maximise_within_support(free_start)
    coefficients = PerParameter[Floats](*(np.zeros(len(values)) for values in start))
    for values, kept, found in zip(coefficients, free, optimum.coefficients, strict=True):
        values[kept] = found
    return _Estimate(coefficients, optimum.converged)


def _free_terms(columns: Floats, start: Floats) -> Ints:
    """Return the positions of the independent terms, and of any other that the start uses."""
    return np.union1d(whiten(columns.T, _REDUNDANT_TERM).kept, np.flatnonzero(start))
