"""Choose the inputs' coordinates and the output's warp, by the evidence of a plain process.

The *warp* maps the *latent* variable, which the process follows, to the output. It is affine, or
the inverse of a shifted logarithm. The *evidence* is the log marginal likelihood of the outputs.
The noise is even here, and the runs are few, since each candidate costs a fit.

The Gaussian process is a random plane plus a Matérn process, with one length for each coordinate.
A *site* is a distinct input point. A *space* is a set of polynomials of the inputs. Its
*alternative*, if any, has other coordinates for skewed inputs, such as their logarithms.

Lengths along the axes cannot say that a response changes fast along a diagonal, as it does when a
margin such as strength less load governs it. So that *main direction* is tried as one more
coordinate.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis, RotatedBasis
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.runs import Runs
from uqplugins.emulators.kriging.sited import sited
from uqplugins.emulators.location_scale.strengths import at_best_strength
from uqplugins.laws.warps import Warp, bent, standardising
from uqplugins.progress import tick
from uqplugins.solvers.kriging.posterior import ExactPosterior
from uqplugins.solvers.kriging.tuning import (
    Tuned,
    even_noise,
    first_guess,
    tune,
    with_one_more_axis,
)

# Empirical: they trade the time of the choice against the chance of a wrong one.
_MOST_SITES = 300
_FIRST_STEPS = 15
_STEPS_AFTER_WARPING = 3
_FAR_OUT = 10  # In spreads from the median.
_NEIGHBOURHOOD = 4  # Runs: one, and its three nearest.
_MAIN_DEVIATION = 2.0  # That of the main direction's coordinate, where the others have about one.
_COST_PER_COMPONENT = 0.5  # Of evidence: what fitting a direction to noise gains, for each input.


@dataclass(frozen=True, eq=False)
class Form:
    """Coordinates and a warp, with the process that was fitted under them."""

    space: TermSpace  # The polynomials whose linear terms are the inputs' own coordinates.
    plane: Basis  # The constant, those coordinates, and perhaps that of the main direction.
    warp: Warp
    tuned: Tuned
    evidence: float


def plane_of(space: TermSpace) -> Basis:
    """Return the constant and the linear terms of a space."""
    return space.to_basis(space.linear_terms())


def choose_form(space: TermSpace, runs: Runs, *, may_warp: bool) -> Form:
    """Return the best form, in the coordinates of ``space`` or in those of its alternative.

    If it ``may_warp``, a search along the logarithm's strength (see `_rewarped`) replaces the
    affine warp where that clearly raises the evidence.
    """
    seen = _without_lone_outliers(runs.with_fewer_sites(_MOST_SITES), plane_of(space))
    affine = _of_order_one(standardising(runs.y), seen.y)

    forms = []
    for each in [space] if space.alternative is None else [space, space.alternative]:
        plane = plane_of(each)
        start = Form(each, plane, affine, first_guess(len(plane) - 1), evidence=-np.inf)
        form = _fitted(start, seen, _FIRST_STEPS)
        if may_warp:
            form = at_best_strength(form, partial(_rewarped, seen=seen, all_outputs=runs.y))
        forms.append(form)
    best = max(forms, key=lambda form: form.evidence)

    dimension = len(best.plane) - 1
    if dimension < 2:
        return best
    rival = _fitted(_with_main_direction(best, seen), seen, _FIRST_STEPS)
    return rival if rival.evidence > best.evidence + _COST_PER_COMPONENT * dimension else best


def _without_lone_outliers(runs: Runs, plane: Basis) -> Runs:
    """Leave out the runs that are far out, each of which could decide alone.

    One stays if most of its neighbourhood is far out too: that is a plateau or a peak.
    """
    from scipy.spatial import KDTree

    is_far = np.abs(standardising(runs.y).to_latent(runs.y)) >= _FAR_OUT
    if not is_far.any():
        return runs
    points = plane.matrix(runs.X)
    _, nearest = KDTree(points).query(points, min(_NEIGHBOURHOOD, len(runs)))
    return runs.take(~is_far | (is_far[nearest].mean(axis=1) > 0.5))


def _of_order_one(warp: Warp, y: Floats) -> Warp:
    """Return the same curve, in units that suit the process's priors.

    The latent ``y`` get a spread of one, or less if some would then be far out. ``t / c`` is the
    latent variable of the warp with ``c`` times the spread and the bend.
    """
    latent = warp.to_latent(y)
    unit = max(standardising(latent).spread, np.abs(latent).max() / _FAR_OUT)
    return Warp(warp.centre, warp.spread * unit, warp.bend * unit)


def _fitted(start: Form, runs: Runs, steps: int) -> Form:
    """Return the form with its process tuned to the runs, and with their evidence.

    Up to ``steps`` of Newton's steps move the lengths and the variances towards their posterior
    mode. The evidence includes their log prior. The warp's Jacobian makes it a density of the
    outputs, so that different warps can be compared.
    """
    sites = sited(runs, start.plane)
    count = len(sites.points)
    latent = start.warp.to_latent(runs.y)
    # All the sites form one block, so that the likelihood is exact.
    tuned = tune(start.tuned, sites.pooled(latent), even_noise(count), [np.arange(count)], steps)
    tick()
    log_jacobian = float((sites.weights / sites.copies) @ start.warp.log_slope(latent))
    return replace(start, tuned=tuned, evidence=tuned.log_posterior - log_jacobian)


def _rewarped(form: Form, strength: float, *, seen: Runs, all_outputs: Floats) -> Form:
    """Return the form under the logarithm of this strength, which is finite at ``all_outputs``.

    A positive strength takes ``log(y - bound)``, a negative one ``-log(bound - y)``, and zero is
    affine. The larger its size, the nearer the bound lies to the extreme output.
    """
    warp = _of_order_one(bent(standardising(all_outputs), all_outputs, strength), seen.y)
    return _fitted(replace(form, warp=warp), seen, _STEPS_AFTER_WARPING)


def _with_main_direction(form: Form, runs: Runs) -> Form:
    """Add a coordinate along the direction in which the fitted mean has the largest slopes.

    That is the first principal axis of its gradients at the sites: its active subspace.
    """
    sites = sited(runs, form.plane)
    parameters = form.tuned.parameters
    noise = np.full(len(runs), np.exp(parameters.noise[0]))
    data = sites.observations(form.warp.to_latent(runs.y), noise)
    gradients = ExactPosterior(parameters.covariance(), data).mean_gradients(sites.points)
    direction = np.linalg.eigh(gradients.T @ gradients).eigenvectors[:, -1]

    along = sites.points @ direction
    if not along.std() > 0:
        return form
    new_term = np.r_[-along.mean(), direction] * _MAIN_DEVIATION / along.std()
    terms = np.vstack([np.eye(len(form.plane)), new_term])
    coordinates = form.plane.select(np.arange(1, len(form.plane)))
    return replace(
        form, plane=RotatedBasis(coordinates, terms), tuned=with_one_more_axis(form.tuned)
    )
