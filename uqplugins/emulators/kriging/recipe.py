"""The steps of a stochastic kriging's fit.

What is fitted is the output itself, perhaps under a logarithm, or the normal score of its rank
among the runs. The scores keep *atoms* exact: outputs that many runs share, such as a loss of zero.
An increasing *warp* maps a *latent* variable to what is fitted, and

    latent = location(x) + scale(x) * residual.

The location and the log scale are Gaussian processes, whose covariances are learnt by the marginal
likelihood. They make the first *stage*; the residual's law, or *shape*, is fitted after them.

The processes take *coordinates*: the linear terms of a *space* of polynomials in the inputs. With
the constant these make the *plane*, and with the warp the *form*. A posterior mean is a plane plus
Matérn terms, each about a point, its *centre*. The runs at a *site*, a distinct input point, are
pooled into one observation. A run's *trust* divides its noise variance, and is one except for
an outlier, where it is less.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import KernelBasis
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.copies import output_has_atoms
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import BasisRequest, term_space
from uqplugins.emulators.core.bounds import bounds_of
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.held import held_if_astray
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.core.straying import Retreat, first_that_stays
from uqplugins.emulators.kriging.form import Form, choose_form, plane_of
from uqplugins.emulators.kriging.learning import Learnt, learn, runs_to_learn_from
from uqplugins.emulators.kriging.model import KrigedQuantiles
from uqplugins.emulators.kriging.resolution import warn_if_drowned
from uqplugins.emulators.kriging.sited import sited, trust_in
from uqplugins.emulators.kriging.updating import (
    kernel_basis,
    log_scale_observations,
    posterior_mean,
)
from uqplugins.emulators.location_scale.refit import LocationAndScale
from uqplugins.emulators.location_scale.rounding import LEAST_SCALE, is_rounding
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.emulators.location_scale.search import MOST_SELECTED
from uqplugins.emulators.standardised.imputation import first_scores, latent_outputs
from uqplugins.emulators.standardised.model import FirstStage, fit_shape
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.marginal_ranks import RankWarp, rank_warp
from uqplugins.laws.warps import standardising
from uqplugins.progress import tick
from uqplugins.solvers.kriging.covariance import Covariance
from uqplugins.solvers.kriging.posterior import choose_centres, condition
from uqplugins.supports.record import Bounds


@dataclass(frozen=True)
class KrigingRecipe(Recipe):
    """The options of `StochasticKriging`: one pair of ``bounds`` for all outputs, or one each."""

    bounds: tuple[Bounds, ...]

    def fit(self, task: FitTask) -> Conditional:
        """Fit the task's one output: by ranks if it has atoms, or if a direct fit strays.

        A fit *strays* if its mean or its spread is absurd at the runs or between them. Without an
        input law, one that blows up elsewhere in their box is *held*: clipped to wide limits.
        """
        runs = task.runs
        bounds = bounds_of(task, self.bounds)
        space = term_space(BasisRequest(), runs.thinned(MOST_SELECTED), task.law, task.notes)
        exact = _exact_plane(space, runs, bounds)
        if exact is not None:
            return exact

        fit = partial(_fit, space, task, bounds)
        if output_has_atoms(runs):
            return held_if_astray(task, fit(by_ranks=True))
        # The map from ranks to outputs grows no faster than the outputs' own tails do.
        retreats = [Retreat("is of the outputs' ranks", partial(fit, by_ranks=True))]
        sound = first_that_stays(task, fit(by_ranks=False), retreats, can_explode=lambda _: False)
        warn_if_drowned(sound, task)
        return held_if_astray(task, sound)

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        """Return the keywords with which the emulator is built again from a model file."""
        return {"bounds": self.bounds}


class _Conditioned(NamedTuple):
    stage: FirstStage  # Its errors are leave-one-out residuals, over their deviations.
    noise_shares: Floats  # The noise's part of each such residual's variance.


def _fit(space: TermSpace, task: FitTask, bounds: Bounds, *, by_ranks: bool) -> KrigedQuantiles:
    """Fit the outputs, or the normal scores of their ranks."""
    runs = task.runs
    ranks = None
    if by_ranks:
        ranks = rank_warp(runs.y, runs.effective_weights(), task.support.open_ends(runs))
    targets = runs if ranks is None else replace(runs, Y=first_scores(ranks, runs.y)[:, None])

    # 1. The coordinates and the warp, then the covariances, on a subsample if the sites are many.
    form = choose_form(space, targets, may_warp=not by_ranks)
    seen = runs_to_learn_from(runs)
    learnt = learn(form, seen, ranks)

    # 2. The location, the scale and the standardised residuals, on all the runs.
    stage = _condition(form, learnt, seen).stage
    if len(seen) < len(runs):
        stage = _with_all_runs(form, learnt, stage.functions, runs, ranks)

    # 3. The law of these residuals, and how it changes with the inputs.
    location, scale = stage.functions
    shape = fit_shape(stage, runs, form.space, form.warp, workers=None)
    return KrigedQuantiles(
        warp=form.warp,
        ranks=ranks,
        location=location,
        scale=scale,
        shape_basis=shape.basis,
        process=shape.process,
        bounds=bounds,
        location_prior=learnt.location_prior,
        scale_prior=learnt.scale_prior,
    )


def _condition(form: Form, learnt: Learnt, runs: Runs) -> _Conditioned:
    """Condition the location on runs, whose latent outputs and trust are those of ``learnt``."""
    prior = learnt.location_prior
    sites = sited(runs, form.plane)
    squared_scales = learnt.scale(runs.X) ** 2
    noise = squared_scales / learnt.trust
    data = sites.observations(learnt.latent, noise)
    posterior = condition(prior, data, choose_centres(prior, data.points, data.noise))
    tick()

    location = posterior_mean(posterior, KernelBasis(form.plane, posterior.centres, prior.lengths))
    others = sites.without_each_run(posterior.left_out(), learnt.latent, noise)
    variances = squared_scales + others.variances
    errors = (learnt.latent - others.means) / np.sqrt(variances)
    # The zeros keep the location, which follows each run's noise, from predicting the errors.
    stage = FirstStage(LocationAndScale(location, learnt.scale), errors, np.zeros(len(runs)))
    return _Conditioned(stage, squared_scales / variances)


def _with_all_runs(
    form: Form, learnt: Learnt, start: LocationAndScale, runs: Runs, ranks: RankWarp | None
) -> FirstStage:
    """Bring in the runs that the search did not see: into the location, and then into the scale.

    ``start`` is the fit to the subsample. The log scale takes one step of Fisher scoring from it,
    by conditioning its process on that step's ``working`` response.
    """
    latent = latent_outputs(runs, form.warp, ranks, start)
    scales = start.scale(runs.X)
    trust = trust_in((latent - start.location(runs.X)) / scales)
    stage, shares = _condition(form, learnt._replace(latent=latent, trust=trust), runs)

    sites = sited(runs, form.plane)
    working = log_scale_observations(sites, start.scale.expansion(runs.X), stage.errors, shares)
    basis = kernel_basis(start.scale)
    predictor = posterior_mean(condition(learnt.scale_prior, working, basis.centres), basis)
    scale = replace(start.scale, expansion=predictor)
    # Only the noise's share of a residual's variance changes with the scale.
    errors = stage.errors / np.sqrt(1 - shares + shares * (scale(runs.X) / scales) ** 2)
    return FirstStage(stage.functions._replace(scale=scale), errors, stage.locations)


def _exact_plane(space: TermSpace, runs: Runs, bounds: Bounds) -> KrigedQuantiles | None:
    """Return the model of no noise if a plane explains the runs to rounding, and else None.

    The likelihood would have no maximum. That model has the least-squares plane as its location,
    no centres, a negligible constant scale, and residuals of zero.
    """
    plane = plane_of(space)
    warp = standardising(runs.y)
    latent = warp.to_latent(runs.y)
    matrix = plane.matrix(runs.X)
    coefficients, *_ = np.linalg.lstsq(matrix, latent)
    overdetermined = len(runs) > len(plane) or np.ptp(runs.y) == 0
    if not (overdetermined and is_rounding(latent - matrix @ coefficients, warp)):
        return None

    dimension = len(plane) - 1
    unused = Covariance(np.ones(dimension), variance=0.0, slope_variance=0.0)
    basis = KernelBasis(plane, np.empty((0, dimension)), unused.lengths)
    log_scale = float(np.log(LEAST_SCALE))
    scale = Scale(Expansion(basis, np.zeros(len(basis))), False, log_scale, (log_scale, log_scale))
    functions = LocationAndScale(Expansion(basis, coefficients.astype(float)), scale)
    stage = FirstStage(functions, errors=np.zeros(len(runs)), locations=np.zeros(len(runs)))
    shape = fit_shape(stage, runs, space, warp, workers=None)
    return KrigedQuantiles(warp, None, *functions, *shape, bounds, unused, unused)
