"""Choose among the registered families, or blend them.

Each family of emulators is a *candidate*, and once judged a *member* of the blend, which averages
quantile functions. The *fallback* is the candidate that suits any runs. A *site* is a distinct
input point.

A *recipe* is a way to fit a family, and a *task* holds the runs of one output, with any input law.
Candidates are judged by the continuous ranked probability score (CRPS) of their *predictive* laws,
which add a fit's own error to its noise. The *error factor* scales that error, so that central
intervals hold their share of held-out runs. Without an input law, a fit that blows up in an empty
corner of the runs' box is *held*: kept within an envelope of the outputs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import fixed_seed
from uqplugins.data.copies import output_has_atoms
from uqplugins.emulators.automatic.candidates import Candidate, registered_candidates
from uqplugins.emulators.automatic.cross_validation import cross_validate
from uqplugins.emulators.automatic.model import Blended, Member
from uqplugins.emulators.automatic.shapes import calls_for_other_shapes
from uqplugins.emulators.automatic.stacking import blend_weights
from uqplugins.emulators.core.bounds import bounds_of
from uqplugins.emulators.core.categories import with_scores
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.error_factor import LEAST_RUNS, at_factor, best_factor
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.core.registry import SharedOptions
from uqplugins.emulators.location_scale.first_evidence import first_evidence
from uqplugins.emulators.location_scale.sharing import sharing_searches
from uqplugins.errors import ConvergenceWarning, holding_warnings, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.marginal_ranks import has_atoms_only_at_ends
from uqplugins.laws.mixtures import average_quantiles


class Comparison(NamedTuple):
    """The candidates that were judged, and the cross-validated CRPS of their blend.

    No member has a fit yet. If the runs are too few to compare on,
    the CRPS is NaN and the error factor None.
    """

    members: list[Member]
    crps: float
    error_factor: float | None


@dataclass(frozen=True)
class BlendRecipe(Recipe):
    """Cross-validate the candidates that suit the runs, and fit those that earn a weight."""

    options: SharedOptions

    @sharing_searches()
    def fit(self, task: FitTask) -> Blended:
        bounds = bounds_of(task, self.options.bounds)
        candidates = [c.suited_to(task.runs) for c in registered_candidates(self.options)]
        if len(task.runs) < LEAST_RUNS:
            task.notes.append("The runs are too few to compare emulators on.")
            unchecked = Member(_fallback_tag(candidates), crps=np.nan, weight=1.0, fit=None)
            comparison = Comparison([unchecked], crps=np.nan, error_factor=None)
        else:
            comparison = _compare(task, candidates, self.options.seed)

        by_tag = {candidate.tag: candidate for candidate in candidates}
        members = [_with_fit(m, by_tag[m.family], task) for m in comparison.members]
        converged = all(member.fit.converged for member in members if member.fit is not None)
        if not converged:
            warn("A blended emulator's likelihood did not reach its maximum.", ConvergenceWarning)
        return Blended(tuple(members), comparison.crps, bounds, converged, comparison.error_factor)

    def evidence(self, task: FitTask) -> float | None:
        return first_evidence(with_scores(task))

    def reselect(self, fitted: Conditional, task: FitTask, rng: np.random.Generator) -> Blended:
        """Fit each member anew for the bootstrap. The weights stay, which spares a comparison."""
        assert isinstance(fitted, Blended)
        # A seed of its own, so that the luck of a member's training counts as an error too.
        # Spawning leaves the caller's stream as it was.
        (stream,) = rng.spawn(1)
        options = replace(self.options, seed=fixed_seed(stream))
        recipes = {c.tag: c.suited_to(task.runs).recipe for c in registered_candidates(options)}
        members = [
            member
            if member.fit is None
            else replace(member, fit=recipes[member.family].reselect(member.fit, task, rng))
            for member in fitted.members
        ]
        return replace(fitted, members=tuple(members))

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        """Return the keywords with which loading a model file builds the emulator again."""
        return {"rng": self.options.seed, "bounds": self.options.bounds}

    def with_encoding(self, encoded: Callable[[Recipe], Recipe]) -> Recipe:
        """Leave the categories to each candidate, which encodes them anew in each fold."""
        return self

    def title(self, emulator_name: str) -> str:
        return "Emulator"


def _compare(task: FitTask, candidates: list[Candidate], seed: int) -> Comparison:
    """Give each candidate that suits the runs a cross-validated CRPS and a weight.

    The weights minimise the blend's held-out CRPS, drawn towards equality and averaged over
    resamplings of the sites. One that ``must_lead`` counts only if it earns most of the weight in
    nearly all of them, and one that ``must_help`` if it earns some. A candidate that warns on a
    fold, or whose predictions there are absurd, is left out, unless it is the fallback.
    """
    site_count = task.runs.sites().max() + 1
    atoms = output_has_atoms(task.runs)
    suitable = [c for c in candidates if site_count >= c.candidacy.least_sites]
    has_other_shapes = any(c.candidacy.for_other_shapes for c in suitable)
    if has_other_shapes and not calls_for_other_shapes(with_scores(task)):
        suitable = [c for c in suitable if not c.candidacy.for_other_shapes]
    tried = [c for c in suitable if c.candidacy.follows_atoms or not atoms]

    held_out = cross_validate(task, tried)
    for candidate in suitable:
        if candidate.tag not in {*held_out.quantiles, *held_out.outrun}:
            task.notes.append(
                f"{candidate.name} is left out: it does not follow the law of "
                f"{task.runs.output_names[0]}."
            )

    # One that blows up in an empty corner must win clearly, unless all the others do too.
    must_lead = {c.tag for c in tried if c.candidacy.must_lead}
    if not must_lead | held_out.held >= set(held_out.quantiles):
        must_lead |= held_out.held
    # A local candidate learns nothing of the inputs' tails from the runs elsewhere, and with an
    # input law, studies will integrate over those tails.
    must_help = {c.tag for c in tried if c.candidacy.local and task.law is not None}
    weights = blend_weights(held_out, must_lead, must_help, seed)
    if atoms and not has_atoms_only_at_ends(task.runs.y):  # An average would smear them.
        weights = _all_to_one(weights)
    members = [
        Member(tag, held_out.crps(quantiles), weights[tag], fit=None)
        for tag, quantiles in held_out.quantiles.items()
    ]
    members += [Member(c.tag, np.nan, 0.0, fit=None) for c in tried if c.tag in held_out.outrun]
    blended = [tag for tag, weight in weights.items() if weight > 0]
    # The blend's held-out quantiles under each error factor that is tried, to choose its own.
    by_factor = average_quantiles(
        [weights[tag] for tag in blended], [held_out.by_factor[tag] for tag in blended]
    )
    factor = best_factor(by_factor, held_out.runs)
    return Comparison(members, held_out.crps(at_factor(by_factor, factor)), factor)


def _fallback_tag(candidates: list[Candidate]) -> str:
    return next(candidate.tag for candidate in candidates if candidate.candidacy.fallback)


def _all_to_one(weights: dict[str, float]) -> dict[str, float]:
    """Give the whole weight to the heaviest candidate."""
    winner = max(weights, key=weights.__getitem__)
    return {tag: float(tag == winner) for tag in weights}


def _with_fit(member: Member, candidate: Candidate, task: FitTask) -> Member:
    """Return the member with a fit to all the runs, if it has a weight."""
    if not member.weight:
        return member
    with holding_warnings():  # The comparison has judged its form, and the blend tells the rest.
        return replace(member, fit=candidate.fit(task))
