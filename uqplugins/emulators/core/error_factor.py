"""Measure on held-out runs how much an emulator errs, beside what it expects.

A fit's posterior variance takes its terms and its priors as given, although the same runs chose
them. So the true error is mostly larger, by an *error factor*. That is set to make the central
intervals of the predictive law hold their share of runs that were held out of a fit.

The *predictive* law is that of a new run: the fitted, or *plain*, law widened by the fit's error.
A quantile's distance ``d`` from the median becomes ``sqrt(d² + (error * t)²)``, for a scaled
Student quantile ``t`` at its level. Up to a ceiling, ``error`` is about proportional to the factor.

A *warp* maps the variable in which a fit is made to the output. A *site* is a distinct input point.
A *recipe* is a fitting method, and its *task* holds the runs of one output and the inputs' law.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.predictive import widened
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.core.support import Supported
from uqplugins.errors import SampleWarning, holding_warnings, warn
from uqplugins.progress import tick
from uqplugins.supports.record import Support

JUDGED_SCORES = np.linspace(-2.5, 2.5, 21)  # The normal scores of the quantiles that are judged.
FACTORS = (2.0 ** np.arange(-1, 4.5, 0.5)).tolist()  # The error factors that are tried.

# Empirical: they trade the time of a cross-validation against the noise in it.
FOLDS = 3
ENOUGH_HELD_OUT = 6000  # Runs, past which no further fold is fitted.
LEAST_RUNS = 20  # Fewer are not cross-validated.

# An empirical lognormal prior, which decides while the held-out runs are few.
USUAL_FACTOR = 1.2
_LOG_DEVIATION = 0.7
_INTERVAL_SCORES = np.array([1.25, 1.5, 1.75, 2.0])  # They end intervals of 79% to 95%.
_FINE_STEPS = 101  # Of the factors among which the best is sought, between those tried.

# The levels that end each cell between two judged quantiles, the two outer cells included.
_CELL_EDGES = np.r_[0.0, special.ndtr(JUDGED_SCORES), 1.0]


def judged_rows_of(folds: Ints, fold: int) -> Ints:
    """Return the rows of a fold, given each run's; or an even share, if they are very many."""
    rows = np.flatnonzero(folds == fold)
    return rows[:: len(rows) // (2 * ENOUGH_HELD_OUT) + 1]


def held_out_quantiles(fit: Conditional, training: Runs, X: Floats) -> Floats:
    """Return a fit's predictive quantiles at ``X``, of shape (`FACTORS`, rows, `JUDGED_SCORES`)."""
    if not isinstance(fit, Supported):
        return widened(fit, training).quantiles_by_factor(X, FACTORS, JUDGED_SCORES)
    fitted = held_out_quantiles(fit.fit, fit.support.as_fitted(training), X)
    return on_support(fit.support, X, fitted)


def on_support(support: Support, X: Floats, quantiles: Floats) -> Floats:
    """Map a family's `held_out_quantiles` onto a support."""
    return support.quantiles(X, quantiles.swapaxes(1, 2)).swapaxes(1, 2)


def best_factor(quantiles: Floats, runs: Runs) -> float:
    """Return the factor of the highest posterior, from `held_out_quantiles` at these runs.

    The share of runs that the intervals miss is taken as normal about its nominal value. Its
    variance is that of a share of the sites, since the runs at a site have one error in common.
    """
    misses = [
        np.average(_missed_shares(table, runs.y), weights=runs.weights) for table in quantiles
    ]
    log_factors = np.linspace(np.log(FACTORS[0]), np.log(FACTORS[-1]), _FINE_STEPS)
    missed = np.interp(log_factors, np.log(FACTORS), misses)

    # Under exact laws, a run misses two nested intervals with the probability of the wider one.
    outside = 2 * special.ndtr(-_INTERVAL_SCORES)
    nominal = outside.mean()
    variance_of_one = np.minimum.outer(outside, outside).mean() - nominal**2
    site_weights = np.bincount(runs.sites(), runs.effective_weights())
    variance = variance_of_one * np.sum(site_weights**2) / site_weights.sum() ** 2

    from_data = (missed - nominal) ** 2 / variance
    from_prior = ((log_factors - np.log(USUAL_FACTOR)) / _LOG_DEVIATION) ** 2
    return float(np.exp(log_factors[np.argmin(from_data + from_prior)]))


def at_factor(quantiles: Floats, factor: float) -> Floats:
    """Return the table (rows, scores) of `held_out_quantiles` whose factor is the nearest."""
    return quantiles[np.argmin(np.abs(np.log(FACTORS) - np.log(factor)))]


def _missed_shares(quantiles: Floats, y: Floats) -> Floats:
    """Return, for each run, the share of the central intervals that miss it.

    A run's level lies between those of the quantiles below it and above it. On an atom these are
    far apart, and the run counts by the part of that range which is outside an interval.
    """
    low = _CELL_EDGES[np.sum(quantiles < y[:, None], axis=1), None]
    high = _CELL_EDGES[np.sum(quantiles <= y[:, None], axis=1) + 1, None]
    tails = special.ndtr(-_INTERVAL_SCORES)
    inside = np.maximum(np.minimum(high, 1 - tails) - np.maximum(low, tails), 0.0)
    return np.mean(1 - inside / (high - low), axis=1)


def cross_validated_factor(recipe: Recipe, task: FitTask) -> float | None:
    """Fit the recipe without each fold of the runs in turn, and return its error factor.

    If that cannot be done, warn and return None.
    """
    runs = task.runs
    if len(runs) < LEAST_RUNS:
        _warn_unchecked(runs, f"{len(runs)} runs are too few to hold any out.")
        return None
    folds = runs.folds(FOLDS)
    held_rows = []
    tables = []
    for fold in range(FOLDS):
        training = runs.take(folds != fold)
        try:
            with holding_warnings():  # The fit to all the runs has given them.
                fit = recipe.fit(FitTask(training, task.law, task.output))
        except ValueError as error:  # The user's basis may need more runs than a fold leaves.
            _warn_unchecked(runs, f"A fit to {len(training)} of its runs failed: {error}")
            return None
        rows = judged_rows_of(folds, fold)
        held_rows.append(rows)
        tables.append(held_out_quantiles(fit, training, runs.X[rows]))
        tick()
        if (fold + 1) * len(runs) / FOLDS >= ENOUGH_HELD_OUT:
            break
    return best_factor(np.concatenate(tables, axis=1), runs.take(np.concatenate(held_rows)))


def _warn_unchecked(runs: Runs, reason: str) -> None:
    name = runs.output_names[0]
    warn(
        f"The predictive law of {name} is unchecked, and may be too narrow. {reason}", SampleWarning
    )
