"""The active estimator: a wide first design, then rounds of runs near the quantiles' contours.

Each round fits a Gaussian process to all the runs, and chooses the batch that most reduces the
posterior error of the quantiles. See "The active estimator" in ``docs/methods/quantiles.md``.

A *contour* is where the function equals a quantile. Points are chosen as normal scores, which the
study's ``space`` maps to inputs. The estimator is a generator: ``yield X`` asks for runs at the
points X, which then join the study's ``X`` and ``y``, and come off the budget that it has ``left``.

The estimates are the quantiles of the last process's mean, under the input law. Their intervals
count the process's error along the contour, and the error of the integration.
"""

import math

from uqplugins.inputs.scores import normal_points
from uqplugins.quantiles.estimators.active.acquisition import next_scores
from uqplugins.quantiles.estimators.active.interval import quantiles_with_intervals
from uqplugins.quantiles.estimators.active.posterior import Posterior, design_width
from uqplugins.quantiles.estimators.kriging import MOST_CONDITIONED, fit_kriging
from uqplugins.quantiles.estimators.study import Finding, Steps, Study

_SPARE_RUNS = 3  # The first fit needs so many more runs than there are inputs.
_DESIGN_DIVISOR = 3  # The first design takes a third of the runs.
# These are empirical: more rounds and more searches adapt better, and take longer.
_ROUNDS = 14
# A search chooses the output's transform and the kernel anew: when the runs grow so much, and last.
_SEARCH_GROWTH = 1.45
_WORKERS = 8  # A default batch of more than half as many is a multiple of this.


def check_active_budget(study: Study) -> None:
    """Refuse a study that has too few runs for a first fit."""
    dimension = study.space.dimension
    least = dimension + _SPARE_RUNS
    if _total_runs(study) < least:
        raise ValueError(f"Too few runs: {dimension} inputs need a budget of at least {least}.")


def estimate_actively(study: Study, batch: int | None) -> Steps[Finding]:
    """Estimate the quantiles, with ``batch`` runs a round. Runs that the study has count too."""
    dimension = study.space.dimension
    total = _total_runs(study)
    design_size = max(total // _DESIGN_DIVISOR, dimension + _SPARE_RUNS)
    if batch is None:
        batch = _default_batch(total - design_size)
    design_size += (total - design_size) % batch  # So that whole batches are left.
    missing = min(design_size, total) - len(study.y)
    if missing > 0:
        width = design_width(study.levels, dimension)  # Enough to reach the rarest level.
        yield study.space.inputs(normal_points(missing, dimension, study.rng) * width)

    kriging = None
    runs_at_search = 0
    for _ in range(total):  # Each round but the last adds a run.
        runs = len(study.y)
        search = runs >= min(_SEARCH_GROWTH * runs_at_search, total)
        if search:
            runs_at_search = runs
        kriging = fit_kriging(study.space.of_inputs(study.X), study.y, kriging, search)
        posterior = Posterior(kriging, study)
        if runs >= total:
            break
        yield study.space.inputs(next_scores(posterior, study, min(batch, total - runs)))
    return quantiles_with_intervals(posterior, study)


def _total_runs(study: Study) -> int:
    """Return the runs to end with: all that the budget allows, up to what the process can use."""
    # A fit costs the cube of its runs, and so takes at most `MOST_CONDITIONED`.
    made = len(study.y)
    return min(made + study.left, max(MOST_CONDITIONED, made))


def _default_batch(runs: int) -> int:
    """Return a size that spends ``runs`` in few rounds, and that workers share evenly."""
    size = max(math.ceil(runs / _ROUNDS), 1)
    if size <= _WORKERS // 2:
        return size
    return _WORKERS * round(size / _WORKERS)
