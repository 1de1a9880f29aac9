"""Measure how the levels of each category differ, with a hierarchical working model.

For a run at the numeric inputs ``x``, with the level ``l`` of each category,

    g(y) = trend(x) + Σ (shift[l] + Σ_j slope_j[l] P_j(x)) + exp(log scale(x) + Σ spread[l]) e.

The trend and the log scale are polynomials, each ``P_j`` is of degree one or two in one input,
``e`` has Student's law, and ``g`` is one of a few increasing maps. Each of shift, slope and spread
is an *effect*: one number for each level, drawn towards the other levels' by `shrink`. The parts
are fitted in turn to what the others leave (backfitting). The model only ranks and spaces the
levels. The emulator's own family gives the law.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.adaptive import AdaptiveRegression
from uqplugins.chaos.priors import LOCATION_VARIANCES, SCALE_VARIANCES
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.copies import with_copies_merged
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.categories.shrinkage import Shrunk, no_effect, shrink
from uqplugins.inputs.polynomials import chaos_families
from uqplugins.laws.marginal_ranks import has_atoms

_FREEDOM = 5  # Of Student's law: a stray run then moves no level far.
_LOCATION_INFORMATION = (_FREEDOM + 1) / (_FREEDOM + 3)  # Fisher's, of one run of scale one.
_SCALE_INFORMATION = 2 * _FREEDOM / (_FREEDOM + 3)  # About its log scale.
_LEAST_LOG_SCALE = np.log(1e-4)  # Over the response's deviation. Noiseless runs stop here.
_KINDS_OF_SLOPE = ("slope", "bend")  # On an input's polynomials of degree one, and two.
_SEED = 5_120_487_963  # It breaks ties alike at each call, and is no seed of a user's design.

# Empirical: they trade the time of a fit against the precision of the effects.
_MOST_RUNS = 20_000
_ROUNDS = 12
_EVEN_ROUNDS = 4  # The first ones, with no slopes and one scale, which would mimic the shifts.
_GROWING_ROUNDS = (2, 5)
_HIGHEST_DEGREE = 12
_TREND_TERMS = 30
_SCALE_TERMS = 10


@dataclass
class Effect:
    """One way in which the levels of the category at ``position`` differ.

    It adds ``posterior.means[levels] * carrier`` to the location or the log scale of the runs.
    ``levels`` numbers each run's level, and the ``carrier`` is one, or ``P_j`` for a slope.
    """

    position: int
    name: str
    levels: Ints
    carrier: Floats
    posterior: Shrunk

    def fitted(self) -> Floats:
        """Return what it adds at each run."""
        return self.posterior.means[self.levels] * self.carrier

    def variances(self) -> Floats:
        """Return the posterior variance of that."""
        return self.posterior.variances[self.levels] * self.carrier**2

    def update(self, residuals: Floats, precisions: Floats) -> Floats:
        """Fit it anew, given the residuals of the whole model; return the new residuals."""
        partial = residuals + self.fitted()
        count = len(self.posterior.means)
        informations = np.bincount(self.levels, precisions * self.carrier**2, count)
        moments = np.bincount(self.levels, precisions * self.carrier * partial, count)
        estimates = np.divide(moments, informations, out=np.zeros(count), where=informations > 0)
        self.posterior = shrink(estimates, informations.astype(float))
        return partial - self.fitted()


def level_effects(runs: Runs) -> list[Effect]:
    """Return all the effects, each category's shift first.

    They are those of the map of the output under which the shifts stand out most.
    """
    seen = with_copies_merged(runs).thinned(_MOST_RUNS)  # Copies would pass for proof of no noise.
    fits = [_WorkingModel(seen, response) for response in _responses(seen.y)]
    for fit in fits:
        for number in range(_ROUNDS):
            fit.make_round(number)
    best = max(fits, key=lambda fit: sum(shift.posterior.evidence for shift in fit.shifts))
    return [*best.shifts, *best.spreads, *best.slopes]


def _responses(y: Floats) -> list[Floats]:
    """Return the maps of the output to try, standardised: normal scores, itself, its logarithm.

    The scale would collapse on an atom. So that allows only the scores, with ties in random order.
    """
    tie_breakers = np.random.default_rng(_SEED).random(len(y))
    ranks = np.argsort(np.lexsort([tie_breakers, y]))
    responses = [special.ndtri((ranks + 0.5) / len(y))]
    if np.ptp(y) > 0 and not has_atoms(y):
        responses.append(y)
        if y.min() > 0:
            responses.append(np.log(y))
    return [(response - response.mean()) / response.std() for response in responses]


class _WorkingModel:
    """The model at the top of this module, for one ``response`` g(y), while it is being fitted."""

    def __init__(self, runs: Runs, response: Floats) -> None:
        self._runs = runs
        self._response = response
        self._weights = runs.effective_weights()
        numeric = runs.numeric_positions
        ones = np.ones(len(runs))
        X = runs.X[:, numeric] if numeric else ones[:, None]
        chaos = chaos_families(None, X, _HIGHEST_DEGREE, compress_heavy_tails=True)
        space = TermSpace(chaos, X, growing=True)
        self._trend = AdaptiveRegression(
            space, space.likeliest_terms(_TREND_TERMS), LOCATION_VARIANCES
        )
        self._log_scale = AdaptiveRegression(
            space, space.likeliest_terms(_SCALE_TERMS), SCALE_VARIANCES
        )
        self._log_scales = np.zeros(len(runs))
        self._residuals = response

        self.shifts = self._effects("shift", ones)
        self.spreads = self._effects("spread", ones)
        self.slopes = []
        for position, polynomials in zip(numeric, space.tables, strict=False):
            for kind, carrier in zip(_KINDS_OF_SLOPE, polynomials[1:], strict=False):
                self.slopes += self._effects(f"{kind} in {runs.input_names[position]}", carrier)

    def make_round(self, number: int) -> None:
        """Update the location and then the scale."""
        is_even = number < _EVEN_ROUNDS
        scales = np.exp(self._log_scales)
        precisions = _LOCATION_INFORMATION * self._weights / scales**2
        effects = self.shifts if is_even else [*self.shifts, *self.slopes]
        # Least squares on these residuals is a step of Fisher's scoring under Student's law.
        pulls = (_FREEDOM + 3) / (_FREEDOM + (self._residuals / scales) ** 2)
        residuals = _backfit(self._trend, effects, pulls * self._residuals, precisions)
        locations = self._trend.fitted() + sum(effect.fitted() for effect in effects)
        self._residuals = self._response - locations

        # What the fit does not know counts as noise. Else a level with one run would have none.
        doubts = self._trend.leverages(precisions) / precisions
        doubts += sum(effect.variances() for effect in effects)
        squares = self._residuals**2 + doubts
        if is_even:
            self._log_scales[:] = np.log(np.average(squares, weights=self._weights)) / 2
        else:
            self._update_scale(squares / scales**2)
        self._log_scales = np.maximum(self._log_scales, _LEAST_LOG_SCALE)
        if number in _GROWING_ROUNDS:
            self._trend.grow(residuals, precisions)

    def _update_scale(self, squares: Floats) -> None:
        """Take a step of Fisher's scoring, given the squared residuals over the present scales."""
        slopes = (_FREEDOM + 1) * squares / (_FREEDOM + squares) - 1
        targets = self._log_scales + slopes / _SCALE_INFORMATION
        precisions = _SCALE_INFORMATION * self._weights
        fitted = self._log_scale.fitted() + sum(effect.fitted() for effect in self.spreads)
        residuals = _backfit(self._log_scale, self.spreads, targets - fitted, precisions)
        self._log_scales = targets - residuals

    def _effects(self, name: str, carrier: Floats) -> list[Effect]:
        """Return one effect of this kind for each category, of zero so far."""
        effects = []
        for category in self._runs.categories:
            levels = category.levels_at(self._runs.X[:, category.position])
            posterior = no_effect(len(category.labels))
            effects.append(Effect(category.position, name, levels, carrier, posterior))
        return effects


def _backfit(
    polynomial: AdaptiveRegression, effects: list[Effect], residuals: Floats, precisions: Floats
) -> Floats:
    """Fit the polynomial and then each effect to what the others leave; return the residuals."""
    partial = residuals + polynomial.fitted()
    polynomial.update(partial, precisions)
    residuals = partial - polynomial.fitted()
    for effect in effects:
        residuals = effect.update(residuals, precisions)
    return residuals
