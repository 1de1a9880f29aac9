"""What a fit of ``y = warp(location(x) + scale(x) * e)`` knows between two steps.

The warp is affine or an exponential, and the *latent* variable is its argument. The *link* ``g``
turns an expansion into a positive scale.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import AdaptiveRegression
from uqplugins.chaos.priors import LOCATION_VARIANCES, SCALE_VARIANCES
from uqplugins.chaos.term_space import TermSpace
from uqplugins.emulators.location_scale.rounding import is_rounding
from uqplugins.emulators.location_scale.scale import Scale, allowed_log_range
from uqplugins.laws.warps import Warp

# Empirical. More first terms find structure in fewer rounds, but make each round cost more.
_FIRST_LOCATION_TERMS = 70
_FIRST_SCALE_TERMS = 25
_FIRST_FREEDOM = 7.0  # Tails heavy enough that outliers cannot lead the first step astray.


class Spaces(NamedTuple):
    """The terms that each of the two expansions may use, on the same runs."""

    location: TermSpace
    scale: TermSpace


class Outputs(NamedTuple):
    """The outputs to fit."""

    y: Floats  # (runs,)
    weights: Floats  # (runs,): they sum to the effective number of runs.
    span: Floats  # (2,): the range over which a warp must be finite, which may exceed that of y.


@dataclass(frozen=True, eq=False)
class LocationScaleFit:
    """A fit under one warp and one link. Steps return a new one, and leave this as it is.

    Arrays hold one value a run, in latent units. A regression changes in place, so that a step
    must copy it first.

    Attributes
    ----------
    outputs : Outputs
        What is fitted.
    warp : Warp
        The map from the latent variable to the output.
    latent : ndarray
        The outputs, mapped back by the warp.
    location : AdaptiveRegression
        The location's terms, coefficients and prior.
    residuals : ndarray
        ``latent`` less the location.
    inflation : ndarray
        ``1 / (1 - leverage)``: the noise's variance over that of the residual, which is smaller
        since the location follows each run a little.
    scale : AdaptiveRegression
        The terms, coefficients and prior of the predictor ``p``; the scale is ``typical * g(p)``.
    linear : bool
        Whether ``g(p)`` is about ``1 + p``, and not ``exp(p)``.
    log_relative : ndarray
        ``log g(p)``.
    log_typical : float
        The log of ``typical``.
    freedom : float
        The degrees of freedom of Student's law of ``e``.
    has_posteriors : bool
        Whether both regressions have been fitted. Until then there is no evidence.
    evidence : float
        The log marginal likelihood, by which fits are compared.
    """

    outputs: Outputs
    warp: Warp
    latent: Floats
    location: AdaptiveRegression
    residuals: Floats
    inflation: Floats
    scale: AdaptiveRegression
    linear: bool
    log_relative: Floats
    log_typical: float
    freedom: float
    has_posteriors: bool
    evidence: float

    @property
    def noiseless(self) -> bool:
        """Whether the location explains the output to rounding."""
        return is_rounding(self.residuals, self.warp)

    def locations(self) -> Floats:
        """Return the location at each run."""
        return self.latent - self.residuals

    def scales(self) -> Floats:
        """Return the scale at each run."""
        return np.exp(self.log_typical + self.log_relative)

    def studentised(self) -> Floats:
        """Return ``residual / (scale * sqrt(1 - leverage))``, which spreads as ``e`` does."""
        return self.residuals * np.sqrt(self.inflation) / self.scales()

    def scale_function(self) -> Scale:
        """Return the scale as a function of the inputs, held near its range on the runs."""
        log_range = allowed_log_range(self.log_typical + self.log_relative)
        return Scale(self.scale.expansion(), self.linear, self.log_typical, log_range)


def starting_fit(spaces: Spaces, outputs: Outputs, warp: Warp) -> LocationScaleFit:
    """Return the location zero and the scale one, on the terms of the lowest degrees.

    The two ``VARIANCES`` say how large each expansion's coefficients are expected to be.
    """
    latent = warp.to_latent(outputs.y)
    location_terms = spaces.location.likeliest_terms(_FIRST_LOCATION_TERMS)
    scale_terms = spaces.scale.likeliest_terms(_FIRST_SCALE_TERMS)
    return LocationScaleFit(
        outputs=outputs,
        warp=warp,
        latent=latent,
        location=AdaptiveRegression(spaces.location, location_terms, expected=LOCATION_VARIANCES),
        residuals=latent,
        inflation=np.ones(len(latent)),
        scale=AdaptiveRegression(spaces.scale, scale_terms, expected=SCALE_VARIANCES),
        linear=False,
        log_relative=np.zeros(len(latent)),
        log_typical=0.0,
        freedom=_FIRST_FREEDOM,
        has_posteriors=False,
        evidence=-np.inf,
    )
