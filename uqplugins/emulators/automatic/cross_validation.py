"""Each candidate's quantiles at runs that it was not fitted to.

A *candidate* is a kind of emulator that `uq.fit` compares, known by its tag. The *fallback* is the
one that suits any runs, and is never left out. A *self-validated* fit held out folds of its own
runs while it was trained, and so is not fitted again.

The quantiles are *predictive*: a fit's *plain* ones, widened by its own estimated error times an
*error factor*. They are tabulated for each of the `FACTORS`, at the normal scores `JUDGED_SCORES`.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.data.runs import Runs
from uqplugins.emulators.automatic.candidates import Candidate
from uqplugins.emulators.core.conditional import SelfValidating
from uqplugins.emulators.core.error_factor import (
    ENOUGH_HELD_OUT,
    FOLDS,
    JUDGED_SCORES,
    at_factor,
    best_factor,
    held_out_quantiles,
    judged_rows_of,
    on_support,
    widened_by_factor,
)
from uqplugins.emulators.core.held import Held, held_if_astray
from uqplugins.emulators.core.recipe import FitTask
from uqplugins.emulators.core.straying import strays_among_runs
from uqplugins.errors import holding_warnings
from uqplugins.laws.scoring_rules import quantile_crps

# Empirical: they trade the time of a comparison against the noise in it.
_MOST_FOLDS_FITTED = 4  # Each costs a fit of every candidate.
_OUTCLASSED = 0.8  # A ratio of two CRPS at which one fold settles the comparison.


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Runs, and by each candidate's tag its predictive quantiles for them.

    ``by_factor`` holds these under each error factor, as (`FACTORS`, runs, `JUDGED_SCORES`).
    """

    runs: Runs
    by_factor: dict[str, Floats]
    held: frozenset[str] = frozenset()  # The candidates that blew up in an empty corner.
    gapped: frozenset[str] = frozenset()  # Those whose laws may have gaps between modes.

    @cached_property
    def quantiles(self) -> dict[str, Floats]:
        """Each candidate's quantiles (runs, scores), under the error factor that suits it.

        That factor brings the central intervals' coverage of these runs near its nominal value, as
        far as a prior on the factor allows.
        """
        return {
            tag: at_factor(tables, best_factor(tables, self.runs))
            for tag, tables in self.by_factor.items()
        }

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
    candidates then use the same folds. A candidate that warns on a fold, or whose predictions are
    absurd or not finite, is missing from the result, unless it is the fallback.
    """
    runs = task.runs
    fold_count = next((fit.fold_count for fit in self_validated.values()), FOLDS)
    folds = runs.folds(fold_count)
    observed = task.support.cut_off(runs)
    own_quantiles = {tag: fit.held_out(runs, JUDGED_SCORES) for tag, fit in self_validated.items()}

    held: set[str] = set()
    gapped: set[str] = set()

    def predict(candidate: Candidate, training: Runs, rows: Ints) -> Floats | None:
        """Return the quantiles (factors, rows, scores), or None to leave the candidate out."""
        if candidate.tag in own_quantiles:
            plain = own_quantiles[candidate.tag][rows]
            return widened_by_factor(self_validated[candidate.tag], runs, runs.X[rows], plain)
        fold_task = replace(task, runs=training, notes=[])
        with holding_warnings() as warned:
            # A fit that blows up in an empty corner comes back `Held`: clipped to wide limits.
            fit = held_if_astray(fold_task, candidate.recipe.fit(fold_task))
        if not candidate.candidacy.fallback and (warned or strays_among_runs(fold_task, fit)):
            return None
        if isinstance(fit, Held):
            held.add(candidate.tag)
        if fit.may_have_gaps:
            gapped.add(candidate.tag)
        return held_out_quantiles(fit, training, runs.X[rows])

    folds_for_enough_runs = math.ceil(fold_count * ENOUGH_HELD_OUT / len(runs))
    judged_rows = []
    tables: dict[str, list[Floats]] = {candidate.tag: [] for candidate in candidates}
    for fold in range(min(fold_count, folds_for_enough_runs, _MOST_FOLDS_FITTED)):
        training = runs.take(folds != fold)
        rows = judged_rows_of(folds, fold)  # Those of the fold, thinned if they are very many.
        judged_rows.append(rows)
        for candidate in [c for c in candidates if c.tag in tables]:
            table = predict(candidate, training, rows)
            if table is not None and (candidate.candidacy.fallback or np.isfinite(table).all()):
                tables[candidate.tag].append(_as_it_will_be(task, runs.X[rows], table))
            else:
                del tables[candidate.tag]
        this_fold = HeldOut(observed.take(rows), {tag: parts[-1] for tag, parts in tables.items()})
        if _is_lopsided(this_fold, set(self_validated) & set(tables)):
            break
    joined = {tag: np.concatenate(parts, axis=1) for tag, parts in tables.items()}
    return HeldOut(
        observed.take(np.concatenate(judged_rows)), joined, frozenset(held), frozenset(gapped)
    )


def _as_it_will_be(task: FitTask, X: Floats, quantiles: Floats) -> Floats:
    """Keep quantiles to the task's support, in the terms of its runs: less any moving bound."""
    return on_support(task.support, X, quantiles) - task.support.offsets(X)[:, None]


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
