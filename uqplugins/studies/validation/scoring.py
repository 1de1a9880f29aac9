"""Compare each held-out run with the law that was predicted for it.

A *fold* is a group of runs, with the conditional law that was fitted without them. A *site* is an
input point, and its *replications* are the runs made there.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chunking import chunks
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.support import Supported
from uqplugins.laws.scoring_rules import crps, pinball, wasserstein_error
from uqplugins.studies.validation.held_out import HeldOutRuns

PINBALL_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_ROWS_AT_ONCE = 2048
_LEAST_REPLICATIONS = 10  # Of a site, for its runs to stand for its law.
_ROUNDED_SHARE = 0.8  # Outputs count as rounded if under this share of them are distinct.
# A law's computed atom may miss the runs' value by these shares of their range and of their size.
_RANGE_TOLERANCE = 1e-7
_SIZE_TOLERANCE = 1e-9
_CONSTANT_TOLERANCE = 1e-8  # For a constant output, which has no range and may have no size.


class RunScores(NamedTuple):
    """The measures of n runs. The last two are losses, in the output's units."""

    pit: Floats  # (n,): each run's level under its predicted law.
    crps: Floats  # (n,): the continuous ranked probability score.
    pinball: Floats  # (levels, n): the loss of the quantile at each of `PINBALL_LEVELS`.


def score_runs(held_out: HeldOutRuns, rng: np.random.Generator) -> RunScores:
    """Return each run's PIT and losses, under the law of its fold.

    An output y stands for the interval y ± h that rounds to it. Its PIT is drawn uniformly between
    F(y - h) and F(y + h), and so is uniform under a right law even if that has atoms.
    """
    runs = held_out.runs
    half_step = _half_step(runs.y)
    uniforms = rng.random(len(runs))
    levels = np.array(PINBALL_LEVELS)[:, None]
    scores = RunScores(
        pit=np.empty(len(runs)),
        crps=np.empty(len(runs)),
        pinball=np.empty((len(levels), len(runs))),
    )
    for fold in held_out.folds:
        for part in chunks(len(fold.rows), _ROWS_AT_ONCE):
            rows = fold.rows[part]
            laws = fold.conditional.law(runs.X[rows])
            y = _onto_any_moving_atom(fold.conditional, runs.take(rows))
            below = laws.cdf(y - half_step)
            above = laws.cdf(y + half_step)
            scores.pit[rows] = below + uniforms[rows] * (above - below)
            scores.crps[rows] = crps(laws, y)
            scores.pinball[:, rows] = pinball(y - laws.ppf(levels), levels)
    return scores


def _onto_any_moving_atom(conditional: Conditional, runs: Runs) -> Floats:
    """Return the outputs, with those that lie on a moving bound exactly where the fit has it."""
    if not isinstance(conditional, Supported):
        return runs.y
    return conditional.support.shifted(runs).y + conditional.support.offsets(runs.X)


def _half_step(y: Floats) -> float:
    """Return h: half the outputs' least gap if they look rounded, else a numerical tolerance."""
    values = np.unique(y)
    tolerance = _RANGE_TOLERANCE * np.ptp(values) + _SIZE_TOLERANCE * np.abs(values).max()
    if len(values) == 1:
        return max(tolerance, _CONSTANT_TOLERANCE)
    if len(values) < _ROUNDED_SHARE * len(y):
        return max(tolerance, np.diff(values).min() / 2)
    return tolerance


def mean_wasserstein_error(held_out: HeldOutRuns) -> float:
    """Return the mean, over well replicated sites, of the law's distance to the site's runs.

    For m sorted runs y_k, and predicted quantiles q_k at the levels (k - 1/2) / m, that distance is
    ``sqrt(mean of (q_k - y_k)²) / deviation of the y_k``. A site whose runs are all equal is left
    out. With no site left, the result is NaN.
    """
    runs = held_out.runs
    sites = runs.sites()
    is_replicated = np.bincount(sites)[sites] >= _LEAST_REPLICATIONS
    errors = []
    for fold in held_out.folds:
        for rows in _by_site(fold.rows[is_replicated[fold.rows]], sites):
            count = len(rows)
            if count < 2 or np.ptp(runs.y[rows]) == 0:  # There is no deviation to divide by.
                continue
            levels = (np.arange(count) + 0.5) / count
            predicted = fold.conditional.quantile(runs.X[rows[:1]], levels)
            observed = np.sort(runs.y[rows])[None]
            errors.append(wasserstein_error(predicted, observed, np.full(count, 1 / count)))
    return float(np.mean(errors)) if errors else np.nan


def _by_site(rows: Ints, sites: Ints) -> list[Ints]:
    """Split ``rows`` into one group for each site; ``sites`` numbers the site of every run."""
    ordered = rows[np.argsort(sites[rows], kind="stable")]
    starts = np.flatnonzero(np.diff(sites[ordered])) + 1
    return np.split(ordered, starts)
