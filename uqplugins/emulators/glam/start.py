"""The default GLaM's start: the first stage's location and scale, and constant shapes.

The *first stage* fitted ``t = location + scale * e`` with Student's noise, where the *latent* ``t``
is the output, standardised or under a logarithm. Here ``e`` gets a generalized lambda law, with
the location ``l1``, the scale ``1 / l2`` and the tail shapes ``l3`` and ``l4``. A positive shape
ends its tail at an edge, and the likelihood's search must start with every run inside the edges.

Each parameter is an expansion, whose coefficients have normal priors about zero. Its *space* holds
the terms that it may use. The *warp* maps ``t`` to the output, by ``exp(bend * t)`` up to an affine
map, or affinely if its *bend* is zero.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.runs import Runs
from uqplugins.emulators.glam.joint_fit import Floors, JointFit
from uqplugins.emulators.glam.parameters import PerParameter, constant_coefficients
from uqplugins.emulators.glam.shape_priors import first_log_variances, largest_log_variance
from uqplugins.emulators.location_scale.refit import LocationAndScale
from uqplugins.emulators.location_scale.state import LocationScaleFit
from uqplugins.laws.lambda_formulas.fitting import l_moment_starts
from uqplugins.solvers.lambda_law.likelihood import NORMAL_SHAPE, shapes_that_hold

# The exponential of an unbounded power tail has no moments. This floor keeps such a tail bounded.
_EXPONENTIATED_FLOOR = 0.03
# Priors tuned on the runs that they then judge are too wide. The size of the cut is empirical.
_LOG_VARIANCE_CUT = 0.4

# Residuals are clipped at a multiple of their outer percentiles, plus one, before L-moments.
_OUTER_LEVELS = (0.01, 0.99)
_OUTLIER_MULTIPLE = 4
_LARGEST_FIRST_SHAPE = 2.5  # Larger shapes mimic peaked laws, but between edges that trap a search.
_FLOOR_CLEARANCE = 0.05  # On its floor a shape has no slope, and could not leave it.
_FIRST_SHARE_OF_SUPPORT = 0.92  # No run starts further than this share of the way to an edge.


class _NoiseLaw(NamedTuple):
    """A generalized lambda law of the standardised residuals."""

    l1: float
    log_l2: float
    left: float
    right: float


_NEARLY_NORMAL = _NoiseLaw(0.0, 0.3, NORMAL_SHAPE, NORMAL_SHAPE)  # Its deviation is about 1.08.


def joint_fit_from(
    first_stage: LocationScaleFit,
    functions: LocationAndScale,
    spaces: PerParameter[TermSpace],
    runs: Runs,
    latent: Floats,
    floor: float,
) -> JointFit:
    """Return a fit to ``latent``, with the first stage's terms, coefficients and priors.

    ``functions`` are that stage's location and scale, which may fall back on simpler terms where
    runs are thin. The shapes get the linear terms of their ``spaces``, or all of them where these
    were given. Their coefficients of zero stand for a nearly normal law; ``floor`` is their least
    value, unless the warp exponentiates that tail.

    A shape's prior is narrow on its slopes. On its constant the variance is ``1 / (2 k)``, for the
    first stage's ``k`` effective coefficients, which offsets what sharp edges gain by overfitting.
    """
    location = first_stage.location
    scale = first_stage.scale
    bases = PerParameter(
        location=functions.location.basis,
        scale=functions.scale.expansion.basis,
        left=spaces.left.to_basis(spaces.left.linear_terms()),
        right=spaces.right.to_basis(spaces.right.linear_terms()),
    )
    ceiling = largest_log_variance(first_stage)
    bend = first_stage.warp.bend  # A positive one exponentiates the right tail.
    return JointFit(
        warp=first_stage.warp,
        latent=latent,
        weights=runs.effective_weights(),
        bases=bases,
        columns=PerParameter(*(basis.matrix(runs.X).T for basis in bases)),
        coefficients=PerParameter(
            location=location.coefficients,
            scale=scale.coefficients,
            left=np.zeros(len(bases.left)),
            right=np.zeros(len(bases.right)),
        ),
        log_variances=PerParameter(
            location=location.log_variance - _LOG_VARIANCE_CUT,
            scale=scale.log_variance - _LOG_VARIANCE_CUT,
            left=first_log_variances(len(bases.left), ceiling),
            right=first_log_variances(len(bases.right), ceiling),
        ),
        linear=first_stage.linear,
        log_typical=first_stage.log_typical,
        floors=Floors(
            left=_EXPONENTIATED_FLOOR if bend < 0 else floor,
            right=_EXPONENTIATED_FLOOR if bend > 0 else floor,
        ),
    )


def matched_to_residuals(fit: JointFit, first_stage: LocationScaleFit) -> JointFit:
    """Give ``fit`` the law of the first stage's residuals, with every run inside its support.

    If ``t = μ + σ e``, and ``e`` has the parameters ``(l1, l2, l3, l4)``, then ``t`` has the
    parameters ``(μ + σ l1, l2 / σ, l3, l4)``. The residuals that stand for ``e`` are studentised:
    ``(t - μ) / (σ sqrt(1 - leverage))``.
    """
    noise = _match_l_moments(first_stage.studentised())
    scales = first_stage.scales()
    location = first_stage.location.copy()
    # The shifted location is projected on the location's terms, under the prior as it stands.
    precisions = first_stage.outputs.weights / scales**2
    location.update(location.fitted() + noise.l1 * scales, precisions, steps=0)
    fit = replace(
        fit,
        coefficients=fit.coefficients._replace(location=location.coefficients),
        log_typical=fit.log_typical - noise.log_l2,
    )

    left, right = shapes_that_hold(
        fit.standardised(fit.latent),
        left=max(noise.left, fit.floors.left + _FLOOR_CLEARANCE),
        right=max(noise.right, fit.floors.right + _FLOOR_CLEARANCE),
    )
    coefficients = fit.coefficients._replace(
        left=constant_coefficients(left - NORMAL_SHAPE, len(fit.bases.left)),
        right=constant_coefficients(right - NORMAL_SHAPE, len(fit.bases.right)),
    )
    fit = replace(fit, coefficients=coefficients)
    # The floor may have raised a shape again, and brought its edge inside the runs.
    return fit.widened(fit.widening_to_hold(fit.latent, _FIRST_SHARE_OF_SUPPORT))


def _match_l_moments(residuals: Floats) -> _NoiseLaw:
    """Return the law of the lowest shapes that has the residuals' first four L-moments.

    If even these shapes are too large to start from, return a nearly normal law.
    """
    low, high = _OUTLIER_MULTIPLE * np.quantile(residuals, _OUTER_LEVELS)
    (parameters,) = l_moment_starts(np.clip(residuals, low - 1, high + 1), count=1)
    law = _NoiseLaw(*parameters)
    return _NEARLY_NORMAL if max(law.left, law.right) > _LARGEST_FIRST_SHAPE else law
