"""Search for the best warp of the output among the shifted logarithms, along their *strength*.

A *warp* is the increasing map to the output from the variable in which a fit is made. For that
variable, the strength ``s = 0`` is affine, ``s > 0`` stands for ``log(y - bound)``, and ``s < 0``
for ``-log(bound - y)``. The larger ``|s|``, the nearer the bound lies to the extreme output. The
search maximises a fit's *evidence*, or log marginal likelihood, plus a normal log prior of ``s``.
"""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np

from uqplugins.emulators.location_scale.evidence import CLEAR_GAIN

_PRIOR_DEVIATION = 5.0  # Wide: it only stops a bound from closing in on the extreme run.

# Empirical: they trade the number of trials against the precision of the best strength.
_FIRST_STRENGTH = 0.5
_FURTHER_MULTIPLES = (2.0, 4.0, 7.0, 11.0, 16.0)  # Of the first strength.
_MOST_PARABOLAS = 4
_NEGLIGIBLE_GAIN = 0.1  # Of evidence: not worth another trial.


class _HasEvidence(Protocol):
    @property
    def evidence(self) -> float: ...


Fit = TypeVar("Fit", bound=_HasEvidence)


def strength_cost(strength: float) -> float:
    """Return minus the log prior of a strength, up to a constant."""
    return strength**2 / (2 * _PRIOR_DEVIATION**2)


def at_best_strength(fit: Fit, rewarped: Callable[[Fit, float], Fit]) -> Fit:
    """Return ``fit`` carried over, by ``rewarped``, to the strength of the highest posterior.

    ``rewarped(fit, s)`` fits again at the strength ``s``, starting from ``fit``. The strength stays
    zero unless another raises the log posterior by more than `CLEAR_GAIN`.
    """
    trials = _Trials(fit, rewarped)
    _bracket_peak(trials)
    _refine_peak(trials)
    best = trials.best()
    wins = trials.log_posterior(best) > trials.log_posterior(0.0) + CLEAR_GAIN
    return trials.fits[best if wins else 0.0]


class _Trials(Generic[Fit]):
    """The fits at the strengths tried so far."""

    def __init__(self, fit: Fit, rewarped: Callable[[Fit, float], Fit]) -> None:
        self.rewarped = rewarped
        # Zero takes the same steps as the others, so that they don't win by those steps alone.
        self.fits = {0.0: rewarped(fit, 0.0)}

    def add(self, strength: float) -> None:
        """Try a strength, starting from the fit at the nearest one."""
        if strength not in self.fits:
            nearest = min(self.fits, key=lambda tried: abs(tried - strength))
            self.fits[strength] = self.rewarped(self.fits[nearest], strength)

    def log_posterior(self, strength: float) -> float:
        return self.fits[strength].evidence - strength_cost(strength)

    def best(self) -> float:
        return max(self.fits, key=self.log_posterior)


def _bracket_peak(trials: _Trials[Fit]) -> None:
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


def _refine_peak(trials: _Trials[Fit]) -> None:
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
