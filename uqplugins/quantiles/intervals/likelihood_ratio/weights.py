"""Build the likelihood-ratio estimator of the output's density, from one input at a time.

Let ``Y = g(X)``, where ``X`` has the density ``p``. Primes are derivatives along one input, whose
support is ``[a, b]``. Integration by parts along it turns the density of ``Y`` into

    f(q) = E[1{g <= q} psi] + E[1{g <= q} p / g'] at a - E[1{g <= q} p / g'] at b,
    psi = (log p)' / g' - g'' / g'²,

where "at a" sets the input to ``a``, and takes its marginal density there for ``p``. The
expectations are means over the runs, whose points ``X`` and outputs ``y`` come with ``function``.
An estimator holds one row of outputs and one of *weights* for each expectation: ``psi``, or
``±p / g'`` at an end. Its ``total_psi`` is each run's sum of these weights.
See "The generalized likelihood ratio" in ``docs/methods/confidence-sets.md``.
"""

from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.quantiles.intervals.likelihood_ratio.combination import RatioEstimator
from uqplugins.quantiles.intervals.likelihood_ratio.derivatives import (
    RELATIVE_STEP,
    Differentiator,
    differentiator_of,
)
from uqplugins.quantiles.intervals.likelihood_ratio.input_density import (
    Support,
    UnusableInput,
    inspect_support,
)
from uqplugins.quantiles.intervals.sampled_function import SampledFunction

# Near an end log p bends sharply, so its difference steps at most this share of the way there.
_SHARE_OF_WAY_TO_END = 1 / 8

# The limits below are rules of thumb. The formula divides by g', which must not vanish.
_LEAST_SLOPE = 1e-6  # At a run, as a share of its mean size over the runs.
_LEAST_SLOPE_AT_END = 1e-4  # At an end of the support, as a share of its value at the run.

# The mean of psi may miss zero by some standard errors, and by the bias of finite differences.
_MOST_STANDARD_ERRORS = 5
_MOST_BIAS = 1e-3  # As a share of the mean size of psi.

# In a large sample, a few runs must not carry most of the variance.
_LARGE_SAMPLE = 500
_FEW_RUNS = 5
_MOST_SHARE_OF_FEW = 0.6
_CANCELLED = 1e-9  # Terms whose sum is under this share of them, in squares, leave only rounding.


def derive_estimators(
    function: SampledFunction, along: Any, notes: list[str]
) -> dict[int, RatioEstimator]:
    """Return an estimator for each input in ``along``, by its position.

    If ``along`` is None, take every input that meets the conditions, and add to ``notes`` why the
    others don't. It is an error if none does, or if an input that was asked for does not.
    """
    positions = range(function.law.dimension) if along is None else function.positions(along)
    differentiator = differentiator_of(function)
    estimators = {}
    refusals = []
    for j in positions:
        try:
            estimators[j] = _estimator_along(function, differentiator, j)
        except UnusableInput as reason:
            refusals.append(f"The likelihood ratio cannot use {function.names[j]}: {reason}.")
    if refusals and (along is not None or not estimators):
        raise ValueError(" ".join(refusals) + ' Try method="cmc" or "sectioning".')
    notes.extend(refusals)
    return estimators


def _estimator_along(
    function: SampledFunction, differentiator: Differentiator, j: int
) -> RatioEstimator:
    """Return the terms of the formula above for input ``j``, or raise `UnusableInput`."""
    support = inspect_support(function.law, j)
    x = function.X[:, j]
    steps = _steps_inside(x, support)
    derivatives = differentiator.along(j, x, support)
    slope = derivatives.first
    _check_slope(slope)
    log_density_slope = _log_density_slope(function, j, steps)
    outputs = [function.y]
    psi = [log_density_slope / slope - derivatives.second / slope**2]

    # The published formula has no boundary terms, and is wrong where they don't vanish.
    signed_ends = [(support.low, support.density_at_low), (support.high, -support.density_at_high)]
    for end, signed_density in signed_ends:
        if signed_density == 0:
            continue
        at_end = np.full(len(x), end)
        outputs.append(function(function.points_with(j, at_end)))
        slope_at_end = differentiator.along(j, at_end, support).first
        if np.any(slope_at_end / slope < _LEAST_SLOPE_AT_END):
            raise UnusableInput("the function's derivative vanishes at the edge of its support")
        psi.append(signed_density / slope_at_end)

    estimator = RatioEstimator(np.array(outputs), np.array(psi))
    _check_mean_is_zero(estimator)
    _check_no_run_dominates(estimator)
    return estimator


def _steps_inside(x: Floats, support: Support) -> Floats:
    """Return a difference step for each value of the input, that stays well inside its support."""
    way_to_end = np.minimum(x - support.low, support.high - x)
    usual_step = RELATIVE_STEP * support.interquartile_range
    steps = np.clip(_SHARE_OF_WAY_TO_END * way_to_end, 0, usual_step)
    if not np.all(steps > 0):
        raise UnusableInput("some runs lie on the edge of its support, or outside")
    return steps


def _log_density_slope(function: SampledFunction, j: int, steps: Floats) -> Floats:
    """Return ``(log p)'`` along input ``j`` at each run, by central differences."""
    host = function.law.required_host()  # The user's own law, which has the densities.

    def log_density(values: Floats) -> Floats:
        if function.law.marginals is None:  # The inputs are dependent.
            return host.joint_log_density(function.points_with(j, values))
        return host.log_density(j, values)  # Independent inputs only add a constant.

    x = function.X[:, j]
    return (log_density(x + steps) - log_density(x - steps)) / (2 * steps)


def _check_slope(slope: Floats) -> None:
    """Refuse a ``g'`` that nears or crosses zero, since the formula divides by it."""
    has_one_sign = np.all(slope > 0) or np.all(slope < 0)
    if not has_one_sign or np.abs(slope).min() < _LEAST_SLOPE * np.abs(slope).mean():
        raise UnusableInput("the function's derivative along it vanishes, or changes sign")


def _check_mean_is_zero(estimator: RatioEstimator) -> None:
    """Check the formula at infinity, where every indicator is one and the density is zero."""
    totals = estimator.total_psi
    chance = _MOST_STANDARD_ERRORS * totals.std() / np.sqrt(len(totals))
    bias = _MOST_BIAS * np.abs(estimator.psi).mean()
    if abs(totals.mean()) > chance + bias:
        raise UnusableInput("its weights do not average to zero, as when the function has a kink")


def _check_no_run_dominates(estimator: RatioEstimator) -> None:
    """Refuse weights with such heavy tails that their mean and its error cannot be trusted."""
    squares = np.sort(estimator.total_psi**2)
    if len(squares) < _LARGE_SAMPLE:
        return
    limit = _MOST_SHARE_OF_FEW * squares.sum()
    few_dominate = squares[-_FEW_RUNS:].sum() > limit
    if few_dominate and limit > _CANCELLED * np.sum(estimator.psi**2):
        raise UnusableInput(
            "a few runs outweigh the rest, as near a kink or a vanishing derivative"
        )
