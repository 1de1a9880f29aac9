"""Let the evidence choose the form of a location and scale model: families, warp and link."""

from collections.abc import Sequence

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import TermSpace
from uqplugins.emulators.location_scale.fitting import LocationScaleFit
from uqplugins.laws.warps import Warp, bent, standardising

_TOLL = 2.0  # The log evidence that a departure from the plain model must gain.


def fit_location_scale(
    spaces: Sequence[TermSpace], y: Floats, weights: Floats, span: Floats, bend: bool = True
) -> LocationScaleFit:
    """Fit the plain model, then keep each departure from it that the evidence pays for.

    ``spaces`` are those of the location and the scale; ``span`` holds all the outputs, of
    which ``y`` may be a part.
    """
    gain = 1.0 + 0.02 * len(y) ** 0.5

    def fresh(spaces: Sequence[TermSpace], warp: Warp) -> LocationScaleFit:
        fit = LocationScaleFit(spaces, y, weights, span, warp)
        fit.converge(16, gain)
        return fit.simplified()

    fit = fresh(spaces, plain := standardising(y))
    if spaces[0].rival is not None and not fit.noiseless:
        fit = max(
            fit,
            fresh([space.rival or space for space in spaces], plain),
            key=lambda f: (f.noiseless, f.evidence),
        )
    if bend and not fit.noiseless:
        rivals = [rival for rival in [_choose_bend(fit)] if rival.warp.bend]
        for rival in rivals:
            rival.converge(8, gain)
        # Terms that grew to mimic a bend hide the best one: also start anew from the simplest.
        warp, evidence = _linearising_warp(spaces[0], y, weights, span)
        if warp.bend and evidence > max(f.evidence for f in [fit, *rivals]) - 10:
            rivals.append(fresh(spaces, warp))
        if rivals:
            # Skewed noise alone is no reason for a logarithm: the next stage can follow any skew.
            rival = max(rivals, key=lambda f: f.evidence)
            fit = rival if rival.shape_free_evidence() > fit.shape_free_evidence() + _TOLL else fit
    if not fit.noiseless and np.ptp(fit.log_shape) > 0.7:
        fit = max(
            fit,
            fit.relinked().simplified(),
            key=lambda rival: rival.evidence - _TOLL * rival.linear,
        )
    return fit


def _linearising_warp(
    space: TermSpace, y: Floats, weights: Floats, span: Floats
) -> tuple[Warp, float]:
    """Return the warp under which a linear model of even noise is likeliest (Box and Cox)."""
    from scipy.optimize import minimize_scalar

    plain, root = standardising(y), np.sqrt(weights)
    frame = np.linalg.qr((space.columns(space.linear_terms()) * root).T)[0]

    def loss(strength: float) -> float:
        warp = bent(plain, span, strength)
        latent = warp.to_latent(y)
        residuals = root * latent - frame @ (frame.T @ (root * latent))
        variance = residuals @ residuals / weights.sum() + 1e-20
        log_slopes = warp.log_slope(latent) - np.log(warp.spread)
        return (
            weights.sum() * np.log(2 * np.pi * np.e * variance) / 2
            + weights @ log_slopes
            + strength**2 / 50
        )

    found = minimize_scalar(loss, bounds=(-12, 12), method="bounded", options={"xatol": 1e-3})
    cost = frame.shape[1] * np.log(weights.sum()) / 2  # Schwarz's, to compare with an evidence.
    return bent(plain, span, found.x) if found.fun < loss(
        0.0
    ) - 2 * _TOLL else plain, -found.fun - cost


def _choose_bend(plain: LocationScaleFit) -> LocationScaleFit:
    """Walk uphill in the bend's strength, then close in on the peak by parabolas."""
    fits = {0.0: plain.rewarped(0.0)}

    def merit(strength: float) -> float:
        if strength not in fits:
            fits[strength] = fits[min(fits, key=lambda known: abs(known - strength))].rewarped(
                strength
            )
        return fits[strength].evidence - strength**2 / 50

    sense = max((0.5, -0.5), key=merit)
    for strength in sense * np.array([2.0, 4.0, 7.0, 11.0, 16.0]):
        if max(fits, key=merit) != max(fits, key=lambda known: known * sense):
            break
        merit(float(strength))
    for _ in range(4):
        known = sorted(fits)
        at = known.index(max(known, key=merit))
        if at in (0, len(known) - 1):
            break
        around = known[at - 1 : at + 2]
        curvature, slope, _ = np.polyfit(around, [merit(strength) for strength in around], 2)
        peak = float(-slope / (2 * curvature)) if curvature < 0 else known[at]
        if -curvature * (peak - known[at]) ** 2 < 0.1:
            break
        merit(peak)
    best = max(fits, key=merit)
    return fits[best] if merit(best) > merit(0.0) + _TOLL else fits[0.0]
