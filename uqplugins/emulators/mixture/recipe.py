"""The steps of a mixture's fit. See ``docs/methods/mixture.md``.

A *regime* is a continuous *expert*, or a point mass. The *root* is a robust fit of one location and
one scale to all the runs, whose residuals the first splits are made from.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.data.copies import with_copies_merged
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import BasisRequest, term_space
from uqplugins.emulators.core.bounds import bounds_of
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.held import held_if_astray
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.core.straying import Retreat, first_that_stays
from uqplugins.emulators.location_scale.rounding import LEAST_SCALE
from uqplugins.emulators.location_scale.search import fit_location_scale
from uqplugins.emulators.location_scale.state import LocationScaleFit, Spaces
from uqplugins.emulators.mixture.em import MixtureFit, iterated
from uqplugins.emulators.mixture.experts import expert_at
from uqplugins.emulators.mixture.model import Mixed
from uqplugins.emulators.mixture.observations import Observations, PointMass, observations_of
from uqplugins.emulators.mixture.regimes import Expert
from uqplugins.emulators.mixture.regressions import Surface
from uqplugins.emulators.mixture.selection.forms import Forms
from uqplugins.emulators.mixture.selection.search import MOST_EXPERTS, Search
from uqplugins.emulators.mixture.shape import NORMAL
from uqplugins.emulators.mixture.taming import tamed
from uqplugins.errors import ConvergenceWarning, warn
from uqplugins.grids import FewValues
from uqplugins.inputs.law import InputLaw
from uqplugins.supports.finding import within
from uqplugins.supports.record import Bounds, Support

_MOST_RUNS_SEARCHED = 4000  # The regimes and terms are chosen on so many, then fitted to all.
_MOST_FINAL_STEPS = 400
_MOST_VALUES_APART = 8  # A few-valued output may get a point mass for each, up to so many.
_MOST_VALUES_KEPT = 20
_LEAST_ON_BOUND = 5  # Runs, for a point mass to be tried there.


@dataclass(frozen=True)
class MixtureRecipe(Recipe):
    """The options of `Mixture`: a ``seed``, the number of ``experts`` or None, and ``bounds``."""

    seed: int
    experts: int | None
    bounds: tuple[Bounds, ...]

    def fit(self, task: FitTask) -> Conditional:
        """Fit the task's output; more simply, if the likeliest mixture's mean is absurd."""
        fit = partial(self._fit, task)
        retreats = [
            Retreat("has linear experts", partial(fit, BasisRequest(degree=1), may_warp=False)),
            Retreat("ignores the inputs", partial(fit, BasisRequest(degree=0), may_warp=False)),
        ]
        likeliest = fit(BasisRequest(), may_warp=True)
        sound = first_that_stays(task, likeliest, retreats, can_explode=_has_a_logarithm)
        if not sound.converged:
            warn("The mixture's likelihood did not reach its maximum.", ConvergenceWarning)
        return held_if_astray(task, sound)

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        """Return the keywords with which the emulator is built again from a model file."""
        return {"rng": self.seed, "experts": self.experts, "bounds": self.bounds}

    def _fit(self, task: FitTask, request: BasisRequest, *, may_warp: bool) -> Mixed:
        # Copies of a run, output included, would pass for proof that there is no noise.
        runs = with_copies_merged(task.runs)
        support = within(task.support, bounds_of(task, self.bounds))
        seen = _runs_to_search(runs)
        observations = observations_of(seen, support, seen.effective_weights())
        span = observations_of(runs, support, runs.weights).span  # Where a warp must be finite.
        space = term_space(request, seen, task.law, task.notes if request.free else [])

        root = fit_location_scale(
            Spaces(space, space),
            observations.y,
            observations.weights,
            all_outputs=span,
            may_warp=may_warp,
        )
        if (root.noiseless and not observations.on_inner_atom.any()) or np.ptp(observations.y) == 0:
            return _without_noise(root, support)

        rng = np.random.default_rng([self.seed, task.output])
        search = Search(observations, Forms(root.location.space, span, may_warp), rng)
        best = self._best(search, root, support)
        mixture = tamed(iterated(best, _MOST_FINAL_STEPS, grows=False), seen.X, support)
        if len(seen) == len(runs):
            return mixture
        return mixture.moved(mixture.as_fit(runs, runs.effective_weights(), rng=None))

    def _best(self, search: Search, root: LocationScaleFit, support: Support) -> MixtureFit:
        """Return the best mixture with experts; or without, if an output's few values prefer."""
        observations = search.observations
        rivals = []
        values = np.unique(observations.y)
        has_few_values = isinstance(support.grid, FewValues) and self.experts is None
        if observations.on_inner_atom.all() or (
            has_few_values and len(values) <= _MOST_VALUES_APART
        ):
            rivals.append(search.of_masses(tuple(map(PointMass, values.tolist()))))
            if observations.on_inner_atom.all() or len(values) == 2:
                return rivals[0]  # Two values say nothing of an expert's scale.
        log_scale = float(np.median(np.log(root.scales())))
        latent = observations.latent(root.warp)
        first = expert_at(search.forms.space, latent, root.warp, root.location, log_scale)
        counts = range(self.experts or 1, (self.experts or MOST_EXPERTS) + 1)
        rivals.append(search.best(first, _choices_of_masses(observations, support), counts))
        return max(rivals, key=lambda fit: fit.evidence)


def _runs_to_search(runs: Runs) -> Runs:
    """Return a subsample. Of an output with few values it has each, at its own total weight."""
    seen = runs.thinned(_MOST_RUNS_SEARCHED)
    if len(seen) == len(runs):
        return seen
    values, first_rows, value_of_run = np.unique(runs.y, return_index=True, return_inverse=True)
    if len(values) > _MOST_VALUES_KEPT:
        return seen
    kept_share = len(seen) / len(runs)
    is_lost = ~np.isin(values, seen.y)
    weights = kept_share * np.bincount(value_of_run, runs.weights)[is_lost]
    lost = replace(runs.take(first_rows[is_lost]), weights=np.asarray(weights, dtype=float))
    both = {name: np.r_[getattr(seen, name), getattr(lost, name)] for name in ("X", "Y", "weights")}
    return replace(seen, **both)


def _choices_of_masses(observations: Observations, support: Support) -> list[tuple[PointMass, ...]]:
    """Return the point masses that are needed; and those too, with one on each bound's atom.

    Such an atom may be the tail of an expert, cut off, or a regime of its own.
    """
    inner = tuple(map(PointMass, np.unique(observations.y[observations.on_inner_atom]).tolist()))
    on_bounds = [
        PointMass(b.position) for b in (support.low, support.high) if np.isfinite(b.position)
    ]
    if support.moving is not None:
        on_bounds.append(PointMass(0.0, moves=True))
    frequent = [mass for mass in on_bounds if observations.are_on(mass).sum() >= _LEAST_ON_BOUND]
    choices = [inner, *((*inner, mass) for mass in frequent)]
    return [*choices, (*inner, *frequent)] if len(frequent) > 1 else choices


def _without_noise(root: LocationScaleFit, support: Support) -> Mixed:
    """Return the one expert whose location explains the runs to rounding."""
    location = Surface(root.location.expansion(), root.location.log_variance)
    log_scale = float(np.log(LEAST_SCALE))
    anywhere = (-np.inf, np.inf)
    # The scale is clipped to one value, so that any expansion will do for it.
    expert = Expert(root.warp, location, location, 0.0, anywhere, (log_scale, log_scale), NORMAL)
    return Mixed((expert,), masses=(), gates=(), support=support, accounts=(), converged=True)


def _has_a_logarithm(fit: Mixed) -> bool:
    return any(expert.warp.bend != 0 for expert in fit.experts)
