"""Propose warps among the shifted logarithms, by two searches over their *strength*.

The strength ``s = 0`` is affine, ``s > 0`` stands for ``log(y - bound)``, and ``s < 0`` for
``-log(bound - y)``. At the output nearest the bound, the warp has ``exp(-|s|)`` times its slope at
the outputs' median. Both searches give ``s`` the same normal prior.

A *warp* maps the *latent* variable, in which a location and a scale are fitted, to the output; the
logarithms above are its inverse. The *evidence* is a fit's log marginal likelihood, and
`CLEAR_GAIN` is what a bent warp must add to it. ``span`` is the range on which a warp is finite.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.chaos.term_space import TermSpace
from uqplugins.emulators.location_scale.evidence import CLEAR_GAIN
from uqplugins.emulators.location_scale.forms import rewarped
from uqplugins.emulators.location_scale.state import LocationScaleFit, Outputs
from uqplugins.laws.warps import Warp, bent, standardising

_PRIOR_DEVIATION = 5.0  # Wide: it only stops a bound from closing in on the extreme run.

# Empirical: they trade the number of trials against the precision of the best strength.
_FIRST_STRENGTH = 0.5
_FURTHER_MULTIPLES = (2.0, 4.0, 7.0, 11.0, 16.0)  # Of the first strength.
_MOST_PARABOLAS = 4
_NEGLIGIBLE_GAIN = 0.1  # Of evidence: not worth another trial.

_BOX_COX_RANGE = (-12, 12)
_BOX_COX_TOLERANCE = 1e-3
_LEAST_VARIANCE = 1e-20  # Keeps the logarithm finite when a plane fits exactly.


def _prior_cost(strength: float) -> float:
    """Return minus the log prior of a strength, up to a constant."""
    return strength**2 / (2 * _PRIOR_DEVIATION**2)


class ProposedWarp(NamedTuple):
    """A warp, and a rough evidence for it that can be compared with that of a fit."""

    warp: Warp
    evidence: float


def box_cox_warp(space: TermSpace, outputs: Outputs) -> ProposedWarp:
    """Return the warp under which a plane with constant normal noise is likeliest.

    This is Box and Cox's method. With ``n`` runs, the mean squared residual ``v`` and the warp's
    slope ``h'``, the profile log likelihood is ``-n/2 log(2 π e v) - sum of log h'``. The warp is
    affine unless a bent one clearly wins. The evidence, which is that of the best strength in
    either case, follows by Schwarz's approximation.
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
        latent_loss = count * np.log(2 * np.pi * np.e * variance) / 2
        return latent_loss + weights @ log_slopes + _prior_cost(strength)

    best = minimize_scalar(
        loss, bounds=_BOX_COX_RANGE, method="bounded", options={"xatol": _BOX_COX_TOLERANCE}
    )
    # A plane is a crude model, and the proposal costs a whole new fit: ask twice the usual gain.
    wins = best.fun < loss(0.0) - 2 * CLEAR_GAIN
    schwarz_penalty = orthonormal.shape[1] * np.log(count) / 2
    warp = bent(affine, span, best.x) if wins else affine
    return ProposedWarp(warp, evidence=-best.fun - schwarz_penalty)


def best_warp_on_same_terms(fit: LocationScaleFit) -> LocationScaleFit:
    """Return ``fit`` carried over to the strength of the highest posterior.

    That is zero unless another clearly wins.
    """
    trials = _Trials(fit)
    _bracket_peak(trials)
    _refine_peak(trials)
    best = trials.best()
    wins = trials.log_posterior(best) > trials.log_posterior(0.0) + CLEAR_GAIN
    return trials.fits[best if wins else 0.0]


class _Trials:
    """The fits at the strengths tried so far."""

    def __init__(self, fit: LocationScaleFit) -> None:
        # Zero takes the same steps as the others, so that they don't win by those steps alone.
        self.fits = {0.0: rewarped(fit, 0.0)}

    def add(self, strength: float) -> None:
        """Try a strength, starting from the fit at the nearest one."""
        if strength not in self.fits:
            nearest = min(self.fits, key=lambda tried: abs(tried - strength))
            self.fits[strength] = rewarped(self.fits[nearest], strength)

    def log_posterior(self, strength: float) -> float:
        return self.fits[strength].evidence - _prior_cost(strength)

    def best(self) -> float:
        return max(self.fits, key=self.log_posterior)


def _bracket_peak(trials: _Trials) -> None:
    """Try both signs, then go outwards on the better side while the outermost trial is best."""
    trials.add(_FIRST_STRENGTH)
    trials.add(-_FIRST_STRENGTH)
    first = max(_FIRST_STRENGTH, -_FIRST_STRENGTH, key=trials.log_posterior)
    outermost = first
    for multiple in _FURTHER_MULTIPLES:
        if trials.best() != outermost:
            break
        outermost = first * multiple
        trials.add(outermost)


def _refine_peak(trials: _Trials) -> None:
    """Try the top of the parabola through the best trial and its neighbours, while that pays."""
    for _ in range(_MOST_PARABOLAS):
        strengths = sorted(trials.fits)
        best = max(strengths, key=trials.log_posterior)
        if best in (min(strengths), max(strengths)):
            break
        position = strengths.index(best)
        three = strengths[position - 1 : position + 2]
        heights = [trials.log_posterior(strength) for strength in three]
        quadratic, linear, _constant = np.polyfit(three, heights, deg=2)
        if not quadratic < 0:
            break
        top = float(-linear / (2 * quadratic))
        expected_gain = -quadratic * (top - best) ** 2
        if expected_gain < _NEGLIGIBLE_GAIN:
            break
        trials.add(top)
