"""Choose the inputs' coordinates and the output's warp, by the evidence of a plain process.

The *warp* maps the *latent* variable, which the process follows, to the output. It is affine, or
the inverse of a shifted logarithm. The noise is even here, and the runs are few, since each
candidate costs a fit.
"""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.runs import Runs
from uqplugins.emulators.kriging.sited import sited
from uqplugins.emulators.location_scale.strengths import at_best_strength
from uqplugins.laws.warps import Warp, bent, standardising
from uqplugins.progress import tick
from uqplugins.solvers.kriging.tuning import Tuned, even_noise, first_guess, tune

# Empirical: they trade the time of the choice against the chance of a wrong one.
_MOST_SITES = 300
_FIRST_STEPS = 15
_STEPS_AFTER_WARPING = 3
_FAR_OUT = 10  # In spreads from the median. Such a run could decide alone, and so is left out.


@dataclass(frozen=True, eq=False)
class Form:
    """Coordinates and a warp, with the process that was fitted under them."""

    space: TermSpace  # Its linear terms are the coordinates.
    warp: Warp
    tuned: Tuned
    evidence: float  # Of the outputs themselves, so that it compares different warps.

    @property
    def plane(self) -> Basis:
        """The constant, and then the coordinates."""
        return plane_of(self.space)


def plane_of(space: TermSpace) -> Basis:
    """Return the constant and the linear terms of a space."""
    return space.to_basis(space.linear_terms())


def choose_form(space: TermSpace, runs: Runs, *, may_warp: bool) -> Form:
    """Return the best warp, in the coordinates of ``space`` or in those of its alternative."""
    spaces = [space] if space.alternative is None else [space, space.alternative]
    forms = [_with_best_warp(each, runs, may_warp=may_warp) for each in spaces]
    return max(forms, key=lambda form: form.evidence)


def _with_best_warp(space: TermSpace, runs: Runs, *, may_warp: bool) -> Form:
    affine = standardising(runs.y)
    span = np.array([runs.y.min(), runs.y.max()])
    seen = runs.take(np.abs(affine.to_latent(runs.y)) < _FAR_OUT).with_fewer_sites(_MOST_SITES)
    sites = sited(seen, plane_of(space))
    site_count, dimension = sites.points.shape

    def fit(start: Tuned, warp: Warp, steps: int) -> Form:
        latent = warp.to_latent(seen.y)
        pooled = sites.pooled(latent)
        tuned = tune(start, pooled, even_noise(site_count), [np.arange(site_count)], steps)
        tick()
        log_jacobian = float((sites.weights / sites.copies) @ warp.log_slope(latent))
        return Form(space, warp, tuned, tuned.log_posterior - log_jacobian)

    def rewarped(form: Form, strength: float) -> Form:
        warp = _of_unit_spread(bent(affine, span, strength), runs.y)
        return fit(form.tuned, warp, _STEPS_AFTER_WARPING)

    plain = fit(first_guess(dimension), affine, _FIRST_STEPS)
    return at_best_strength(plain, rewarped) if may_warp else plain


def _of_unit_spread(warp: Warp, y: Floats) -> Warp:
    """Return the same logarithm, in units that give the latent ``y`` a spread of one.

    The process's priors are for values of order one. ``t / c`` is the latent variable of the warp
    whose spread and bend are both ``c`` times as large.
    """
    spread = standardising(warp.to_latent(y)).spread
    return Warp(warp.centre, warp.spread * spread, warp.bend * spread)
