"""Fit one form of the model: update the location and the scale in turn, under Student's law.

Each update is a weighted regression, under a prior that is learnt along with it. Below, ``w`` is
a run's weight, ``σ`` its scale, ``e`` its studentised residual, ``ν`` the degrees of freedom, and
``u = (ν + 1) / (ν + e²)`` its robust weight. See ``docs/methods/location-scale.md``.

The model is ``latent = location + σ e``, where ``latent`` is the transformed output. The scale is
``σ = typical * g(p)``, for an expansion ``p`` and a *link* ``g`` that is ``exp(p)`` or about
``1 + p``; ``linear`` marks the second, and ``log_relative`` is ``log g``. A *form* fixes the
transformation, or *warp*, and the link. The *evidence* is the log marginal likelihood, and a run's
*inflation* is ``1 / (1 - leverage)``. To *grow* an expansion is to exchange its unlikely terms for
those that the learnt prior or the residuals favour.
"""

from dataclasses import replace

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.emulators.location_scale import student
from uqplugins.emulators.location_scale.evidence import relative_squares, student_evidence
from uqplugins.emulators.location_scale.rounding import LEAST_SCALE, is_rounding
from uqplugins.emulators.location_scale.scale import log_relative_scale, log_scale_slope
from uqplugins.emulators.location_scale.state import LocationScaleFit
from uqplugins.progress import tick

# The limits below are empirical.
_WILD_FALL = 0.05  # A fall in the evidence, for each run, that undoes a round.
_LEAST_FREE_SHARE = 0.02  # A floor on 1 - leverage, for runs that the location interpolates.

# Scoring overshoots where the scale nearly vanishes, so that a step on the log scale is limited.
_LARGEST_MEAN_SQUARE_STEP = 1.0
_LARGEST_FALL = 3.0  # At any one run: a factor of 20.
_MOST_HALVINGS = 8

_NEARLY_EXACT = 1e-5  # The median latent residual below which an exact fit is looked for.
_MOST_ROWS_TRIED = 600
_CLEAR_COEFFICIENT = 30  # In median residuals: a smaller coefficient may be an artefact of them.


def converge(fit: LocationScaleFit, rounds: int, least_gain: float = 1.0) -> LocationScaleFit:
    """Update both expansions and their terms, while a round adds ``least_gain`` to the evidence.

    It stops after ``rounds`` at most, or once the residuals are only rounding.
    """
    for number in range(rounds):
        before = fit
        grow = before.evidence > -np.inf  # New terms are chosen by an earlier round's posterior.
        fit = update_location(fit, grow=grow)
        fit = update_scale(fit, grow=grow)
        tick()
        fit = _exact_if_possible(fit)
        if fit.noiseless:
            return fit
        # The first round's ``before`` may be of another link or other outputs: don't compare.
        if number == 0 or fit.evidence >= before.evidence + least_gain:
            continue
        # Near rounding, a round can go wild, and even leave an evidence of NaN.
        least_sound = before.evidence - _WILD_FALL * fit.outputs.weights.sum()
        return fit if fit.evidence > least_sound else before
    return fit


def update_location(
    fit: LocationScaleFit, *, grow: bool = False, prior_steps: int = 4
) -> LocationScaleFit:
    """Take one step of reweighted least squares on the location; ``grow`` renews its terms.

    The latent outputs are regressed with the precisions ``w u / σ² * (ν + 1) / (ν + 3)``. The
    weights ``u / σ²`` make the normal equations those of the likelihood. The last factor makes
    the mean precision Fisher's information, which the prior is weighed against. The prior's
    variances first take up to ``prior_steps`` steps towards their mode.
    """
    robust_weights = student.robust_weights(fit.studentised() ** 2, fit.freedom)
    precisions = fit.outputs.weights * robust_weights / fit.scales() ** 2
    precisions *= student.location_information(fit.freedom)

    location = fit.location.copy()
    if grow:
        location.grow(fit.residuals, precisions)
    location.update(fit.latent, precisions, steps=prior_steps)

    residuals = fit.latent - location.fitted()
    # A residual has 1 - leverage times the variance of the noise.
    inflation = 1 / np.maximum(1 - location.leverages(precisions), _LEAST_FREE_SHARE)
    return _update_noise(replace(fit, location=location, residuals=residuals, inflation=inflation))


def update_scale(fit: LocationScaleFit, *, grow: bool = False) -> LocationScaleFit:
    """Take one step of Fisher scoring on the scale's predictor ``p``; ``grow`` renews its terms.

    With the information ``I = 2 ν / (ν + 3)`` and the link's slope ``s = d log σ / dp``, the
    working response ``p + (u e² - 1) / (I s)`` is regressed with the precisions ``w I s²``.
    """
    predictor = fit.scale.fitted()
    slope = log_scale_slope(predictor, fit.linear)
    information = student.log_scale_information(fit.freedom)
    derivative = student.log_scale_derivative(fit.studentised() ** 2, fit.freedom)
    step = derivative / information / slope
    precisions = fit.outputs.weights * information * slope**2

    scale = fit.scale.copy()
    if grow:
        scale.grow(step, precisions)
    start = scale.coefficients
    scale.update(predictor + step, precisions)

    for _ in range(_MOST_HALVINGS):
        log_relative = log_relative_scale(scale.fitted(), fit.linear)
        if _is_moderate(log_relative - fit.log_relative):
            break
        scale.coefficients = (start + scale.coefficients) / 2
    return _update_noise(replace(fit, scale=scale, log_relative=log_relative, has_posteriors=True))


def _is_moderate(change: Floats) -> bool:
    """Tell whether a change of the log scale at the runs is small enough to trust."""
    return bool(np.mean(change**2) < _LARGEST_MEAN_SQUARE_STEP and -change.min() < _LARGEST_FALL)


def _update_noise(fit: LocationScaleFit) -> LocationScaleFit:
    """Refit the typical scale and the degrees of freedom, and bring the evidence up to date.

    They are those of Student's law, fitted to the squares ``inflation * (residual / g)²``. The
    evidence takes the residuals as they are, since the location's Occam factor already counts what
    the location absorbs. It is minus infinity until both expansions have been fitted.
    """
    weights = fit.outputs.weights
    start = student.Student(fit.freedom, squared_scale=np.exp(2 * fit.log_typical))
    inflated_squares = relative_squares(fit) * fit.inflation
    noise = student.fit_student(inflated_squares, weights / weights.sum(), start)
    log_typical = float(np.log(noise.squared_scale) / 2)
    evidence = student_evidence(fit, noise) if fit.has_posteriors else -np.inf
    return replace(fit, freedom=noise.freedom, log_typical=log_typical, evidence=evidence)


def _exact_if_possible(fit: LocationScaleFit) -> LocationScaleFit:
    """Take plain least squares on the terms that matter, if that leaves only rounding.

    The prior's shrinkage would otherwise pass for noise. The evidence stays that of ``fit``.
    """
    median_residual = np.median(np.abs(fit.residuals))
    if not median_residual < _NEARLY_EXACT:
        return fit
    matters = np.abs(fit.location.coefficients) > _CLEAR_COEFFICIENT * median_residual
    return _exact_on(fit, matters)


def exact_on_first_terms(start: LocationScaleFit) -> LocationScaleFit:
    """Return the exact fit on the first terms of a starting fit, if there is one; else ``start``.

    Beside a strong term, the rounds can take weak ones for noise, and then never find them.
    """
    columns = start.location.columns[: (len(start.latent) - 1) // 2]
    rows = slice(None, None, len(start.latent) // _MOST_ROWS_TRIED + 1)
    solution, *_ = np.linalg.lstsq(columns.T[rows], start.latent[rows])
    if not (len(columns) and np.abs(start.latent - solution @ columns).max() < _NEARLY_EXACT):
        return start
    matters = np.zeros(len(start.location.columns), dtype=bool)
    matters[: len(columns)] = np.abs(solution) > LEAST_SCALE
    return _exact_on(update_scale(update_location(start)), matters)


def _exact_on(fit: LocationScaleFit, matters: Bools) -> LocationScaleFit:
    """Return the noiseless fit on the terms that matter; or ``fit``, if they leave any noise."""
    matters[0] = True  # The constant.
    columns = fit.location.columns[matters]
    solution, *_ = np.linalg.lstsq(columns.T, fit.latent)
    residuals = fit.latent - solution @ columns
    overdetermined = 2 * len(columns) < len(residuals)  # Enough terms would fit any noise.
    if not (overdetermined and is_rounding(residuals, fit.warp)):
        return fit

    location = fit.location.copy()
    location.coefficients = np.zeros(len(matters))
    location.coefficients[matters] = solution
    scale = fit.scale.copy()
    scale.coefficients = np.zeros_like(scale.coefficients)
    return replace(
        fit,
        location=location,
        residuals=residuals,
        scale=scale,
        linear=False,
        log_relative=np.zeros_like(residuals),
        log_typical=np.log(LEAST_SCALE),
    )
