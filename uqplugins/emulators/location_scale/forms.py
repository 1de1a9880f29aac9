"""Carry a fit over to a neighbouring form: another warp, another link, or fewer terms.

Each function starts from what the fit has learnt, which costs far less than a new fit.

The model is ``y = warp(location + scale * e)``, and the *latent* output is the warp's argument. The
warp is affine at the strength zero, and else an exponential. The *link* says whether the scale or
its log is a polynomial; ``log_relative`` is the log of the scale over a typical one. The
*evidence* is the log marginal likelihood.

The location and the scale are each a regression under a normal prior, and ``e`` has Student's law.
An *update* is one reweighted least-squares step on one of them, after some *prior steps* that learn
its prior's variances. A *round* updates both, and `converge` stops when the evidence levels off.
A *noiseless* fit leaves only rounding in its residuals.
"""

from dataclasses import replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.location_scale.scale import log_relative_scale
from uqplugins.emulators.location_scale.state import LocationScaleFit
from uqplugins.emulators.location_scale.steps import converge, update_location, update_scale
from uqplugins.laws.warps import bent

_NORMAL_INFORMATION = 2  # Of one normal run about its log scale.

# Empirical: more would make each trial of a form cost more, and fewer would underrate it.
_ROUNDS_AFTER_RELINKING = 4
_PRIOR_STEPS_FOR_NEW_SCALE = 6
_LAST_PRIOR_STEPS = 2


def rewarped(fit: LocationScaleFit, strength: float) -> LocationScaleFit:
    """Return the fit on the same terms, with the log link, under a warp of this ``strength``.

    The warp's slope at the least output, or at the greatest if the strength is negative, is
    ``exp(-|strength|)`` times that at their median. To first order the noise keeps its size in the
    output, so that the scale starts at ``old scale * old slope / new slope``, with both slopes
    taken at the location.
    """
    y = fit.outputs.y
    warp = bent(fit.warp, fit.outputs.span, strength)
    centres = np.clip(fit.warp.to_output(fit.locations()), y.min(), y.max())
    old_log_slopes = fit.warp.log_slope(fit.warp.to_latent(centres))
    new_log_slopes = warp.log_slope(warp.to_latent(centres))
    log_relative = fit.log_relative + (old_log_slopes - new_log_slopes)

    fit = replace(fit, warp=warp, latent=warp.to_latent(y))
    fit = _with_scale_like(fit, log_relative, linear=False)
    # A few updates bring the evidence near enough to its peak to compare warps.
    fit = update_location(fit)
    fit = update_scale(fit)
    return update_location(fit, prior_steps=_LAST_PRIOR_STEPS)


def with_linear_link(fit: LocationScaleFit) -> LocationScaleFit:
    """Return the fit in which the scale itself is the polynomial, and not its logarithm."""
    fit = _with_scale_like(fit, fit.log_relative, linear=True)
    return converge(fit, _ROUNDS_AFTER_RELINKING)


def simplified(fit: LocationScaleFit) -> LocationScaleFit:
    """Return the fit with a linear location, and then a constant scale, if the evidence rises.

    The learnt prior shrinks idle terms, but leaves enough of them to distort a far tail.
    ``drop_terms_above`` tells whether it dropped any. It drops none if one's coefficient is
    nonzero beyond doubt, or if the user gave the terms.
    """
    location = fit.location.copy()
    if fit.noiseless or not location.drop_terms_above(degree=1):
        return fit
    plane = update_scale(update_location(replace(fit, location=location)))
    if plane.evidence <= fit.evidence:
        return fit

    scale = plane.scale.copy()
    if not scale.drop_terms_above(degree=0):
        return plane
    homoscedastic = update_location(update_scale(replace(plane, scale=scale)))
    return homoscedastic if homoscedastic.evidence > plane.evidence else plane


def with_outputs(fit: LocationScaleFit, y: Floats) -> LocationScaleFit:
    """Return the same location and scale, with the residuals of slightly different outputs.

    It lets a fit go on after some outputs have been imputed anew.
    """
    latent = fit.warp.to_latent(y)
    residuals = fit.residuals + latent - fit.latent
    return replace(fit, outputs=fit.outputs._replace(y=y), latent=latent, residuals=residuals)


def _with_scale_like(fit: LocationScaleFit, log_relative: Floats, linear: bool) -> LocationScaleFit:
    """Return the fit whose relative scale, under the given link, follows ``exp(log_relative)``.

    The median goes into the typical scale, and the rest is regressed on the scale's terms. Each
    precision is a normal run's information about the predictor ``p``, ``2 (d log scale / dp)²``.
    """
    median = float(np.median(log_relative))
    precisions = _NORMAL_INFORMATION * fit.outputs.weights
    if linear:
        predictor = np.expm1(log_relative - median)
        precisions = precisions / (1 + predictor) ** 2
    else:
        predictor = log_relative - median
    scale = fit.scale.copy()
    scale.update(predictor, precisions, steps=_PRIOR_STEPS_FOR_NEW_SCALE)
    return replace(
        fit,
        scale=scale,
        linear=linear,
        log_relative=log_relative_scale(scale.fitted(), linear),
        log_typical=fit.log_typical + median,
    )
