"""Propose a warp among the shifted logarithms by Box and Cox's method, over their *strength*.

The strength ``s = 0`` is affine, ``s > 0`` stands for ``log(y - bound)``, and ``s < 0`` for
``-log(bound - y)``. At the output nearest the bound, the warp has ``exp(-|s|)`` times its slope at
the outputs' median. ``s`` has a wide normal prior about 0; `strength_cost` is minus its log.

A *warp* maps the *latent* variable, in which a location and a scale are fitted, to the output; the
logarithms above are its inverse. The *evidence* is a fit's log marginal likelihood, and
`CLEAR_GAIN` is what a bent warp must add to it. ``span`` is the range on which a warp is finite.
"""

import math
from typing import NamedTuple

import numpy as np

from uqplugins.chaos.term_space import TermSpace
from uqplugins.emulators.location_scale.evidence import CLEAR_GAIN
from uqplugins.emulators.location_scale.state import Outputs
from uqplugins.emulators.location_scale.strengths import strength_cost
from uqplugins.laws.warps import Warp, bent, standardising

_BOX_COX_RANGE = (-12, 12)
_BOX_COX_TOLERANCE = 1e-3
_LEAST_VARIANCE = 1e-20  # Keeps the logarithm finite when a plane fits exactly.


class ProposedWarp(NamedTuple):
    """A warp, and a rough evidence for it that can be compared with that of a fit."""

    warp: Warp
    evidence: float


def box_cox_warp(space: TermSpace, outputs: Outputs) -> ProposedWarp:
    """Return the warp under which a plane with constant normal noise is likeliest.

    This is Box and Cox's method. With ``n`` runs, the mean squared residual ``v`` and the warp's
    slope ``h'``, the profile log likelihood is ``-n/2 log(2 π e v) - sum of log h'``. The log prior
    of the strength is added. The warp is affine unless a bent one clearly wins. The evidence, which
    is that of the best strength in either case, follows by Schwarz's approximation.

    A run counts as many times as its weight. Slopes are in units of ``warp.spread``, the outputs'
    scale, which is the same for every strength.

    The plane is the constant and the linear terms of ``space``, which holds them at the runs.
    """
    from scipy.optimize import minimize_scalar

    y, weights, span = outputs
    count = weights.sum()
    affine = standardising(y)
    root_weights = np.sqrt(weights)
    orthonormal = np.linalg.qr((space.columns(space.linear_terms()) * root_weights).T).Q

    def loss(strength: float) -> float:
        warp = bent(affine, span, strength)
        latent = warp.to_latent(y)
        weighted = root_weights * latent
        residuals = weighted - orthonormal @ (orthonormal.T @ weighted)
        variance = residuals @ residuals / count + _LEAST_VARIANCE
        log_slopes = warp.log_slope(latent) - np.log(warp.spread)
        latent_loss = count * np.log(2 * np.pi * math.e * variance) / 2
        return latent_loss + weights @ log_slopes + strength_cost(strength)

    best = minimize_scalar(
        loss, bounds=_BOX_COX_RANGE, method="bounded", options={"xatol": _BOX_COX_TOLERANCE}
    )
    # A plane is a crude model, and the proposal costs a whole new fit: ask twice the usual gain.
    wins = best.fun < loss(0.0) - 2 * CLEAR_GAIN
    schwarz_penalty = orthonormal.shape[1] * np.log(count) / 2
    warp = bent(affine, span, best.x) if wins else affine
    return ProposedWarp(warp, evidence=-best.fun - schwarz_penalty)
