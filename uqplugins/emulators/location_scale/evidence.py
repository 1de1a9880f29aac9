"""The log marginal likelihood of a location and scale fit, by Laplace's approximation.

With weights ``w``, residuals ``r``, relative scales ``g``, and the warp's slope ``h'`` in units of
the outputs' spread,

    evidence = sum of w * (log f(r / g) - log g - log h') - P(location) - P(scale),

where ``f`` is the density of ``r / g``. A regression's penalty ``P`` is minus the log of its Occam
factor: what integrating over its prior takes off the likelihood at the best coefficients.

The model is ``y = h(location + r)``, where the *warp* ``h`` is affine or an exponential, and the
noise ``r`` spreads in proportion to ``g``, a function of the inputs. Fits are compared by this.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.location_scale.state import LocationScaleFit
from uqplugins.emulators.location_scale.student import Student, mean_log_likelihood
from uqplugins.laws.smoothing import smooth_quantiles

CLEAR_GAIN = 2.0  # The evidence that a warp or a link must gain: odds of about 7 to 1.


def relative_squares(fit: LocationScaleFit) -> Floats:
    """Return ``(r / g)²``, which has the same law at every run."""
    return fit.residuals**2 * np.exp(-2 * fit.log_relative)


def student_evidence(fit: LocationScaleFit, noise: Student) -> float:
    """Return the evidence when ``f`` is the density of ``noise``."""
    weights = fit.outputs.weights
    mean = mean_log_likelihood(relative_squares(fit), weights / weights.sum(), noise)
    return mean * weights.sum() - _penalty(fit)


def shape_free_evidence(fit: LocationScaleFit) -> float:
    """Return the evidence when ``f`` may be any smooth density, which is integrated out too.

    The likelihood is that of the gaps between the sorted ``r / g``. The prior is on the log slope
    of their quantile function, as a smooth curve in the normal score.
    """
    relative_residuals = fit.residuals * np.exp(-fit.log_relative)
    noise = smooth_quantiles(relative_residuals, fit.outputs.weights)
    return noise.log_evidence - _penalty(fit)


def _penalty(fit: LocationScaleFit) -> float:
    """Return the terms of the evidence that don't depend on ``f``, with their sign changed."""
    # The density is that of y / spread, which has no units. All warps of y share that spread.
    log_jacobians = fit.log_relative + fit.warp.log_slope(fit.latent) - np.log(fit.warp.spread)
    change_of_variables = fit.outputs.weights @ log_jacobians
    occam_penalties = [fit.location.posterior.occam_penalty, fit.scale.posterior.occam_penalty]
    return sum(occam_penalties, start=change_of_variables)
