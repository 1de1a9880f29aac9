"""Each candidate's quantiles at runs that it was not fitted to.

A *candidate* is a kind of emulator that `uq.fit` compares, known by its tag. The *fallback* is the
one that suits any runs, and is never left out.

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
from uqplugins.emulators.core.error_factor import (
    ENOUGH_HELD_OUT,
    FOLDS,
    JUDGED_SCORES,
    at_factor,
    best_factor,
    held_out_quantiles,
    judged_rows_of,
    on_support,
)
from uqplugins.emulators.core.held import Held
from uqplugins.emulators.core.recipe import FitTask
from uqplugins.emulators.core.registry import Candidacy
from uqplugins.emulators.core.straying import strays_among_runs
from uqplugins.emulators.location_scale.sharing import sharing_searches
from uqplugins.errors import holding_warnings
from uqplugins.laws.scoring_rules import quantile_crps

# Empirical: they trade the time of a comparison against the noise in it.
_LEAST_SITES_TO_HALVE = 400  # From here on two folds serve, each of which costs about half a fit.
_HALVES = 2
_FOLDS_IN_DOUBT = 4
_OUTCLASSED = 1.1  # Over the best CRPS on the first fold. Such a candidate would earn no weight,
_CLEAR = 3.0  # if that is so many standard errors too.


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Runs, and by each candidate's tag its predictive quantiles for them.

    ``by_factor`` holds these under each error factor, as (`FACTORS`, runs, `JUDGED_SCORES`).
    """

    runs: Runs
    by_factor: dict[str, Floats]
    held: frozenset[str] = frozenset()  # The candidates that blew up in an empty corner.
    gapped: frozenset[str] = frozenset()  # Those whose laws may have gaps between modes.
    always_gapped: frozenset[str] = frozenset()  # Those with gaps on each half, if halves served.
    outrun: frozenset[str] = frozenset()  # Those that the first fold sufficed to drop.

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
        return float(np.average(self.crps_by_run(quantiles), weights=self.runs.weights))

    def crps_by_run(self, quantiles: Floats) -> Floats:
        """Return each run's."""
        return quantile_crps(quantiles, JUDGED_SCORES, self.runs.y)

    def lag(self, tag: str, leader: str) -> float:
        """Return by how many standard errors one candidate's CRPS exceeds another's."""
        own, of_leader = (self.crps_by_run(self.quantiles[each]) for each in (tag, leader))
        by_site = np.bincount(self.runs.sites(), self.runs.weights * (own - of_leader))
        return float(by_site.mean() * np.sqrt(len(by_site)) / (by_site.std() or 1.0))


def cross_validate(task: FitTask, candidates: list[Candidate]) -> HeldOut:
    """Fit the candidates without each fold in turn, and predict that fold.

    To save time it may stop before the last fold, and returns only the runs that it predicted.
    A candidate that warns on a fold, or whose predictions are absurd or not finite, is missing from
    the result, unless it is the fallback. So is one that is outrun on the first fold of many runs.
    """
    if task.runs.sites().max() + 1 < _LEAST_SITES_TO_HALVE:
        return _on_folds(task, candidates, FOLDS)
    halves = _on_folds(task, candidates, _HALVES)
    if halves.gapped == halves.always_gapped:
        return halves
    # Half of the runs are too few to be sure of a regime, and so would wrong its candidate.
    return _on_folds(task, candidates, _FOLDS_IN_DOUBT)


def _on_folds(task: FitTask, candidates: list[Candidate], fold_count: int) -> HeldOut:
    runs = task.runs
    folds = runs.folds(fold_count)
    observed = task.support.cut_off(runs)
    held: set[str] = set()
    gaps: dict[str, list[bool]] = {candidate.tag: [] for candidate in candidates}
    outrun: set[str] = set()

    def predict(candidate: Candidate, training: Runs, rows: Ints) -> Floats | None:
        """Return the quantiles (factors, rows, scores), or None to leave the candidate out."""
        fold_task = replace(task, runs=training, notes=[])
        with holding_warnings() as warned:
            fit = candidate.fit(fold_task)
        is_unchecked = not candidate.candidacy.checks_itself
        if not candidate.candidacy.fallback and (
            warned or (is_unchecked and strays_among_runs(fold_task, fit))
        ):
            return None
        if isinstance(fit, Held):
            held.add(candidate.tag)
        gaps[candidate.tag].append(fit.may_have_gaps)
        return held_out_quantiles(fit, training, runs.X[rows])

    folds_for_enough_runs = math.ceil(fold_count * ENOUGH_HELD_OUT / len(runs))
    judged_rows: list[Ints] = []
    tables: dict[str, list[Floats]] = {candidate.tag: [] for candidate in candidates}
    for fold in range(min(fold_count, folds_for_enough_runs)):
        if fold == 1 and fold_count != FOLDS:
            first = {tag: parts[0] for tag, parts in tables.items()}
            first_fold = HeldOut(observed.take(judged_rows[0]), first, frozenset(held))
            # One that looks for regimes may yet find them in other runs.
            raced = [c for c in candidates if any(gaps[c.tag]) or not c.candidacy.for_other_shapes]
            outrun = _outrun(first_fold, raced)
            tables = {tag: parts for tag, parts in tables.items() if tag not in outrun}
        training = runs.take(folds != fold)
        rows = judged_rows_of(folds, fold)  # Those of the fold, thinned if they are very many.
        judged_rows.append(rows)
        with sharing_searches():
            predictions = [(c, predict(c, training, rows)) for c in candidates if c.tag in tables]
        for candidate, table in predictions:
            if table is not None and (candidate.candidacy.fallback or np.isfinite(table).all()):
                tables[candidate.tag].append(_as_it_will_be(task, runs.X[rows], table))
            else:
                del tables[candidate.tag]
    joined = {tag: np.concatenate(parts, axis=1) for tag, parts in tables.items()}
    judged = observed.take(np.concatenate(judged_rows))
    gapped = frozenset(tag for tag in joined if any(gaps[tag]))
    always_gapped = frozenset(tag for tag in joined if all(gaps[tag]) and fold_count == _HALVES)
    return HeldOut(judged, joined, frozenset(held), gapped, always_gapped, frozenset(outrun))


def _as_it_will_be(task: FitTask, X: Floats, quantiles: Floats) -> Floats:
    """Keep quantiles to the task's support, in the terms of its runs: less any moving bound."""
    return on_support(task.support, X, quantiles) - task.support.offsets(X)[:, None]


def _outrun(fold: HeldOut, candidates: list[Candidate]) -> set[str]:
    """Return the candidates that are far behind the best, or that must lead and do not."""
    means = {tag: fold.crps(table) for tag, table in fold.quantiles.items()}
    # Those that must still prove themselves push no other out.
    doubted = fold.held | {c.tag for c in candidates if c.candidacy.must_lead}
    leader = min(means, key=lambda tag: (tag in doubted, means[tag]))

    def is_outrun(tag: str, candidacy: Candidacy) -> bool:
        if candidacy.must_lead:
            return means[tag] > min(means.values())
        is_far_behind = means[tag] > _OUTCLASSED * means[leader] and fold.lag(tag, leader) > _CLEAR
        return is_far_behind and not candidacy.fallback

    return {c.tag for c in candidates if c.tag in means and is_outrun(c.tag, c.candidacy)}
