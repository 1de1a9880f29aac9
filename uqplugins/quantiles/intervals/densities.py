"""Estimate the output's density at its quantiles, from whatever the user knows of the model.

The density sets the width of a quantile's confidence interval. Both methods write it, ``f(q)``, as
an expectation, and take a mean over the runs or, for an emulator, over any points of the inputs.

- Conditional Monte Carlo, ``"cmc"``: ``f(q) = E[f(q | some of the inputs)]``.
- The generalized likelihood ratio, ``"glr"``: ``f(q) = E[1{Y <= q} psi(X)]``, for weights ``psi``
  that come from derivatives of the function and of the inputs' log density.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import as_floats
from uqplugins.quantiles.intervals.conditioning import conditional_densities
from uqplugins.quantiles.intervals.ellipsoids import expected_coverage
from uqplugins.quantiles.intervals.emulator_densities import as_emulator, emulated_densities
from uqplugins.quantiles.intervals.likelihood_ratio import (
    RatioEstimator,
    combine,
    derive_estimators,
)
from uqplugins.quantiles.intervals.sampled_function import SampledFunction

_MOST_CORRELATED = 4096  # Runs that suffice for the correlations of the densities' errors.
_USUAL_CONFIDENCE = 0.95
_UNHARMED_COVERAGE = 0.945


class Densities(NamedTuple):
    """The output's density at each quantile."""

    values: Floats
    standard_errors: Floats
    correlations: Floats  # Of their errors: (quantiles, quantiles).
    calls: int = 0  # Further runs of the function that they cost.
    weights: Floats | None = None  # For "glr", each estimator's share: (quantiles, estimators).

    def coverage(self, levels: Floats, confidence: float) -> float:
        """Return about how often a region of this confidence holds, given the densities' noise."""
        relative_errors = self.standard_errors / self.values
        error_covariance = self.correlations * np.outer(relative_errors, relative_errors)
        return expected_coverage(levels, error_covariance, confidence)


@dataclass(frozen=True)
class ModelArguments:
    """What the user told `quantile_region` of the model behind the sample, unchecked."""

    function: Any  # y = function(X).
    inputs: Any  # The law of X.
    X: Any
    along: Any  # The input, or inputs, to use.
    model: Any  # An emulator: a fitted law of the output given the inputs.
    density: Any  # density(X, q): each run's conditional density.
    psi: Any  # Each run's weights, or a function of X that gives them.
    vectorized: bool  # Whether the function takes many points at once.

    def given(self) -> list[str]:
        """Return the names of the arguments that describe a model, and are not None."""
        arguments = vars(self).items()
        return [name for name, value in arguments if name != "vectorized" and value is not None]

    def sampled_function(self, y: Floats) -> SampledFunction:
        """Return the function with its runs, checked against their outputs ``y``."""
        return SampledFunction(self.function, self.inputs, self.X, y, self.vectorized)


def by_conditioning(y: Floats, quantiles: Floats, arguments: ModelArguments) -> Densities:
    """Average conditional densities: the user's own, else an emulator's, else the function's.

    An emulator's is ``f(q | x)``. The function ``g`` must be monotone in the input ``along``, of
    density ``p``. Given the other inputs, its density is ``p(x*) / |∂g(x*)|``, where ``x*`` solves
    ``g = q`` along that input; or zero if nothing does.
    """
    if arguments.density is not None:
        rows = []
        for quantile in quantiles:
            table = _one_row_a_run(arguments.density(arguments.X, quantile), "density", len(y))
            rows.append(table[:, 0])
        return _mean_over_points(np.array(rows))

    # An emulator may also stand in the function's place.
    model = as_emulator(arguments.function if arguments.model is None else arguments.model)
    if model is not None:
        table = emulated_densities(model, arguments.inputs, arguments.X, quantiles)
        return _mean_over_points(table)

    function = arguments.sampled_function(y)
    table = conditional_densities(function, arguments.along, quantiles)
    return _mean_over_points(table, function.calls)


def by_likelihood_ratio(
    y: Floats, quantiles: Floats, levels: Floats, arguments: ModelArguments, notes: list[str]
) -> Densities:
    """Combine one estimator for each column of the user's ``psi``, or else for each input.

    For the function ``g`` and the inputs' density ``p``, integration by parts along an input gives
    ``psi = (log p)' / g' - g'' / g'²``, and terms for the ends of its support. Inputs that cannot
    be used get the weight zero, and a remark in ``notes``; if ``along`` names them, it is an error.
    """
    if arguments.psi is not None:
        given = arguments.psi(arguments.X) if callable(arguments.psi) else arguments.psi
        columns = np.ascontiguousarray(_one_row_a_run(given, "psi", len(y)).T)
        # An estimator's arrays are (terms, runs), and the user's formula has one term.
        estimators = [RatioEstimator(y[None], psi[None]) for psi in columns]
        return _centred_if_noisy(estimators, quantiles, levels)

    function = arguments.sampled_function(y)
    estimator_of_input = derive_estimators(function, arguments.along, notes)
    found = _centred_if_noisy(list(estimator_of_input.values()), quantiles, levels)
    weights = np.zeros((len(quantiles), function.law.dimension))
    weights[:, list(estimator_of_input)] = found.weights
    return found._replace(calls=function.calls, weights=weights)


def _mean_over_points(conditional: Floats, calls: int = 0) -> Densities:
    """Average conditional densities (quantiles, points), as if the points were independent."""
    standard_errors = conditional.std(axis=1) / np.sqrt(conditional.shape[1])
    correlations = _correlations(_thinned(conditional))
    return Densities(conditional.mean(axis=1), standard_errors, correlations, calls)


def _centred_if_noisy(
    estimators: list[RatioEstimator], quantiles: Floats, levels: Floats
) -> Densities:
    """Return the paper's estimates; or centred ones, if their noise would cost any coverage."""
    plain = _combined(estimators, quantiles, always_centre=False)
    centred = _combined(estimators, quantiles, always_centre=True)
    if min(plain.values.min(), centred.values.min()) <= 0:
        return centred
    # Judged by its own size, a plain estimate would be kept just when it is too high.
    coverage = plain._replace(values=centred.values).coverage(levels, _USUAL_CONFIDENCE)
    return plain if coverage > _UNHARMED_COVERAGE else centred


def _combined(
    estimators: list[RatioEstimator], quantiles: Floats, *, always_centre: bool
) -> Densities:
    """Take, at each quantile, the average of the estimators that has the least variance."""
    averages = []
    for quantile in quantiles:
        average = combine(estimators, quantile, always_centre=always_centre)
        averages.append(average._replace(contributions=_thinned(average.contributions)))
    return Densities(
        values=np.array([average.density for average in averages]),
        standard_errors=np.array([average.standard_error for average in averages]),
        correlations=_correlations(np.array([average.contributions for average in averages])),
        weights=np.array([average.weights for average in averages]),
    )


def _thinned(by_run: Floats) -> Floats:
    """Copy evenly spaced runs, which lie along the last axis."""
    return by_run[..., :: by_run.shape[-1] // _MOST_CORRELATED + 1].copy()


def _correlations(rows: Floats) -> Floats:
    """Return those between the rows. A constant row has none."""
    deviations = rows - rows.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(deviations, axis=1, keepdims=True)
    directions = deviations / np.where(norms > 0, norms, 1.0)
    return directions @ directions.T


def _one_row_a_run(values: Any, name: str, runs: int) -> Floats:
    """Check what a user's formula gave, and return it with the shape (runs, columns)."""
    table = as_floats(values, name)
    if table.ndim not in (1, 2) or len(table) != runs or not np.isfinite(table).all():
        raise ValueError(f"{name} must give finite numbers, one row for each of the {runs} runs.")
    return table.reshape(runs, -1)
