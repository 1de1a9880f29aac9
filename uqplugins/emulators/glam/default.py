"""The default GLaM: maximum likelihood under priors that the evidence sets.

GLaM, the generalized lambda model, expands that law's four parameters on terms of the inputs.
The first stage chooses the warp, and the terms and priors of the location and the scale, under
Student's law. All four parameters are then fitted together under the generalized lambda law.

The *evidence* is the marginal likelihood. The *warp* maps the *latent* variable, in which the fit
is made, to the output: it is affine or an exponential. The four parameters are a location, a scale
and two tail shapes. A positive shape bounds the support, which must still hold every run.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.runs import Runs
from uqplugins.emulators.glam.joint_fit import JointFit
from uqplugins.emulators.glam.model import BARRIER_REACH, LambdaExpansions
from uqplugins.emulators.glam.parameters import PerParameter
from uqplugins.emulators.glam.shape_priors import largest_log_variance, with_learnt_shape_priors
from uqplugins.emulators.glam.start import joint_fit_from, matched_to_residuals
from uqplugins.emulators.location_scale.damping import damped_functions
from uqplugins.emulators.location_scale.search import alternative_or_own, fit_location_scale
from uqplugins.emulators.location_scale.state import LocationScaleFit, Spaces
from uqplugins.laws.marginal_ranks import has_atoms

_CYCLES = 3  # Maximisations, with the shapes' priors learnt anew between them.
_NOISELESS_SHAPE = -0.5  # Without noise, unbounded tails are sure to hold the runs.
_JUST_INSIDE = 1 - 1e-6  # The share of the way to the support's edge at which a run may end up.
_LARGEST_WIDENING = 1.1  # Of the scale after a fit, beyond which that fit no longer suits the runs.
# The likelihood grows without bound if the location meets some runs and the scale closes in on
# them. The first stage counts each run's leverage, so this share of its scale is a floor.
_LEAST_SHARE_OF_FIRST_SCALE = 0.1


class _Maximum(NamedTuple):
    fit: JointFit
    converged: bool


def fit_default(
    spaces: PerParameter[TermSpace], runs: Runs, seen: Runs, floor: float, *, may_warp: bool = True
) -> LambdaExpansions:
    """Fit the model, with shapes of at least ``floor``.

    Terms are chosen on the runs ``seen``, which are a subsample if the ``runs`` are many. The
    ``spaces`` hold each parameter's possible terms there. The joint fit starts from the first
    stage's coefficients, with constant shapes that match the L-moments of its residuals. At the
    end, the scale is multiplied by the least *widening*, from 1 up, that brings every run inside
    the support. Without ``may_warp``, the warp is affine.
    """
    first_stage = fit_location_scale(
        Spaces(spaces.location, spaces.scale),
        seen.y,
        seen.effective_weights(),
        all_outputs=runs.y,  # A warp's bound must lie beyond the unseen runs too.
        may_warp=may_warp,
    )
    if first_stage.location.space.has_terms_of(spaces.location.alternative):
        # The first stage preferred the other polynomial families, and the shapes follow it.
        spaces = PerParameter(*(alternative_or_own(space) for space in spaces))

    functions = damped_functions(first_stage, seen.X)  # Tamed where the runs are thin.
    latent = first_stage.warp.to_latent(runs.y)
    if first_stage.noiseless:
        exact = joint_fit_from(first_stage, functions, spaces, runs, latent, floor)
        return exact.model(converged=True, shape_offset=_NOISELESS_SHAPE)

    least_scale = _LEAST_SHARE_OF_FIRST_SCALE * first_stage.scales().min()
    # A fit to inflated residuals may leave the runs themselves far outside its support. It is
    # then made again, on the runs as they are.
    for target in (_with_inflated_residuals(latent, first_stage), latent):
        start = joint_fit_from(first_stage, functions, spaces, runs, target, floor)
        fit, converged = _maximise(matched_to_residuals(start, first_stage), first_stage)
        fit = replace(fit, least_log_scale=float(np.log(least_scale)))
        widening = fit.widening_to_hold(latent, _JUST_INSIDE)
        if widening < _LARGEST_WIDENING:
            break
    return fit.widened(widening).model(converged)


def _with_inflated_residuals(latent: Floats, first_stage: LocationScaleFit) -> Floats:
    """Return ``location + residual / sqrt(1 - leverage)``, if the first stage saw every run.

    A joint maximum understates the noise by what the location absorbs, which this gives back.
    With more runs than the first stage sees, leverages are slight.
    """
    if len(latent) != len(first_stage.latent):
        return latent
    return latent + first_stage.residuals * (np.sqrt(first_stage.inflation) - 1)


def _maximise(fit: JointFit, first_stage: LocationScaleFit) -> _Maximum:
    """Alternate between the coefficients' posterior mode and the shapes' priors."""
    ceiling = largest_log_variance(first_stage)  # On the shapes' priors, against overfitting.
    # A barrier keeps the support's edge off the runs whose tail probability is below this.
    edge = BARRIER_REACH / len(fit.latent)
    evaluation = None
    for cycle in range(1, _CYCLES + 1):
        optimum = fit.likelihood().maximise_within_support(fit.coefficients, edge, evaluation)
        evaluation = optimum.evaluation
        fit = replace(fit, coefficients=PerParameter(*optimum.coefficients))
        # At an atom the likelihood has no bound, so that another cycle would fail as well.
        hopeless = not optimum.converged and has_atoms(first_stage.outputs.y)
        if cycle == _CYCLES or hopeless:
            break
        relearnt = with_learnt_shape_priors(fit, optimum.information, ceiling)
        if relearnt is None:  # The search ended at no maximum, so Laplace's evidence is undefined.
            break
        fit = relearnt
    return _Maximum(fit, optimum.converged)
