"""The default QRGMM: a location and a scale, then a quantile process of what they leave.

What is fitted is the output itself, or the normal score of its rank among the runs. The scores
keep atoms exact, and modes that stay put as the inputs change.

The *first stage* fits the location and the scale to a *latent* variable: those values,
standardised or under a logarithm (the *warp*). Quantile regressions on a few *features* of the
inputs then give the *shape*, the law of the standardised residuals.

The first stage maximises a Student likelihood, under normal priors on the coefficients of
polynomial terms. It is *noiseless* if its residuals are only rounding. Where the runs leave the
location or the scale too uncertain, it is *damped*: it fades into its terms of low degree.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.copies import output_has_atoms, with_copies_merged
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import BasisRequest, term_space
from uqplugins.emulators.core.bounds import bounds_of
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.held import held_if_astray
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.core.straying import Retreat, first_that_stays
from uqplugins.emulators.location_scale.damping import can_explode, damped_functions
from uqplugins.emulators.location_scale.first_evidence import first_evidence
from uqplugins.emulators.location_scale.refit import scoring_of
from uqplugins.emulators.location_scale.search import MOST_SELECTED, fit_location_scale
from uqplugins.emulators.location_scale.state import LocationScaleFit, Spaces
from uqplugins.emulators.qrgmm.rank_scores import fit_normal_scores
from uqplugins.emulators.qrgmm.standardised import StandardisedQuantiles
from uqplugins.emulators.standardised.imputation import latent_outputs
from uqplugins.emulators.standardised.model import FirstStage, fit_shape, plain_first_stage
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.marginal_ranks import CLOSED, OpenEnds, RankWarp, rank_warp
from uqplugins.laws.scoring_rules import crps
from uqplugins.laws.smoothing import smooth_quantiles
from uqplugins.supports.record import Bounds

# To compare a fit of the scores with one of the outputs costs two fits a fold. These empirical
# limits keep that rare and short.
_LEAST_NOISE_SHARE = 0.1  # The median scale, in latent units: a share of the output's spread.
_RUNS_FOR_NOISE_SHARE = 1000
_LEAST_COMPARED = 100  # Runs.
_MOST_COMPARED = 4000
_FOLDS = 3


class _Design(NamedTuple):
    """The runs to fit, and those on which the terms are chosen."""

    runs: Runs
    seen: Runs  # A subsample of at most about MOST_SELECTED runs.
    space: TermSpace  # The possible terms, at ``seen``.
    open_ends: OpenEnds = CLOSED  # The sides on which a count may pass the runs.


@dataclass(frozen=True)
class DefaultRecipe(Recipe):
    """The options of a default `QRGMM`.

    Attributes
    ----------
    request : BasisRequest
        The user's degree or basis for the location and the scale; ``free`` if neither was given.
    bounds : tuple of (low, high)
        One pair for all the outputs, or one for each.
    workers : int or None
        The most threads for the quantile regressions.
    """

    request: BasisRequest
    bounds: tuple[Bounds, ...]
    workers: int | None

    def fit(self, task: FitTask) -> Conditional:
        """Fit the task's output; if the terms are free and the means absurd, fit more simply.

        The *retreats* are tried in turn, until one converges and is not absurd at trial points.
        With no input law, a fit that still blows up somewhere in the box of the runs is *held*:
        its quantiles are clipped, several ranges of the outputs away from their median.
        """
        # Copies of a run, output included, would pass for proof that there is no noise.
        runs = with_copies_merged(task.runs) if self.request.free else task.runs
        bounds = bounds_of(task, self.bounds)
        seen = runs.thinned(MOST_SELECTED)
        space = term_space(self.request, seen, task.law, task.notes)
        design = _Design(runs, seen, space, task.support.open_ends(runs))
        likeliest = self._fit_outputs_or_ranks(design, bounds)
        if not self.request.free:  # The user's terms are the user's choice.
            return likeliest

        def by_ranks(request: BasisRequest) -> StandardisedQuantiles:
            terms = term_space(request, seen, task.law, notes=[])
            return self._fit(design._replace(space=terms), bounds, by_ranks=True)

        # The map from ranks to outputs grows no faster than the outputs' own tails do.
        retreats = [
            Retreat("is of the outputs' ranks", partial(by_ranks, self.request)),
            Retreat("is linear, in the outputs' ranks", partial(by_ranks, BasisRequest(degree=1))),
            Retreat("ignores the inputs", partial(by_ranks, BasisRequest(degree=0))),
        ]
        return held_if_astray(task, first_that_stays(task, likeliest, retreats, can_explode))

    def _fit_outputs_or_ranks(self, design: _Design, bounds: Bounds) -> StandardisedQuantiles:
        """Fit the scores of the ranks if the output has atoms or gains by it, else the output."""
        runs = design.runs
        if np.ptp(runs.y) > 0 and output_has_atoms(runs):
            return self._fit(design, bounds, by_ranks=True)
        plain = self._fit(design, bounds, by_ranks=False)
        if _may_share_modes(plain, runs) and self._ranks_predict_better(design, bounds):
            return self._fit(design, bounds, by_ranks=True)
        return plain

    def evidence(self, task: FitTask) -> float | None:
        return first_evidence(task) if self.request.free else None

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        """Return the keywords with which loading a model file builds the emulator again."""
        return {"recipe": "default", "bounds": self.bounds, **self.request.stored_options(law, X)}

    def _ranks_predict_better(self, design: _Design, bounds: Bounds) -> bool:
        """Tell whether a fit of the scores has a lower held-out CRPS than one of the outputs."""
        runs = design.runs.thinned(_MOST_COMPARED)
        # The sequence fills (0, 1) evenly, and so deals the folds without a seed.
        folds = (golden_sequence(len(runs)) * _FOLDS).astype(int)
        gains = np.empty(len(runs))
        for fold in range(_FOLDS):
            is_held = folds == fold
            held = runs.take(is_held)
            rest = runs.take(~is_held)
            terms = TermSpace(design.space.basis, rest.X, design.space.growing)
            training = design._replace(runs=rest, seen=rest, space=terms)
            plain = self._fit(training, bounds, by_ranks=False)
            ranked = self._fit(training, bounds, by_ranks=True)
            gains[is_held] = crps(plain.law(held.X), held.y) - crps(ranked.law(held.X), held.y)
        return bool(gains @ runs.weights > 0)

    def _fit(self, design: _Design, bounds: Bounds, *, by_ranks: bool) -> StandardisedQuantiles:
        """Fit the outputs or the normal scores of their ranks."""
        runs = design.runs
        weights = runs.effective_weights()

        # 1. The form of the location and the scale, on a subsample if the runs are many.
        first_stage, ranks = _fit_first_stage(design, by_ranks=by_ranks)
        warp = first_stage.warp
        scoring = scoring_of(first_stage)  # Its Student law and priors, for Fisher scoring.

        # 2. Their coefficients, and the standardised residuals, on all the runs.
        fitted = damped_functions(first_stage, design.seen.X)
        if len(design.seen) == len(runs):  # Studentised: residual / (scale sqrt(1 - leverage)).
            at_runs = FirstStage(fitted, first_stage.studentised(), fitted.location(runs.X))
        else:  # One step of Fisher scoring brings in the unseen runs.
            # A run at an atom has a whole interval of scores, in which one is imputed.
            latent = latent_outputs(runs, warp, ranks, fitted)
            fitted = scoring.step(fitted, runs.X, latent, weights)
            at_runs = plain_first_stage(fitted, runs.X, latent)

        # 3. The law of these residuals, and how it changes with the inputs.
        if first_stage.noiseless:
            at_runs = at_runs._replace(errors=np.zeros(len(runs)))
        shape = fit_shape(at_runs, runs, first_stage.location.space, warp, self.workers)
        return StandardisedQuantiles(
            warp=warp,
            ranks=ranks,
            location=fitted.location,
            scale=fitted.scale,
            shape_basis=shape.basis,
            process=shape.process,
            bounds=bounds,
            scoring=scoring,
        )


class _Search(NamedTuple):
    fit: LocationScaleFit
    ranks: RankWarp | None  # The map from scores to outputs, if the fit is of the scores.


def _fit_first_stage(design: _Design, *, by_ranks: bool) -> _Search:
    """Fit a location and a scale to the runs ``design.seen``, or to their normal scores.

    The outputs themselves are fitted in either case: if that fit is exact, ranks would spoil it.
    """
    runs, seen, space, open_ends = design
    of_outputs = fit_location_scale(
        Spaces(space, space),
        seen.y,
        seen.effective_weights(),
        all_outputs=runs.y,  # The warp must be finite at the unseen runs too.
        may_warp=not by_ranks,
    )
    if not by_ranks or of_outputs.noiseless:
        return _Search(of_outputs, ranks=None)
    ranks = rank_warp(runs.y, runs.effective_weights(), open_ends)
    return _Search(fit_normal_scores(space, ranks, seen), ranks)


def _may_share_modes(plain: StandardisedQuantiles, runs: Runs) -> bool:
    """Tell whether the outputs, pooled, have modes or gaps that the law at each input may share.

    With little noise, such modes belong to the location, and not to the conditional laws.
    """
    noise_share = np.median(plain.scale(runs.thinned(_RUNS_FOR_NOISE_SHARE).X))
    if not (noise_share > _LEAST_NOISE_SHARE and len(runs) >= _LEAST_COMPARED):
        return False
    compared = runs.thinned(_MOST_COMPARED)
    # A sample is ``rough`` if it shows several modes, holes or atoms.
    return smooth_quantiles(compared.y, compared.effective_weights()).rough
