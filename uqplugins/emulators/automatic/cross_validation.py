"""Each candidate's quantiles at runs that it was not fitted to.

A *candidate* is a kind of emulator that `uq.fit` compares, known by its tag. The *fallback* is the
one that suits any runs, and is never left out.
"""

import math
from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.data.runs import Runs
from uqplugins.emulators.automatic.candidates import Candidate
from uqplugins.emulators.core.conditional import Conditional, SelfValidating
from uqplugins.emulators.core.recipe import FitTask
from uqplugins.errors import holding_warnings
from uqplugins.laws.scoring_rules import quantile_crps

JUDGED_SCORES = np.linspace(-2.5, 2.5, 21)  # The normal scores of the quantiles that are judged.

# Empirical: they trade the time of a comparison against the noise in it.
_FOLDS = 3
_MOST_FOLDS_FITTED = 4  # Each costs a fit of every candidate.
_ENOUGH_HELD_OUT = 6000  # Runs, past which no further fold is fitted.
_OUTCLASSED = 0.8  # A ratio of two CRPS at which one fold settles the comparison.
_ROWS_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Runs, and by each candidate's tag its ``quantiles`` (runs, `JUDGED_SCORES`) for them."""

    runs: Runs
    quantiles: dict[str, Floats]

    def take(self, rows: Bools) -> "HeldOut":
        """Return some of the runs, with their quantiles."""
        tables = {tag: table[rows] for tag, table in self.quantiles.items()}
        return HeldOut(self.runs.take(rows), tables)

    def crps(self, quantiles: Floats) -> float:
        """Return the mean CRPS of a table of quantiles: a candidate's, or an average of them."""
        by_run = quantile_crps(quantiles, JUDGED_SCORES, self.runs.y)
        return float(np.average(by_run, weights=self.runs.weights))


def cross_validate(
    task: FitTask, candidates: list[Candidate], self_validated: dict[str, SelfValidating]
) -> HeldOut:
    """Fit the candidates without each fold in turn, and predict that fold.

    To save time it may stop before the last fold, and returns only the runs that it predicted.

    ``self_validated`` holds the fits, by tag, that have held out folds already; the other
    candidates then use the same folds. A candidate that warns on a fold, or whose quantiles are
    not finite, is missing from the result, unless it is the fallback.
    """
    runs = task.runs
    fold_count = next((fit.fold_count for fit in self_validated.values()), _FOLDS)
    folds = runs.folds(fold_count)
    tables = {c.tag: np.empty((len(runs), len(JUDGED_SCORES))) for c in candidates}
    tables |= {tag: fit.held_out(runs, JUDGED_SCORES) for tag, fit in self_validated.items()}
    fallback = {candidate.tag for candidate in candidates if candidate.candidacy.fallback}

    folds_for_enough_runs = math.ceil(fold_count * _ENOUGH_HELD_OUT / len(runs))
    judged = np.zeros(len(runs), dtype=bool)
    for fold in range(min(fold_count, folds_for_enough_runs, _MOST_FOLDS_FITTED)):
        held = folds == fold
        to_fit = [c for c in candidates if c.tag in tables and c.tag not in self_validated]
        for candidate in to_fit:
            with holding_warnings() as warned:
                fit = candidate.recipe.fit(FitTask(runs.take(~held), task.law, task.output))
            if warned and not candidate.candidacy.fallback:
                del tables[candidate.tag]
            else:
                tables[candidate.tag][held] = _judged_quantiles(fit, runs.X[held])
        tables = {
            tag: table
            for tag, table in tables.items()
            if tag in fallback or np.isfinite(table[held]).all()
        }
        judged |= held
        if _is_lopsided(HeldOut(runs, tables).take(held), set(self_validated) & set(tables)):
            break
    return HeldOut(runs, tables).take(judged)


def _judged_quantiles(fit: Conditional, X: Floats) -> Floats:
    """Return the quantiles at `JUDGED_SCORES`, of shape (rows, scores)."""
    tables = []
    for rows in np.array_split(X, len(X) // _ROWS_AT_ONCE + 1):
        scores = np.repeat(JUDGED_SCORES[:, None], len(rows), axis=1)
        tables.append(fit.from_score(rows, scores).T)
    return np.concatenate(tables)


def _is_lopsided(fold: HeldOut, self_validated: set[str]) -> bool:
    """Tell whether the best self-validated candidate is far ahead of the rest, or far behind.

    Further folds would then hardly change the choice.
    """
    if not self_validated:
        return False
    crps = {tag: fold.crps(table) for tag, table in fold.quantiles.items()}
    best_self_validated = min(crps[tag] for tag in self_validated)
    best_other = min(crps[tag] for tag in crps if tag not in self_validated)
    return not _OUTCLASSED * best_other <= best_self_validated <= best_other / _OUTCLASSED
