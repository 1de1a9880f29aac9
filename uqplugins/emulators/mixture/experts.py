"""Fit one expert to its shares of the runs: the M step of the EM algorithm.

An expert's law is that of ``warp(location(x) + scale(x) * R)``, where the noise R has its *shape*.
The location and the log scale are expansions with learnt priors. ``weights`` are the runs' own,
times the expert's responsibility for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import AdaptiveRegression
from uqplugins.chaos.priors import LOCATION_VARIANCES, SCALE_VARIANCES
from uqplugins.chaos.term_space import TermSpace
from uqplugins.emulators.mixture.likelihood import log_likelihoods, scores_of
from uqplugins.emulators.mixture.observations import Latent
from uqplugins.emulators.mixture.regressions import (
    Newton,
    Regression,
    occam_penalty,
    pooled,
    scored,
    variances,
)
from uqplugins.emulators.mixture.shape import NORMAL, Shape
from uqplugins.laws.warps import Warp

# Empirical. More first terms find structure in fewer steps, but make each step cost more.
_FIRST_LOCATION_TERMS = 30
_FIRST_SCALE_TERMS = 12

# A likelihood has no bound as an expert closes in on the few runs that it can interpolate. So its
# scale, in latent units, is at least exp(-spare runs / this): each run beyond its effective number
# of coefficients earns it some narrowness.
_RUNS_PER_E_FOLD = 1.5
_WIDEST_FLOOR = np.log(0.3)
_LOG_SCALES = (np.log(1e-7), np.log(1e12))
_LONGEST_SCALE_STEP = 3.0  # Of one run, in the log scale: an outlier's own would be its square.

_BEND_PENALTY = 3.0  # In log evidence: about the Occam penalty of one well determined number.

# The shape's normal prior, and its limits: (skew, tail). Beyond them the law has a spike.
_SHAPE_DEVIATIONS = np.array([0.6, 0.2])
_SHAPE_LIMITS = np.array([[-2.0, -0.6], [2.0, 0.7]])
_SHAPE_DIFFERENCE = 1e-4
_LONGEST_SHAPE_STEP = 0.3


@dataclass(frozen=True, eq=False)
class ExpertFit:
    """An expert between two steps.

    Attributes
    ----------
    warp : Warp
        The map from its latent variable to the output.
    latent : Latent
        The runs in that variable.
    location, scale : Regression
        The location, and the log scale less ``log_typical``.
    log_typical : float
        Where the log scale started.
    log_range : (float, float)
        The limits of the log scale.
    shape : Shape
        The law of its noise.
    shape_penalty : float or None
        The Occam penalty of that shape; None if it is held normal.
    base : ndarray or None
        If it *follows* the first expert, that one's location at each run. Its own regression then
        gives only its distance from there.
    """

    warp: Warp
    latent: Latent
    location: Regression
    scale: Regression
    log_typical: float
    log_range: tuple[float, float] = _LOG_SCALES
    shape: Shape = NORMAL
    shape_penalty: float | None = None
    base: Floats | None = None

    @cached_property
    def locations(self) -> Floats:
        """The location at each run."""
        own = self.location.fitted()
        return own if self.base is None else self.base + own

    @cached_property
    def log_scales(self) -> Floats:
        """The log scale at each run."""
        return self.to_log_scales(self.scale.fitted())

    @cached_property
    def log_likelihoods(self) -> Floats:
        """That of each run."""
        return log_likelihoods(self.latent, self.locations, self.log_scales, self.shape)

    @property
    def penalty(self) -> float:
        """What its complexity takes off the log likelihood, to give the log evidence."""
        of_surfaces = occam_penalty(self.location) + occam_penalty(self.scale)
        of_warp = _BEND_PENALTY if self.warp.bend else 0.0
        return of_surfaces + of_warp + (self.shape_penalty or 0.0)

    def to_log_scales(self, predictor: Floats) -> Floats:
        """Return the log scales for which values of the scale's expansion stand."""
        low, high = self.log_range
        return np.minimum(np.maximum(self.log_typical + predictor, low), high)

    def residuals(self) -> Floats:
        """Return the runs' standardised residuals, taking a censored one at its value."""
        return (self.latent.values - self.locations) * np.exp(-self.log_scales)


def new_expert(
    space: TermSpace, latent: Latent, warp: Warp, weights: Floats, base: Floats | None = None
) -> ExpertFit:
    """Return an expert with a least-squares location, a constant scale and normal noise."""
    target = latent.values if base is None else latent.values - base
    # A follower's distance starts as a plane, and grows only as far as the runs ask.
    terms = space.likeliest_terms(_FIRST_LOCATION_TERMS) if base is None else space.linear_terms()
    location = AdaptiveRegression(space, terms, LOCATION_VARIANCES)
    residuals = target - np.average(target, weights=weights)
    for _ in range(2):  # The first noise variance is the whole variance.
        log_scale = _log_root_mean_square(residuals, weights)
        location.update(target, weights * np.exp(-2 * log_scale))
        residuals = target - location.fitted()
    expert = expert_at(space, latent, warp, location, _log_root_mean_square(residuals, weights))
    return replace(expert, base=base)


def expert_at(
    space: TermSpace, latent: Latent, warp: Warp, location: Regression, log_scale: float
) -> ExpertFit:
    """Return an expert with this location, a constant scale and normal noise."""
    scale = AdaptiveRegression(space, space.likeliest_terms(_FIRST_SCALE_TERMS), SCALE_VARIANCES)
    return ExpertFit(warp, latent, location, scale, log_scale)


def improved(
    expert: ExpertFit, weights: Floats, *, grows: bool = False, followers: Sequence[Newton] = ()
) -> ExpertFit:
    """Take a step on the location, then on the scale, then on the shape if it is free.

    ``followers`` are the likelihoods of any other experts, as functions of this one's location.
    """
    newton = location_problem(expert, weights)
    location = scored(expert.location, pooled([newton, *followers]), grows=grows)
    expert = replace(expert, location=location)
    leverages = newton.precisions * variances(location)

    spare_runs = max(weights.sum() - leverages.sum(), 0.0)
    floor = max(_WIDEST_FLOOR - spare_runs / _RUNS_PER_E_FOLD, _LOG_SCALES[0])
    expert = replace(expert, log_range=(floor, _LOG_SCALES[1]))
    newton = _scale_problem(expert, weights, leverages)
    expert = replace(expert, scale=scored(expert.scale, newton, grows=grows))
    return expert if expert.shape_penalty is None else _with_better_shape(expert, weights)


def with_free_shape(expert: ExpertFit) -> ExpertFit:
    """Return the expert, whose next steps will fit its shape too."""
    return replace(expert, shape_penalty=0.0)


def location_problem(expert: ExpertFit, weights: Floats, *, in_base: bool = False) -> Newton:
    """Return the weighted log likelihood, as a function of its own regression or of its base."""
    latent, log_scales, shape = expert.latent, expert.log_scales, expert.shape
    base = 0.0 if expert.base is None else expert.base
    held = expert.location.fitted() if in_base else base
    scores = scores_of(latent, expert.locations, log_scales, shape)
    information = shape.information.location * scores.information_share
    return Newton(
        lambda moved: float(weights @ log_likelihoods(latent, held + moved, log_scales, shape)),
        steps=np.exp(log_scales) * scores.location / information,
        precisions=weights * information * np.exp(-2 * log_scales),
    )


def _scale_problem(expert: ExpertFit, weights: Floats, leverages: Floats) -> Newton:
    """Return the restricted log likelihood, as a function of the scale's expansion.

    The location follows each run by its leverage, and leaves too small a residual. As in
    restricted maximum likelihood, ``leverage * log scale`` makes up for that.
    """
    latent, locations, shape = expert.latent, expert.locations, expert.shape

    def restricted(predictor: Floats) -> float:
        log_scales = expert.to_log_scales(predictor)
        plain = weights @ log_likelihoods(latent, locations, log_scales, shape)
        return float(plain + leverages @ log_scales)

    scores = scores_of(latent, locations, expert.log_scales, shape)
    information = shape.information.log_scale * scores.information_share
    own_leverages = np.divide(leverages, weights, out=np.zeros(len(weights)), where=weights > 0)
    steps = (scores.log_scale + np.minimum(own_leverages, 1.0)) / information
    # A long step is shortened and given more weight, which leaves its score as it is.
    shortening = np.maximum(np.abs(steps) / _LONGEST_SCALE_STEP, 1.0)
    # Where the scale is clipped, a step starts from the limit.
    to_limit = expert.log_scales - expert.log_typical - expert.scale.fitted()
    return Newton(restricted, to_limit + steps / shortening, weights * information * shortening)


def _with_better_shape(expert: ExpertFit, weights: Floats) -> ExpertFit:
    """Take a step of Newton's method, with the scores' outer product for the curvature."""

    def logs_at(parameters: Floats) -> Floats:
        shape = Shape(*parameters.tolist())
        return log_likelihoods(expert.latent, expert.locations, expert.log_scales, shape)

    def prior_cost(parameters: Floats) -> float:
        return float(np.sum((parameters / _SHAPE_DEVIATIONS) ** 2) / 2)

    start = np.array([expert.shape.skew, expert.shape.tail])
    logs = expert.log_likelihoods
    shifted = [logs_at(start + step) for step in _SHAPE_DIFFERENCE * np.eye(2)]
    scores = (np.array(shifted) - logs) / _SHAPE_DIFFERENCE
    curvature = (scores * weights) @ scores.T + np.diag(_SHAPE_DEVIATIONS**-2)
    step = np.linalg.lstsq(curvature, scores @ weights - start / _SHAPE_DEVIATIONS**2)[0]
    step = step / max(np.abs(step).max() / _LONGEST_SHAPE_STEP, 1.0)

    best = start
    for trial in (np.clip(start + share * step, *_SHAPE_LIMITS) for share in (1.0, 0.25)):
        if weights @ (logs_at(trial) - logs) > prior_cost(trial) - prior_cost(start):
            best = trial
            break
    # The diagonal alone: an outlier's scores can make the whole matrix singular to rounding.
    penalty = prior_cost(best) + np.log(np.diag(curvature) * _SHAPE_DEVIATIONS**2).sum() / 2
    return replace(expert, shape=Shape(*best.tolist()), shape_penalty=float(penalty))


def _log_root_mean_square(residuals: Floats, weights: Floats) -> float:
    mean_square = np.average(residuals**2, weights=weights)
    return float(np.log(mean_square + np.exp(2 * _LOG_SCALES[0])) / 2)
